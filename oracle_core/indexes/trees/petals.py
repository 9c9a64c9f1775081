"""The paper's three algorithms for one Ramsey spanning tree.

The recursion is a stack of waiting clusters, and it can pause after any petal. Each function
says where it departs from the printed text.
"""

from oracle_core.base.arrays import INFINITY
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.dijkstra import is_done
from oracle_core.indexes.trees.clusters import (
    Clusters,
    Petals,
    farthest,
    grow_petal,
    measure,
    open_next,
    scan_cost,
)
from oracle_core.indexes.trees.radius import Cut, paper_cut, sparsest_cut, widest_band

_WASTE = 16
"""A petal is wasteful if it scans this many times the arcs that it carves."""


@kernel
def hierarchical_petal_decomposition(clusters: Clusters, petals: Petals, pause_at: int) -> bool:
    """Decompose until the tree is complete, which returns True, or `pause_at` arcs are scanned.

    The tree is then `clusters.radial.parent`, and the survivors are `clusters.marked`.

    The paper recurses down to single vertices. Here a cluster with no marked vertex becomes the
    shortest-path tree from its centre: that keeps the radius, and none of its vertices needs
    padding.
    """
    state = clusters.state[0]
    while state["scanned"] < pause_at:
        if not is_done(clusters.radial):
            measure(clusters, pause_at)
        elif state["marked"] > 0 and state["radius"] > 0:
            petal_decomposition(clusters, petals, pause_at)
        elif state["waiting"] > 0:
            open_next(clusters)
        else:
            return True
    return False


@step
def petal_decomposition(clusters: Clusters, petals: Petals, pause_at: int) -> None:
    """Carve petals off the open cluster until its radius is at most 3Δ/4.

    The paper carves the first petal if d(x0, t) ≥ Δ/2, with r from d - Δ/2 to d - Δ/4. That petal
    can have a radius above 3Δ/4, since its path is not halved again. So here the threshold is
    5Δ/8, and r runs from d - 5Δ/8 to d - Δ/2.

    The paper's analysis ignores the halving, but the tree's radius rests on it. No edge is halved
    twice: the old highway ends short of 5Δ/8, and the other petals lie beyond. The finished tree
    has the true weights, and the halving costs no factor in the stretch.
    """
    state, distance, parent = clusters.state[0], clusters.radial.distance, clusters.radial.parent
    eighth = state["radius"] // 8

    target = state["target"]
    if distance[target] >= 5 * eighth:
        lo = distance[target] - 5 * eighth
        state["target"] = parent[create_petal(clusters, petals, target, lo, lo + eighth)]

    while state["marked"] > 0 and distance[farthest(clusters)] > 6 * eighth:
        if state["scanned"] >= pause_at:
            return  # By the paper's observation on Δ, the next call carries on as this one would.
        target = farthest(clusters)
        centre = create_petal(clusters, petals, target, 0, eighth)
        while target != centre:
            clusters.highway[target] = parent[target]
            target = parent[target]

    state["radius"] = distance[farthest(clusters)]
    state["cap"] = INFINITY


@kernel
def create_petal(clusters: Clusters, petals: Petals, target: int, lo: int, hi: int) -> int:
    """Carve a petal W_r about a target, with r from lo to hi, and return its centre.

    Many long paths that branch from one point would take quadratic time, since each search scans
    all of them and carves only one. So once a cluster's searches have used up their allowance, a
    wasteful petal caps the range of radii for the next ones. A capped range is used only if it
    allows a cut of the full width. The paper's rule needs the whole range, and is never capped.
    """
    state = clusters.state[0]
    scanned = state["scanned"]
    width = (hi - lo + petals.windows - 1) // petals.windows
    reach = hi if petals.paper_rules else min(hi, lo + state["cap"])
    while True:
        fences = petals.fences[: grow_petal(clusters, petals, target, lo, reach)]
        if petals.paper_rules:
            cut = paper_cut(fences, state["marked"], petals.k)
            break
        first, last = widest_band(fences, state["marked"], petals.quota)
        cut = sparsest_cut(fences[first : last + 1], width)
        if reach == hi or cut.outer - cut.inner >= width:
            break
        reach = hi
    centre, carved = carve(clusters, petals, target, cut)

    scanned = state["scanned"] - scanned
    state["allowance"] -= scanned
    if state["allowance"] < 0 and scanned > _WASTE * carved:
        state["cap"] = (cut.outer - lo) // 2
    return centre


@step
def carve(clusters: Clusters, petals: Petals, target: int, cut: Cut) -> tuple[int, int]:
    """Make the petal just grown a waiting cluster. Returns its centre, and what it costs to scan.

    The centre is the petal's first real vertex on the path to the target. However long the edge
    before it is, that edge joins the tree whole, so no imaginary vertex has to split it.
    """
    state, key, parent = clusters.state[0], petals.cone.distance, clusters.radial.parent
    centre = target
    while key[parent[centre]] <= cut.radius:
        centre = parent[centre]

    carved = 0
    for vertex in petals.by_key[: petals.cone.reached_count[0]]:
        if key[vertex] >= cut.outer:
            break
        state["marked"] -= clusters.marked[vertex]
        if key[vertex] > cut.inner:
            clusters.marked[vertex] = False
        if key[vertex] <= cut.radius:
            clusters.centre_of[vertex] = centre
            carved += scan_cost(clusters.graph, vertex)

    clusters.waiting[state["waiting"]] = target
    state["waiting"] += 1
    return centre, carved

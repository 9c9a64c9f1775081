"""Greedy forwarding over all the trees at once, Ramsey trees and landmarks alike.

Let h(v) be the length of v's shortest tree path to the target, in the first tree that has it. A
packet at u takes that tree's next edge, unless a neighbour x has w(u, x) + h(x) strictly below
h(u).

So the route is no longer than h(source), and the home tree's bound holds. It cannot loop, even on
zero-weight edges: each hop lowers h, or keeps it and moves to an earlier tree, or keeps both and
comes one edge closer in that tree.
"""

from oracle_core.base.arrays import INFINITY, NONE, Int32s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.forest import Forests
from oracle_core.graph.forest_paths import first_hop, path_length
from oracle_core.graph.walk import find_arc
from oracle_core.indexes.landmarks.bounds import greatest_gap
from oracle_core.indexes.landmarks.index import Landmarks
from oracle_core.indexes.trees.index import TreeIndex

HUB_DEGREE = 128
"""Trying a neighbour takes a look-up in every tree. Above this degree, only the target is tried."""


@kernel
def next_hop(
    graph: Adjacency, trees: TreeIndex, landmarks: Landmarks, source: int, target: int
) -> int:
    """The next vertex towards the target. NONE at the target, or if there is no path."""
    shortest, forest = _best_forest(trees.forests, source, target)
    if source == target or shortest == INFINITY:
        return NONE
    length, landmark = _best_forest(landmarks.forests, source, target)
    if length < shortest:
        shortest, hop = length, first_hop(landmarks.forests, landmark, source, target)
    else:
        hop = first_hop(trees.forests, forest, source, target)

    first, end = _arcs_to_weigh(graph, source, target)
    for arc in range(first, end):
        neighbour, weight = graph.head[arc], graph.weight[arc]
        if weight + greatest_gap(landmarks.distance, neighbour, target) < shortest:
            length = weight + min(
                _best_forest(trees.forests, neighbour, target)[0],
                _best_forest(landmarks.forests, neighbour, target)[0],
            )
            if length < shortest:
                shortest, hop = length, neighbour
    return hop


@kernel
def next_hops_of_pairs(
    graph: Adjacency,
    trees: TreeIndex,
    landmarks: Landmarks,
    sources: Int32s,
    targets: Int32s,
    hops: Int32s,
) -> None:
    for pair in range(len(hops)):
        hops[pair] = next_hop(graph, trees, landmarks, sources[pair], targets[pair])


@kernel
def route(
    graph: Adjacency, trees: TreeIndex, landmarks: Landmarks, source: int, target: int, out: Int32s
) -> int:
    """Write the route to `out`, which has room for all vertices.

    Returns its size, or 0 if no path.
    """
    out[0] = source
    count = 1
    while out[count - 1] != target:
        hop = next_hop(graph, trees, landmarks, int(out[count - 1]), target)
        # Only the trees of a damaged file could fill `out`.
        if hop == NONE or count == len(out):
            return 0
        out[count] = hop
        count += 1
    return count


@kernel
def _best_forest(forests: Forests, source: int, target: int) -> tuple[int, int]:
    """The length of the shortest tree path, and the first forest that has it."""
    shortest, best = INFINITY, 0
    for forest in range(len(forests.vertex)):
        length = path_length(forests, forest, source, target)
        if length < shortest:
            shortest, best = length, forest
    return shortest, best


@step
def _arcs_to_weigh(graph: Adjacency, source: int, target: int) -> tuple[int, int]:
    """The arcs to try: all of a vertex's, or above HUB_DEGREE only a direct arc to the target."""
    first, end = graph.first_out[source], graph.first_out[source + 1]
    if end - first > HUB_DEGREE:
        direct = find_arc(graph, source, target)
        first, end = (first, first) if direct == NONE else (direct, direct + 1)
    return first, end

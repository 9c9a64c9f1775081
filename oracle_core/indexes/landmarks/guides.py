"""Reachability ranks and landmarks, which speed up searches of a directed graph.

The ranks are four numberings of the strong components, none of which rises along an arc. Each
proves that some pairs have no path, and keeps a search away from vertices that cannot reach its
target. The first two are the intervals of GRAIL (Yildirim, Chaoji and Zaki).
"""

import numpy as np

from oracle_core.base.arrays import INFINITY, Int32s, Int64s, freeze, narrow
from oracle_core.base.grouping import group_by
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Tick
from oracle_core.graph.adjacency import Adjacency, tails
from oracle_core.graph.dijkstra import shortest_paths
from oracle_core.graph.layout import reverse
from oracle_core.graph.strong import strong_components
from oracle_core.indexes.landmarks.bounds import LANDMARKS
from oracle_core.indexes.landmarks.index import RANKS, Guides

COMPONENT, LOWEST, HEIGHT, DEPTH = range(RANKS)
"""The four ranks of a strong component.

COMPONENT is its number, and LOWEST is minus the lowest number that it reaches. HEIGHT is the
longest path from it, and DEPTH is minus the longest path to it, both counted in components.
"""


def build(graph: Adjacency, tick: Tick) -> Guides:
    component = strong_components(graph.first_out, graph.head)
    return freeze(Guides(_ranks(graph, component), _potentials(graph, component, tick)))


@step
def may_reach(rank: Int32s, source: int, target: int) -> bool:
    """False only if there is no path. True if `rank` has no rows."""
    if len(rank) == 0:
        return True
    one, other = rank[np.uint64(source)], rank[np.uint64(target)]
    # Between different components, the height and the depth must strictly fall.
    fall = one[COMPONENT] != other[COMPONENT]
    return bool(
        (one[COMPONENT] >= other[COMPONENT])
        & (one[LOWEST] >= other[LOWEST])
        & (one[HEIGHT] >= other[HEIGHT] + fall)
        & (one[DEPTH] >= other[DEPTH] + fall)
    )


def _ranks(graph: Adjacency, component: Int32s) -> Int32s:
    count, tail, head = int(component.max()) + 1, component[tails(graph)], component[graph.head]
    between = tail != head
    tail, head = tail[between], head[between]
    _, rising = group_by(count, tail, np.arange(len(tail), dtype=np.int64))
    rank = np.zeros((count, RANKS), np.int32)
    rank[:, COMPONENT], rank[:, LOWEST] = np.arange(count), -np.arange(count)
    _spread_ranks(tail[rising], head[rising], rank)
    return rank[component]


@kernel
def _spread_ranks(tail: Int32s, head: Int32s, rank: Int32s) -> None:
    """Compute LOWEST, HEIGHT and DEPTH from the arcs between components, sorted by tail."""
    for arc in range(len(tail)):
        upper, lower = rank[tail[arc]], rank[head[arc]]
        upper[LOWEST] = max(upper[LOWEST], lower[LOWEST])
        upper[HEIGHT] = max(upper[HEIGHT], lower[HEIGHT] + 1)
    for arc in range(len(tail) - 1, -1, -1):
        upper, lower = rank[tail[arc]], rank[head[arc]]
        lower[DEPTH] = min(lower[DEPTH], upper[DEPTH] - 1)


def _potentials(graph: Adjacency, component: Int32s, tick: Tick) -> Int64s:
    """Distances from and to landmarks, each the longest round trip away from the earlier ones.

    They are chosen in the largest strong component, if that has an eighth of the vertices.
    Otherwise, as in a DAG, few vertices would be connected to any one landmark, and none are
    chosen.
    """
    sizes = np.bincount(component)
    members = np.flatnonzero(component == sizes.argmax())
    if 8 * len(members) < len(component):
        return np.empty((len(component), 0), narrow(graph.weight).dtype)
    incoming, columns = reverse(graph)[0], []
    remoteness = shortest_paths(graph, members[:1])[0].distance[members]
    for number in range(LANDMARKS // 2):
        landmark = members[[remoteness.argmax()]]
        away, back = (_capped(shortest_paths(g, landmark)[0].distance) for g in (graph, incoming))
        round_trip = away[members] + back[members]
        remoteness = np.minimum(remoteness, round_trip) if number else round_trip
        columns += [narrow(away), narrow(back.max() - back)]
        tick(2 * (number + 1) / LANDMARKS)
    return np.stack(columns, axis=1)


def _capped(distance: Int64s) -> Int64s:
    """Replace INFINITY by the largest finite distance. The triangle inequality still holds."""
    return np.minimum(distance, int(distance[distance < INFINITY].max()))

"""A graph prepared for a search from both ends: its arcs both ways, landmarks, and closed arcs."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Bools, Bytes, Int32s, Int64s, Integers, freeze
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.indexes.landmarks.guides import may_reach
from oracle_core.indexes.landmarks.index import RANKS

FORWARD, BACKWARD = 0, 1

_FEWEST_GUIDED_ARCS = 12
"""On a shorter path, reading landmarks costs more than they save."""

_WEIGHTS_SAMPLED = 1000


class AnyWidth(NamedTuple):
    """An array of any of three widths. The other two fields are empty.

    With this, the search is compiled once and not for each width.
    """

    narrow: Bytes
    medium: Int32s
    wide: Int64s


class Arcs(NamedTuple):
    first_out: Int64s
    head: Int32s
    weight: AnyWidth


class SearchGraph(NamedTuple):
    outgoing: Arcs
    incoming: Arcs
    incoming_arc: Int64s
    """For each incoming arc, its number among the outgoing ones. Only a masked search needs it."""
    directed: int
    potential: AnyWidth
    """The distances between each vertex and each landmark. It may have no columns."""
    rank: Int32s
    """`Guides.rank`, which can rule out a path at once. It may have no rows."""
    is_covered: Bytes
    """By vertex, or empty: whether partial labels know every path through it."""
    lightest: int
    """The least weight of any arc."""
    only_weight: int
    """The weight of every arc if they are all equal, or else 0."""
    long_path: int
    """Landmarks guide a search only if their lower bound is at least this."""


class Mask(NamedTuple):
    """The arcs and nodes that a route may not use. Both arrays are empty if nothing is closed."""

    arc: Bools
    node: Bools


def search_graph_of(
    outgoing: Adjacency,
    incoming: Adjacency | None = None,
    potential: Integers | None = None,
    rank: Int32s | None = None,
    covered: Int32s | None = None,
) -> SearchGraph:
    """Leave `incoming` out for an undirected graph."""
    count, weight = vertex_count(outgoing), outgoing.weight
    is_covered = np.zeros(0 if covered is None else count, np.uint8)
    if covered is not None:
        is_covered[covered] = 1
    heaviest = int(weight.max(initial=0))
    lightest = int(weight.min(initial=heaviest))
    sample = np.sort(weight[:: len(weight) // _WEIGHTS_SAMPLED + 1])
    usual = int(sample[len(sample) // 2]) if len(sample) else 0
    graph = SearchGraph(
        outgoing=_arcs(outgoing),
        incoming=_arcs(incoming or outgoing),
        incoming_arc=np.empty(0, np.int64),
        directed=int(incoming is not None),
        potential=_any_width(np.empty((count, 0), np.uint8) if potential is None else potential),
        rank=np.empty((0, RANKS), np.int32) if rank is None else rank,
        is_covered=is_covered,
        lightest=lightest,
        only_weight=heaviest if lightest == heaviest else 0,
        long_path=max(_FEWEST_GUIDED_ARCS * usual, 1),
    )
    return freeze(graph)


def for_masks(graph: SearchGraph, incoming: Adjacency, incoming_arc: Int64s) -> SearchGraph:
    """The same graph, with what a backward search needs to look its arcs up in a `Mask`."""
    return graph._replace(incoming=_arcs(incoming), incoming_arc=incoming_arc)


def _arcs(graph: Adjacency) -> Arcs:
    return Arcs(graph.first_out, graph.head, _any_width(graph.weight))


def _any_width(values: Integers) -> AnyWidth:
    widths = np.uint8, np.int32, np.int64
    values = values if values.dtype in widths else values.astype(np.int64)
    return AnyWidth._make(values if values.dtype == t else values[:0].astype(t) for t in widths)


class Query(NamedTuple):
    source: int
    target: int
    skips_covered: bool
    """Whether the labels have already given the best path through any covered vertex."""
    is_masked: bool
    skipped_arc: int
    """One more closed arc for a masked search, or NONE."""


@step
def arcs_of(graph: SearchGraph, side: int) -> Arcs:
    return graph.incoming if side == BACKWARD else graph.outgoing


@step
def weight_of(arcs: Arcs, arc: int) -> int:
    (narrow, medium, wide), at = arcs.weight, np.uint64(arc)
    if len(narrow):
        return int(np.int64(narrow[at]))
    return int(np.int64(medium[at]) if len(medium) else wide[at])


@step
def is_closed(graph: SearchGraph, mask: Mask, query: Query, side: int, arc: int, head: int) -> bool:
    """Whether a masked search may not take one of a side's arcs, which leads to `head`."""
    number = graph.incoming_arc[arc] if side == BACKWARD else arc
    return bool(mask.node[head] or mask.arc[number] or number == query.skipped_arc)


@step
def is_dead_end(graph: SearchGraph, query: Query, side: int, vertex: int) -> bool:
    """Whether a side need not go on from a vertex, since no useful path passes it."""
    if query.skips_covered and graph.is_covered[np.uint64(vertex)]:
        return True
    start, end = (query.source, vertex) if side == BACKWARD else (vertex, query.target)
    return not may_reach(graph.rank, start, end)


@step
def is_settled(graph: SearchGraph, query: Query) -> bool:
    """Whether the answer is known without a search."""
    if is_dead_end(graph, query, FORWARD, query.source):
        return True
    return is_dead_end(graph, query, BACKWARD, query.target)


@kernel
def at_least(potential: AnyWidth, directed: int, source: int, target: int) -> int:
    """The landmarks' lower bound on a distance."""
    if len(potential.narrow):
        rise, fall = _gaps(potential.narrow, source, target)
    elif len(potential.medium):
        rise, fall = _gaps(potential.medium, source, target)
    else:
        rise, fall = _gaps(potential.wide, source, target)
    return rise if directed else max(rise, fall)


@step
def _gaps(potential: Integers, source: int, target: int) -> tuple[int, int]:
    one, other = potential[np.uint64(source)], potential[np.uint64(target)]
    rise = fall = 0
    for landmark in range(len(one)):
        gap = int(np.int64(other[landmark]) - np.int64(one[landmark]))
        rise, fall = max(rise, gap), max(fall, -gap)
    return rise, fall

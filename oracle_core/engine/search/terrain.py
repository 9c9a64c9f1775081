"""A graph as a search between two vertices sees it: both ways, with whatever is known to help."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Bytes, Int32s, Int64s, Integers, freeze
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.indexes.landmarks.guides import may_reach
from oracle_core.indexes.landmarks.index import RANKS

FORWARD, BACKWARD = 0, 1

_FEWEST_GUIDED_ARCS = 12
"""On a shorter path, reading landmarks costs more than they save."""

_WEIGHTS_SAMPLED = 1000


class AnyWidth(NamedTuple):
    """An array in one of the three fields, so that the search compiles once for all files."""

    narrow: Bytes
    medium: Int32s
    wide: Int64s


class Arcs(NamedTuple):
    first_out: Int64s
    head: Int32s
    weight: AnyWidth


class Terrain(NamedTuple):
    outgoing: Arcs
    incoming: Arcs
    directed: int
    potential: AnyWidth
    """By vertex and landmark. It may have no columns."""
    rank: Int32s
    """As in `Guides`, or with no rows."""
    is_covered: Bytes
    """By vertex, or empty: whether partial labels know every path through it."""
    only_weight: int
    """The weight that all arcs have, or 0."""
    long_path: int
    """Landmarks guide a search if they show its path to be at least so long."""


def terrain_of(
    outgoing: Adjacency,
    incoming: Adjacency | None = None,
    potential: Integers | None = None,
    rank: Int32s | None = None,
    covered: Int32s | None = None,
) -> Terrain:
    """An undirected graph has no `incoming`."""
    count, weight = vertex_count(outgoing), outgoing.weight
    is_covered = np.zeros(0 if covered is None else count, np.uint8)
    if covered is not None:
        is_covered[covered] = 1
    heaviest = int(weight.max(initial=0))
    sample = np.sort(weight[:: len(weight) // _WEIGHTS_SAMPLED + 1])
    usual = int(sample[len(sample) // 2]) if len(sample) else 0
    terrain = Terrain(
        outgoing=_arcs(outgoing),
        incoming=_arcs(incoming or outgoing),
        directed=int(incoming is not None),
        potential=_any_width(np.empty((count, 0), np.uint8) if potential is None else potential),
        rank=np.empty((0, RANKS), np.int32) if rank is None else rank,
        is_covered=is_covered,
        only_weight=heaviest if weight.min(initial=heaviest) == heaviest else 0,
        long_path=max(_FEWEST_GUIDED_ARCS * usual, 1),
    )
    return freeze(terrain)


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
    """Whether paths through covered vertices are accounted for already."""


@step
def arcs_of(terrain: Terrain, side: int) -> Arcs:
    return terrain.incoming if side == BACKWARD else terrain.outgoing


@step
def weight_of(arcs: Arcs, arc: int) -> int:
    (narrow, medium, wide), at = arcs.weight, np.uint64(arc)
    if len(narrow):
        return int(np.int64(narrow[at]))
    return int(np.int64(medium[at]) if len(medium) else wide[at])


@step
def is_dead_end(terrain: Terrain, query: Query, side: int, vertex: int) -> bool:
    """Whether no path that is still of interest goes on from a vertex that one side has found."""
    if query.skips_covered and terrain.is_covered[np.uint64(vertex)]:
        return True
    start, end = (query.source, vertex) if side == BACKWARD else (vertex, query.target)
    return not may_reach(terrain.rank, start, end)


@step
def is_settled(terrain: Terrain, query: Query) -> bool:
    """Whether there is nothing to search for."""
    source, target, _ = query
    return is_dead_end(terrain, query, FORWARD, source) or is_dead_end(
        terrain, query, BACKWARD, target
    )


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

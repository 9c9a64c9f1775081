"""From edges as an input states them to a simple graph with integer weights."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s, Integers, inverse, narrow
from oracle_core.errors import ArgumentError, InputError, shorten
from oracle_core.graph.edges import Bends, Edges, Places
from oracle_core.graph.expansion import as_two_way_arcs, expand
from oracle_core.graph.ids.columns import IdColumn, entry
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.ids.numbering import IdType, build_table, number_ids
from oracle_core.graph.numbering import depth_first_numbers
from oracle_core.graph.parallels import BEST_ARC, BEST_EDGE, Parallels, find_parallels
from oracle_core.graph.resolution import Resolution
from oracle_core.graph.schedule import Schedule
from oracle_core.graph.streets import Streets
from oracle_core.graph.topology import Metric, Topology, as_stored, as_written, rows_of
from oracle_core.graph.turns import Expansion
from oracle_core.graph.weights import (
    Locate,
    Weights,
    describe_largest,
    in_units,
    report_rounding,
    to_units,
    validated,
)

MOST_ENTRIES = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class SimpleEdges:
    """The entries that routes can use, in input order: the lightest open one of each pair."""

    directed: bool
    tail: Int32s
    head: Int32s
    weight: Integers
    resolution: Resolution
    row: Int32s
    back_row: Int32s
    """The row for going from head to tail, which differs where the input lists both ways."""
    length: Integers | None
    length_resolution: Resolution


@dataclass(frozen=True, kw_only=True)
class SimpleGraph(SimpleEdges):
    """The simple edges with everything else from the input. Vertex v has the id `ids[v]`."""

    ids: IdColumn
    topology: Topology
    metric: Metric
    expansion: Expansion | None
    resolution_is_given: bool
    unit: str | None
    points: Floats | None
    streets: Streets | None
    bends: Bends | None
    bend_start: Int32s | None
    """For each row, the vertex from which its bends are listed."""
    loops: int
    merged: int
    schedule: Schedule | None = None


def simplify(
    edges: Edges, directed: bool | None, id_type: IdType | None, resolution: float | None
) -> SimpleGraph:
    if id_type not in (None, "int", "str"):
        raise ArgumentError(f"the id type must be 'int' or 'str', not {id_type!r}")
    chosen = None if resolution is None else Resolution.of(resolution)
    declared = [] if edges.vertices is None else [edges.vertices]
    ids, (*_, tail, head) = number_ids([*declared, edges.sources, edges.targets], id_type)
    if len(ids) == 0:
        raise InputError("the graph has no vertices")
    if max(len(ids), len(tail)) > MOST_ENTRIES:
        raise InputError(f"a graph may have at most {MOST_ENTRIES:,} vertices, and as many edges")
    rows = np.empty(0, np.int32) if edges.rows is None else edges.rows.astype(np.int32)
    topology, expansion = Topology(tail, head, rows), None
    if edges.has_turns:
        edges, topology = _as_arcs(edges, len(ids), topology, directed)
        number = depth_first_numbers(len(ids), topology.tail, topology.head)
        ids = ids.take(inverse(number))
        topology = topology._replace(tail=number[topology.tail], head=number[topology.head])
        directed, expansion = True, expand(edges, Ids(build_table(ids)), len(ids), topology)
    weights = _weights_of(edges, topology)
    lengths = None if edges.lengths is None else validated(edges.lengths, edges.locate, "length")
    metric = Metric(as_stored(weights), as_stored(lengths))
    simple = lightest_edges(
        len(ids),
        topology,
        metric,
        has_lengths=lengths is not None,
        directed=directed,
        declares_arcs=edges.declares_arcs,
        expansion=expansion,
        resolution=chosen,
        locate=edges.locate,
    )
    loops = int(np.count_nonzero(topology.tail == topology.head))
    return SimpleGraph(
        **vars(simple),
        ids=ids,
        topology=topology,
        metric=metric,
        expansion=expansion,
        resolution_is_given=chosen is not None,
        unit=edges.unit,
        points=None if edges.places is None else _place_vertices(ids, edges.places),
        streets=edges.streets,
        bends=edges.bends,
        bend_start=None if edges.bends is None else _bend_starts(edges.bends, topology),
        loops=loops,
        merged=len(topology.tail) - len(simple.tail) - loops,
    )


def lightest_edges(
    count: int,
    topology: Topology,
    metric: Metric,
    *,
    has_lengths: bool,
    directed: bool | None,
    declares_arcs: bool = False,
    expansion: Expansion | None = None,
    resolution: Resolution | None = None,
    length_resolution: Resolution | None = None,
    locate: Locate = "edge {}".format,
) -> SimpleEdges:
    """Keep the lightest open entry between each pair of vertices, with an integer weight.

    The direction and the resolution are chosen here unless they are given.
    """
    tail, head, weights = topology.tail, topology.head, as_written(metric.weight)
    if weights.dtype.kind == "f" and (is_closed := weights == np.inf).any():
        # Make closed edges loops, which are dropped. The other weights may then all be integers.
        head, weights = np.where(is_closed, tail, head), np.where(is_closed, 0, weights)
        weights = validated(weights, locate)
    rank, twin, one_way, uneven = find_parallels(count, tail, head, weights)
    if has_lengths:
        unlike = (twin != NONE) & (metric.length[twin] != metric.length)
        twin[unlike] = NONE
        uneven += int(np.count_nonzero(unlike))
    if directed is None:
        directed = _choose_direction(declares_arcs, Parallels(rank, twin, one_way, uneven), locate)
    is_kept = rank >= (BEST_ARC if directed else BEST_EDGE)
    chosen = slice(None) if is_kept.all() else is_kept
    kept = np.arange(len(tail), dtype=np.int32)[chosen]
    ends = _Ends(count, tail[chosen], head[chosen], directed)
    # With turns, a heavier parallel edge may be the best, and each step can add a turn's cost.
    counted, costs = kept, np.empty(0, np.int64)
    if expansion is not None:
        counted, costs = np.arange(len(tail), dtype=np.int32), validated(expansion.costs, str)
        ends = replace(ends, count=2 * len(expansion.vertex))

    def where(index: int) -> str:
        return locate(int(counted[index])) if index < len(counted) else "the turns"

    amounts = weights if len(counted) == len(weights) else weights[chosen]
    amounts = np.append(amounts, costs) if len(costs) else amounts
    units, unit_size = _integer_weights(amounts, ends, resolution, where)
    length, length_size = None, Resolution(0)
    if length_resolution is not None:
        length_size = length_resolution
        length = in_units(as_written(metric.length[counted]), length_size)
    elif has_lengths:
        metres, most = as_written(metric.length[counted]), ends.count
        length, length_size = to_units(metres, most, lambda: _heaviest(metres, most), None)
        report_rounding(metres, length, length_size, where, what="length")
    if expansion is not None:
        units, length = narrow(units[kept]), None if length is None else narrow(length[kept])
    rows = rows_of(topology)
    row = rows[chosen]
    return SimpleEdges(
        directed=directed,
        tail=ends.tail,
        head=ends.head,
        weight=units,
        resolution=unit_size,
        row=row,
        back_row=row if directed else rows[np.maximum(twin[chosen], kept)],
        length=length,
        length_resolution=length_size,
    )


@dataclass(frozen=True)
class _Ends:
    count: int
    tail: Int32s
    head: Int32s
    directed: bool


def _weights_of(edges: Edges, topology: Topology) -> Weights:
    if edges.weights is None:
        return np.ones(len(topology.tail), np.int64)
    return validated(edges.weights, edges.locate)


def _as_arcs(
    edges: Edges, count: int, topology: Topology, directed: bool | None
) -> tuple[Edges, Topology]:
    """Make every entry a one-way arc, as turns require."""
    if directed or (directed is None and edges.declares_arcs):
        return edges, topology
    if edges.turns is not None or edges.local is not None:
        raise ArgumentError("the map's turns are one-way: with --undirected, pass --no-turns")
    if directed is None:
        parallels = find_parallels(count, *topology[:2], _weights_of(edges, topology))
        _choose_direction(False, parallels, edges.locate)
    return as_two_way_arcs(edges, topology, rows_of(topology))


def _choose_direction(declares_arcs: bool, parallels: Parallels, locate: Locate) -> bool:
    rank, twin, one_way, uneven = parallels
    if declares_arcs:
        return one_way + uneven > 0
    in_python = "(in Python, directed=True or False)"
    if uneven:
        is_uneven = rank == BEST_ARC
        is_uneven[twin[twin != NONE]] = False
        raise InputError(
            f"{locate(int(is_uneven.argmax()))}: the two directions differ for {uneven:,} "
            f"{'pair' if uneven == 1 else 'pairs'} of vertices, such as these two. Pass --directed "
            f"to keep both, or --undirected to keep the lighter {in_python}"
        )
    if 0 < one_way < 2 * (np.count_nonzero(rank == BEST_EDGE) - one_way):
        lone = int(((rank == BEST_EDGE) & (twin == NONE)).argmax())
        raise InputError(
            f"{locate(lone)}: most rows have their reverse and {one_way:,} "
            f"{'does' if one_way == 1 else 'do'} not, such as this one, as when each row is an "
            f"arc. Pass --directed to keep those one-way, or --undirected {in_python}"
        )
    return False


def _integer_weights(
    weights: Weights, ends: _Ends, chosen: Resolution | None, locate: Locate
) -> tuple[Int64s, Resolution]:
    least = None if chosen is None else chosen.exponent
    units, resolution = to_units(weights, ends.count, lambda: _longest_path(weights, ends), least)
    if chosen is not None and resolution != chosen:
        raise InputError(
            f"{describe_largest(weights, locate)}, so a path could overflow at a resolution of "
            f"{chosen.value:g}. The finest that is safe is {resolution.value:g}"
        )
    report_rounding(weights, units, resolution, locate, chosen is not None)
    return units, resolution


def _heaviest(weights: Weights, vertex_count: int) -> Fraction:
    """An upper bound on the length of a simple path: the sum of the n - 1 heaviest edges."""
    heaviest = np.sort(weights)[-max(vertex_count - 1, 1) :]
    largest = heaviest[-1].item()
    return Fraction(largest) * Fraction(float(np.cumsum(heaviest / largest)[-1]) * (1 + 1e-6))


def _longest_path(weights: Weights, ends: _Ends) -> Fraction:
    bound = _heaviest(weights, ends.count)
    if ends.directed or weights.dtype.kind == "f":
        return bound
    # For integer weights, a tighter bound is worth a search, since it may avoid rounding them. A
    # Ramsey tree's path is at most 8 times the eccentricity of its root, and no eccentricity is
    # over twice another in its component.
    from scipy.sparse import csgraph, csr_array

    matrix = csr_array((weights.astype(float), (ends.tail, ends.head)), (ends.count, ends.count))
    _, roots = np.unique(csgraph.connected_components(matrix, False)[1], return_index=True)
    reach = csgraph.dijkstra(matrix, directed=False, indices=roots, min_only=True).max()
    return min(bound, max(Fraction(16 * (1 + 1e-6) * reach), Fraction(int(weights.max()))))


def _place_vertices(ids: IdColumn, places: Places) -> Floats:
    vertices = Ids(build_table(ids)).find_all(places.ids)
    known = vertices != NONE
    points = np.full((len(ids), 2), np.nan)
    points[vertices[known]] = places.points[known]
    missing = np.flatnonzero(np.isnan(points).any(axis=1))
    if missing.size:
        raise InputError(
            f"{missing.size:,} of {len(ids):,} vertices have no coordinates, such as "
            f"{shorten(entry(ids, int(missing[0])))}"
        )
    return points


def _bend_starts(bends: Bends, topology: Topology) -> Int32s:
    start = np.full(len(bends.first_point) - 1, NONE, np.int32)
    listed, first = np.unique(rows_of(topology), return_index=True)
    start[listed] = topology.tail[first]
    return start

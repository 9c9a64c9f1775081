"""Deciding which way each edge runs, for every format.

Three sources are applied in order. The format may state that its edges are arcs. A direction
column, such as `oneway`, overrides that row by row. A pair of cost columns can then close further
directions. Any other column that looks like a direction causes a warning.

Later, `graph.simple` checks whether the arcs are symmetric, and warns if the rows of an undirected
table look like arcs.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from oracle_core.base.arrays import Bools, Bytes, Floats, Int64s, Integers
from oracle_core.errors import shorten
from oracle_core.graph.edges import Bends, Edges
from oracle_core.graph.ids.numbering import number_ids
from oracle_core.readers.conventions import Convention, Way, is_symmetric_relation
from oracle_core.readers.direction_columns import HOW_TO_EXPLAIN, Costs, Flags, read_flags
from oracle_core.readers.reading import ReadOptions
from oracle_core.readers.tables.columns import as_text, concatenate, refuse_cell
from oracle_core.readers.tables.names import is_weight, words
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Cells

Stated: TypeAlias = Bools | bool | None
"""Whether the format calls its edges arcs: by edge, for all, or None if it does not say."""

OR_OVERRIDE = "or take every row alike with --directed or --undirected"
_AMBIGUOUS = (Convention.DIRECTION, Convention.UNKNOWN)
"""Kinds of column that may hold something other than direction, such as a compass point."""
_NEEDS_ORDER = (Convention.ONE_WAY, Convention.TWO_WAY, Convention.DIRECTION)
"""Kinds of column that rely on the order of the ends, which undirected formats may swap."""


class Directions(NamedTuple):
    ways: Bytes
    """For each row: CLOSED, FORWARD, BACKWARD or BOTH, from `Way`."""
    backward_weights: Int64s | Floats | None = None
    may_have_twins: bool = False
    """Whether a two-way street may have a second row, for its other direction."""
    is_row_per_arc: bool = False
    """Whether the format normally has such second rows, so that they need no warning."""


def choose_flags(
    cells: Cells,
    found: dict[int, Convention],
    stated: Stated,
    has_costs: bool,
    options: ReadOptions,
) -> Flags | None:
    """The first direction column that is understood. Warns if another one disagrees with it."""
    understood: list[Flags] = []
    doubts: list[str] = []
    for position, convention in found.items():
        is_first = position == next(iter(found))
        is_given = is_first and bool(options.direction_column or options.direction_values)
        flags = read_flags(cells, position, convention, options if is_first else ReadOptions())
        is_unknown = flags.ways == Way.UNKNOWN
        if (flags.ways == Way.UNSTATED).all():
            continue
        if stated is True and convention.is_of_streets and not is_given:
            flags.ways[is_unknown] = Way.UNSTATED  # OSMnx lists the values of merged streets.
        elif is_given or not (has_costs or understood or convention in _AMBIGUOUS):
            _refuse_unknown(cells, flags, is_given, options)
        if (flags.ways == Way.UNKNOWN).any() or (convention is Convention.UNKNOWN and not is_given):
            is_partial = convention is Convention.DIRECTION and (flags.ways < Way.UNSTATED).any()
            if options.directed is None or is_partial:
                doubts.append(_doubt(cells, flags))
        elif stated is False and convention in _NEEDS_ORDER and not (is_given or options.directed):
            if (flags.ways != Way.BOTH).any():
                doubts.append(_ignored(cells, flags, "the file calls its edges undirected"))
        else:
            understood.append(flags)
    for doubt in [] if understood or has_costs else doubts:
        cells.table.source.warn(doubt)
    for other in understood[1:]:
        if _closes_more(other.ways, understood[0].ways).any():
            first = shorten(cells.table.names[understood[0].position])
            cells.table.source.warn(_ignored(cells, other, f"it disagrees with {first}"))
    return understood[0] if understood else None


def combine(
    count: int, stated: Stated, flags: Flags | None, costs: Costs | None
) -> Directions | None:
    """Merge the three sources of direction. None if only the format has a say, for all rows."""
    is_mixed = isinstance(stated, np.ndarray)
    if flags is None and costs is None and not is_mixed:
        return None
    # With a cost for each direction, a row stands for both even where rows are called arcs.
    is_arc = stated if costs is None and stated is not None else False
    ways = np.broadcast_to(np.where(is_arc, Way.FORWARD, Way.BOTH), count).astype(np.uint8)
    if flags is not None:
        ways = np.where(flags.ways == Way.UNSTATED, ways, flags.ways)
    if costs is not None:
        return Directions(ways & costs.ways)
    may_have_twins = flags is not None and flags.convention.is_of_streets
    return Directions(ways, None, may_have_twins, stated is True)


def warn_if_overruled(cells: Cells, flags: Flags, costs: Costs) -> None:
    """Warn if the flags close a direction that the costs leave open. pgRouting uses only costs."""
    if _closes_more(flags.ways, costs.ways).any():
        cells.table.source.warn(_ignored(cells, flags, "it disagrees with the reverse costs"))


def directed_edges(
    source: Source,
    edges: Edges,
    directions: Directions,
    street_lengths: Int64s | Floats | None,
    options: ReadOptions,
) -> Edges:
    ways = directions.ways
    if directions.may_have_twins and options.directed is not False:
        twins, is_sure = _twins(edges, ways == Way.BOTH, street_lengths)
        ways = np.where(twins, np.uint8(Way.FORWARD), ways)
        if not (is_sure or directions.is_row_per_arc or options.directed):
            source.warn(
                f"{np.count_nonzero(twins):,} two-way rows have an opposite row, and each "
                "pair was read as the two directions of one street. Pass --directed to confirm, "
                "or tell separate streets apart with --length-column"
            )
    return as_arcs(
        edges, ways & Way.FORWARD > 0, ways & Way.BACKWARD > 0, directions.backward_weights
    )


def as_stated(edges: Edges, is_arc: Bools) -> Edges:
    """Apply directions for a format that marks each edge as an arc or not, and has no columns."""
    if is_arc.any() and not is_arc.all():
        return as_arcs(edges, np.ones_like(is_arc), ~is_arc)
    return replace(edges, declares_arcs=bool(is_arc.any()))


def warn_if_left_undirected(source: Source, edges: Edges, hint: str, options: ReadOptions) -> None:
    """Warn if a file hints that it is directed, as in a comment, but was read as undirected."""
    if options.directed is not None or edges.declares_arcs:
        return
    if not _has_reverse(*_numbered_ends(edges)).all():
        source.warn(
            f"{hint}, but it was read as undirected. "
            "Pass --directed to keep arcs one-way, or --undirected to confirm"
        )


def warn_of_relations(
    source: Source, edges: Edges, relations: Iterable[str], options: ReadOptions
) -> None:
    """Warn if triples were read as undirected though a relation, such as "is_a", is one-way."""
    if one_way := [relation for relation in relations if not is_symmetric_relation(relation)]:
        hint = f"a relation such as {shorten(one_way[0])} may run one way"
        warn_if_left_undirected(source, edges, hint, options)


def as_arcs(
    edges: Edges, forward: Bools, backward: Bools, backward_weights: Int64s | Floats | None = None
) -> Edges:
    """Make an arc for each open direction of each row. A closed row still declares its ends."""
    count = len(forward)
    entries = np.flatnonzero(np.column_stack([forward, backward]))
    rows, is_backward = entries >> 1, entries & 1
    ends = concatenate([edges.sources, edges.targets])
    weights = None if edges.weights is None else edges.weights[rows]
    if weights is not None and backward_weights is not None:
        weights = np.where(is_backward, backward_weights[rows], weights)
    closed = np.flatnonzero(~forward & ~backward)
    vertices = [] if edges.vertices is None else [edges.vertices]
    if len(closed):
        vertices.append(ends.take(np.concatenate([closed, closed + count])))
    return replace(
        edges,
        sources=ends.take(rows + count * is_backward),
        targets=ends.take(rows + count * (1 - is_backward)),
        weights=weights,
        lengths=None if edges.lengths is None else edges.lengths[rows],
        vertices=concatenate(vertices) if vertices else None,
        bends=None if edges.bends is None else reverse_bends(edges.bends, backward & ~forward),
        rows=rows,
        declares_arcs=True,
        locate=lambda entry: edges.locate(int(rows[entry])),
    )


def reverse_bends(bends: Bends, is_reversed: Bools) -> Bends:
    first, points = bends
    rows = np.repeat(np.arange(len(is_reversed)), np.diff(first))
    own = np.arange(len(points))
    mirrored = first[rows] + first[rows + 1] - 1 - own
    return Bends(first, points[np.where(is_reversed[rows], mirrored, own)])


def _refuse_unknown(cells: Cells, flags: Flags, is_given: bool, options: ReadOptions) -> None:
    """Refuse a direction value that is not understood.

    With --directed or --undirected, a column in which no value is understood is let through.
    """
    is_unknown = flags.ways == Way.UNKNOWN
    if is_given or options.directed is None or (flags.ways < Way.UNSTATED).any():
        cause = (
            f"cannot tell the direction <> in {shorten(cells.table.names[flags.position])}; "
            f"write yes, no or -1, explain it with {HOW_TO_EXPLAIN}, or pass --undirected"
        )
        refuse_cell(cells[flags.position], is_unknown, cells.locate, cause)


def _doubt(cells: Cells, flags: Flags) -> str:
    """The warning for a column that looks like direction but is not understood."""
    name = shorten(cells.table.names[flags.position])
    if cells.table.names[flags.position] == "other_tags":
        return _ignored(cells, flags, "its oneway tags may be cut short")
    remedy = f"--direction-column {name} and {HOW_TO_EXPLAIN}"
    row = int(np.argmax((flags.ways == Way.UNKNOWN) * 2 + (flags.ways != Way.UNSTATED)))
    value = shorten(as_text(cells[flags.position][row : row + 1])[0].as_py())
    if is_weight(name) or not {"reverse", "return", "back"}.isdisjoint(words(name)):
        remedy = f"--reverse-weight-column {name} if it holds weights, or else {remedy}"
    return (
        f"{cells.table.noun} {name} looks like direction, but was ignored, as {value} is not "
        f"understood there. To use it, pass {remedy}; {OR_OVERRIDE}"
    )


def _ignored(cells: Cells, flags: Flags, reason: str) -> str:
    name = shorten(cells.table.names[flags.position])
    return (
        f"the direction in {cells.table.noun} {name} was ignored, as {reason}. "
        f"Pass --direction-column {name} to follow it, or --undirected to ignore direction"
    )


def _closes_more(ways: Bytes, than: Bytes) -> Bools:
    """For each row, whether `ways` closes a direction that `than` leaves open."""
    return np.asarray((ways < Way.UNSTATED) & (than < Way.UNSTATED) & (than & ~ways > 0))


def _twins(edges: Edges, is_two_way: Bools, lengths: Int64s | Floats | None) -> tuple[Bools, bool]:
    """Which two-way rows have a second row for the opposite direction, and whether that is certain.

    Two rows that run opposite ways may also be two streets between the same junctions.
    """
    rows = np.flatnonzero(is_two_way)
    tail, head = (ends[rows] for ends in _numbered_ends(edges))
    paired, is_sure = _has_reverse(tail, head), True
    if not paired.all() and lengths is not None:
        paired = _has_reverse(tail, head, lengths[rows])
    elif not paired.all() and edges.weights is not None:
        is_sure = bool((paired == _has_reverse(tail, head, edges.weights[rows])).all())
    twins = np.zeros(len(is_two_way), np.bool_)
    twins[rows] = paired
    return twins, is_sure


def _numbered_ends(edges: Edges) -> list[Integers]:
    return number_ids([edges.sources, edges.targets], None)[1]


def _has_reverse(tail: Integers, head: Integers, alike_in: Int64s | Floats | None = None) -> Bools:
    """For each row, whether some row runs the opposite way, with the same `alike_in` if given."""
    key = np.minimum(tail, head).astype(np.int64) << 32 | np.maximum(tail, head)
    group = np.unique(key, return_inverse=True)[1]
    if alike_in is not None:
        # A length may differ in its last digits when it is summed the other way round.
        rounded = np.clip(alike_in, 0, 1e38).astype(np.float32).view(np.uint32)
        group = np.unique(group << 32 | rounded, return_inverse=True)[1]
    rising, falling = (np.bincount(group, way) > 0 for way in (tail <= head, tail >= head))
    return np.asarray((rising & falling)[group])

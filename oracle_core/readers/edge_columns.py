"""Choosing and reading the weight, length and direction columns of a table of edges.

Edge attributes are treated as columns. If two columns could be the weight, the file is refused.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.errors import InputError, shorten
from oracle_core.graph.edges import Edges
from oracle_core.readers.conventions import Convention, Way, opposite_columns
from oracle_core.readers.direction_columns import Costs, Flags, find_flags, read_costs
from oracle_core.readers.directions import (
    OR_OVERRIDE,
    Directions,
    Stated,
    choose_flags,
    combine,
    directed_edges,
    warn_if_overruled,
)
from oracle_core.readers.lines import Pieces
from oracle_core.readers.reading import ReadOptions
from oracle_core.readers.tables.dialect import is_number
from oracle_core.readers.tables.ends import END_OPTIONS
from oracle_core.readers.tables.names import is_bookkeeping, is_length, is_weight, words
from oracle_core.readers.tables.table import Cells, Table

_OSMNX_UNITS = {"length": "m", "travel_time": "s"}
_MOST_CODES = 4


@dataclass(frozen=True)
class EdgeColumns:
    weight: int | None
    length: int | None
    costs: tuple[int, int] | None
    """The forward and backward cost columns.

    They decide direction even if neither is the weight.
    """
    flags: dict[int, Convention]
    unused_pairs: dict[int, int]
    """Other pairs of columns with one for each direction, such as `lanes_ab` and `lanes_ba`."""

    @property
    def positions(self) -> list[int | None]:
        return [self.weight, self.length, *(self.costs or ()), *self.flags]


def is_osmnx(table: Table) -> bool:
    return table.has("osmid", "length") and (table.noun != "column" or table.has("u", "v"))


def choose_columns(
    table: Table, options: ReadOptions, ends: Collection[int], geometry: int | None
) -> EdgeColumns:
    """Decide what each column is for.

    `geometry` is a column of lines. Their lengths are the weights if no column clearly is.
    """
    weight = table.position(options.weight_column, "--weight-column")
    length = table.position(options.length_column, "--length-column")
    reverse = table.position(options.reverse_weight_column, "--reverse-weight-column")
    if weight is not None and weight in ends:
        raise table.source.error(f"column {table.listing([weight])} is both an end and the weight")
    taken = {*ends, geometry, length, reverse}
    pairs = opposite_columns(table.names)
    pairs = {a: b for a, b in pairs.items() if a not in ends and b not in ends}
    flags = find_flags(table, options, {*taken, weight, *pairs, *pairs.values()})
    weight = next((a for a, b in pairs.items() if b == weight), weight)
    if weight is None and not options.unweighted:
        taken |= {*flags, *pairs.values()}
        free = [at for at in range(len(table.names)) if at not in taken]
        if geometry is None or ends or reverse is not None:
            weight = _choose_weight(table, free, pairs, length, geometry is not None)
        elif named := [at for at in free if words(table.names[at]) in (("weight",), ("cost",))]:
            table.source.warn(
                f"the weight is each line's length, and not the column {table.listing(named[:1])}; "
                "pass --weight-column to use that"
            )
    if length is None and is_osmnx(table) and weight != _named(table, "length"):
        length = _named(table, "length")
    if reverse is not None and weight is None:
        raise table.source.error("with --reverse-weight-column, give --weight-column too")
    if reverse is not None and weight is not None:
        pairs[weight] = reverse
    priced = [at for at in pairs if is_weight(table.names[at]) and _has_numbers(table, at, pairs)]
    forward = weight if weight in pairs else next(iter(priced), None)
    costs = None if forward is None else (forward, pairs.pop(forward))
    return EdgeColumns(weight, length, costs, {} if options.directed is False else flags, pairs)


def with_columns(
    edges: Edges,
    cells: Cells,
    columns: EdgeColumns,
    stated: Stated,
    options: ReadOptions,
    origin: dict[str, str],
    pieces: Pieces | None = None,
) -> Edges:
    """Give edges their weights and their direction, and note in `origin` where those came from.

    If the rows were cut into `pieces`, `edges` has one edge for each piece.
    """
    table = cells.table
    costs = _costs(cells, columns, options, origin)
    has_own_weights = costs is not None and columns.costs and columns.costs[0] == columns.weight
    weights = (
        costs.forward if costs and has_own_weights else _numbers(cells, columns.weight, "weight")
    )
    lengths = _numbers(cells, columns.length, "length")
    flags = _flags(cells, columns, stated, costs, options)
    directions = combine(len(cells) if pieces else len(edges.sources), stated, flags, costs)
    if directions and costs and has_own_weights:
        directions = directions._replace(backward_weights=costs.backward)
    if pieces is not None:
        weights, lengths = pieces.share_out(weights), pieces.share_out(lengths)
        directions = directions and _for_pieces(directions, pieces)

    roles = {
        "weight": columns.weight,
        "length": columns.length,
        "direction": flags and flags.position,
    }
    origin |= {f"{role} column": table.names[at] for role, at in roles.items() if at is not None}
    if ignored := [at for at in columns.flags if flags is None or at != flags.position]:
        origin["not used for direction"] = table.listing(ignored)
    name = origin.get("weight column", "")
    unit = _OSMNX_UNITS.get(name) if is_osmnx(table) else None
    # So far, `edges.lengths` holds the lengths of the edges' lines, if they have any.
    if weights is None and edges.lengths is not None and not options.unweighted:
        weights, unit, origin["weight"] = edges.lengths, "m", "the lines' lengths, in metres"
    elif lengths is None and unit != "m":
        lengths = edges.lengths
    edges = replace(edges, weights=weights, lengths=lengths, unit=unit)
    if directions is None:
        if stated is None and options.directed is None:
            _note_unused_codes(table, cells, origin)
        return replace(edges, declares_arcs=bool(stated))
    street_lengths = weights if unit == "m" or (lengths is None and is_length(name)) else lengths
    return directed_edges(table.source, edges, directions, street_lengths, options)


def _note_unused_codes(table: Table, cells: Cells, origin: dict[str, str]) -> None:
    """List in the summary the unused columns with 2 to 4 values, which could be directions.

    Most are something else, such as `toll` or `surface`, so a warning would nag.
    """
    unused = [at for at in range(len(table.names)) if at not in cells.positions]
    codes = [
        at
        for at in unused
        if 2 <= len(set(sample := table.sample(at))) <= min(_MOST_CODES, len(sample) - 1)
    ]
    if codes:
        origin["direction"] = (
            f"none found; if it is in {table.listing(codes)}, pass --direction-column"
        )


def _numbers(cells: Cells, position: int | None, role: str) -> Int64s | Floats | None:
    if position is None:
        return None
    if cells.table.noun != "column":
        name = cells.table.names[position]
        role = f"{role} attribute" if name == role else f"{role} ({shorten(name)})"
    return cells.numbers(cells[position], role)


def _costs(
    cells: Cells, columns: EdgeColumns, options: ReadOptions, origin: dict[str, str]
) -> Costs | None:
    if columns.costs is None:
        return None
    costs = read_costs(
        cells,
        columns.costs,
        columns.costs[0] == columns.weight,
        options.reverse_weight_column is not None,
    )
    name = origin["reverse cost column"] = cells.table.names[columns.costs[1]]
    if costs.huge:
        origin["closed"] = (
            f"{costs.huge:,} with a huge cost; --reverse-weight-column takes those as written"
        )
    if columns.costs[0] != columns.weight and options.directed is None:
        low, high = np.sort([costs.forward, costs.backward], axis=0)
        if (is_steep := (costs.ways == Way.BOTH) & (high / 100 > low) & (low > 0)).any():
            cells.table.source.warn(
                f"{shorten(name)} makes one direction over 100 times as costly as the other "
                f"({cells.locate(int(is_steep.argmax()))}), but both were left open. "
                "Write -1 to close one, or pass --directed to confirm"
            )
    return costs


def _flags(
    cells: Cells, columns: EdgeColumns, stated: Stated, costs: Costs | None, options: ReadOptions
) -> Flags | None:
    table = cells.table
    flags = choose_flags(cells, columns.flags, stated, costs is not None, options)
    is_pgroutings = columns.costs is not None and "reverse" in words(table.names[columns.costs[1]])
    if flags is not None and costs is not None and is_pgroutings and not options.direction_column:
        warn_if_overruled(cells, flags, costs)
        return None
    if flags is not None or options.directed is not None:
        return flags
    if costs is not None and columns.costs is not None:
        names, is_free = table.listing(columns.costs), (costs.forward == 0) != (costs.backward == 0)
        if costs.blanks:
            table.source.warn(
                f"an empty cell in {names} closes that direction; pass --directed to confirm"
            )
        if (is_free & (costs.ways == Way.BOTH)).any() and not is_pgroutings:
            table.source.warn(
                f"a zero in one of {names} leaves that direction open, at no cost. "
                "Write -1 to close it, or pass --directed to confirm"
            )
    elif columns.unused_pairs and stated is not True:
        names = table.listing(next(iter(columns.unused_pairs.items())))
        table.source.warn(
            f"{names} look like one {table.noun} for each direction, but were ignored. "
            f"Choose one with --weight-column, name a --direction-column, {OR_OVERRIDE}"
        )
    return None


def _for_pieces(directions: Directions, pieces: Pieces) -> Directions:
    backward = pieces.share_out(directions.backward_weights)
    return directions._replace(ways=directions.ways[pieces.row], backward_weights=backward)


def _choose_weight(
    table: Table, free: list[int], pairs: dict[int, int], length: int | None, has_lines: bool
) -> int | None:
    names, cost = table.names, _named(table, "cost")
    for sure in (cost if cost in pairs else None, _named(table, "weight")):
        if sure in free:
            return sure
    if is_osmnx(table):
        return _named(table, "length")
    candidates = [
        at
        for at in free
        if not table.has_header
        or is_weight(names[at])
        or (not is_bookkeeping(names[at]) and table.is_numeric(at) and not table.shapes(at))
    ]
    likely = [at for at in candidates if is_weight(names[at])]
    if has_lines:
        # A GIS adds a length column such as Shape_Length, in the map's units. Do not trust it.
        is_alone = len(candidates) == len(likely) == 1
        return (
            likely[0] if is_alone and words(names[likely[0]])[0] not in ("shape", "st") else length
        )
    if table.noun != "column" and not likely:
        if candidates and length is None:
            table.source.warn(
                f"counting hops, though edges have the numbers {table.listing(candidates)}; "
                "choose one with --weight-column, or confirm with --unweighted"
            )
        return length
    if len(candidates) > 1:
        raise _several_weights(table, candidates)
    if candidates:
        _check_lone_candidate(table, candidates[0])
    return candidates[0] if candidates else length


def _several_weights(table: Table, candidates: list[int]) -> InputError:
    likeliest_first = sorted(candidates, key=lambda at: not is_weight(table.names[at]))
    return table.source.error(
        f"any of {table.listing(likeliest_first)} could be the weight; "
        "choose one with --weight-column, or count hops with --unweighted"
    )


def _check_lone_candidate(table: Table, weight: int) -> None:
    name, sample = shorten(table.names[weight]), table.sample(weight)
    if not table.has_header and sample and not any(map(is_number, sample)):
        raise table.source.error(
            f"column {name} holds no numbers, such as {shorten(sample[0])}; if it "
            f"is not a weight, pass --unweighted; if it is an end, {END_OPTIONS}"
        )
    if table.has_header and not is_weight(table.names[weight]):
        table.source.warn(
            f"took the only numeric column, {name}, as the weight; "
            "confirm it with --weight-column, or count hops with --unweighted"
        )


def _has_numbers(table: Table, forward: int, pairs: dict[int, int]) -> bool:
    return table.is_numeric(forward) or table.is_numeric(pairs[forward])


def _named(table: Table, name: str) -> int | None:
    found = [at for at, own in enumerate(table.names) if words(own) == words(name)]
    if len(found) > 1:
        raise table.source.error(
            f"has {len(found)} {table.noun}s named {shorten(name)}; "
            "rename one, or give --weight-column a number from 1"
        )
    return found[0] if found else None

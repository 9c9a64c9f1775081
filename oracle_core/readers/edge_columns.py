"""Which columns of a table are the ends and the weight. Where two could be, it refuses."""

from collections.abc import Sequence
from typing import NamedTuple

from oracle_core.errors import shorten
from oracle_core.readers.reading import ReadOptions, several_weights
from oracle_core.readers.tables.ends import END_OPTIONS, choose_ends
from oracle_core.readers.tables.layout import is_number
from oracle_core.readers.tables.names import is_bookkeeping, is_geometry, is_weight, words
from oracle_core.readers.tables.table import Table


class EdgeColumns(NamedTuple):
    source: int
    target: int
    weight: int | None
    cost: int | None
    reverse_cost: int | None
    """These two say which arcs there are, even where the weight is another column."""
    length: int | None
    direction: int | None
    geometry: int | None


def is_osmnx(table: Table) -> bool:
    return all(_named(table, name) is not None for name in ("u", "v", "osmid", "length"))


def choose_columns(table: Table, options: ReadOptions) -> EdgeColumns:
    weight = table.position(options.weight_column, "--weight-column")
    length = table.position(options.length_column, "--length-column")
    ends = options.source_column, options.target_column
    source, target = choose_ends(table, *ends, taken=(weight, length))
    if weight in (source, target):
        raise table.source.error(f"column {table.listing([weight])} is both an end and the weight")
    direction = _direction_column(table)
    if weight is None and not options.unweighted:
        weight = _choose_weight(table, (source, target, direction), length)
    if length is None and is_osmnx(table) and weight != _named(table, "length"):
        length = _named(table, "length")
    has_reverse = weight is not None and _reverse_of(table, weight) is not None
    cost = weight if has_reverse else _cost_with_reverse(table)
    reverse = None if cost is None else _reverse_of(table, cost)
    geometry = _geometry_column(table)
    return EdgeColumns(source, target, weight, cost, reverse, length, direction, geometry)


def _choose_weight(table: Table, taken: Sequence[int | None], length: int | None) -> int | None:
    for sure in (_cost_with_reverse(table), _named(table, "weight")):
        if sure is not None and sure not in taken:
            return sure
    if is_osmnx(table):
        return _named(table, "length")
    candidates = [
        at
        for at, name in enumerate(table.names)
        if at not in (*taken, length)
        and (
            not table.has_header
            or is_weight(name)
            or (not is_bookkeeping(name) and table.is_numeric(at))
        )
    ]
    reverses = {("reverse", *words(table.names[at])) for at in candidates}
    candidates = [at for at in candidates if words(table.names[at]) not in reverses]
    if len(candidates) > 1:
        raise several_weights(table.source, [table.names[at] for at in candidates])
    if not candidates:
        return length
    weight, name = candidates[0], shorten(table.names[candidates[0]])
    if not table.has_header and not any(map(is_number, table.sample(weight))):
        raise table.source.error(
            f"column {name} holds no numbers, such as {shorten(table.sample(weight)[0])}; if it "
            f"is no weight, pass --unweighted; if it is an end, {END_OPTIONS}"
        )
    if table.has_header and not is_weight(table.names[weight]):
        table.source.warn(
            f"took the only numeric column, {name}, as the weight; "
            "confirm it with --weight-column, or count hops with --unweighted"
        )
    return weight


def _named(table: Table, name: str) -> int | None:
    found = [at for at, own in enumerate(table.names) if words(own) == words(name)]
    if len(found) > 1:
        raise table.source.error(
            f"has {len(found)} columns named {shorten(name)}; "
            "rename one, or give --weight-column a number from 1"
        )
    return found[0] if found else None


def _reverse_of(table: Table, weight: int) -> int | None:
    return _named(table, f"reverse {table.names[weight]}")


def _cost_with_reverse(table: Table) -> int | None:
    return None if _named(table, "reverse cost") is None else _named(table, "cost")


def _direction_column(table: Table) -> int | None:
    """Streets have `oneway`, and Gephi writes `Type`."""
    for at, name in enumerate(table.names):
        if words(name) in (("oneway",), ("one", "way")):
            return at
        if words(name) == ("type",):
            kinds = {cell.lower() for cell in table.sample(at)}
            if kinds and kinds <= {"directed", "undirected"}:
                return at
    return None


def _geometry_column(table: Table) -> int | None:
    for at, name in enumerate(table.names):
        if is_geometry(name) and any(cell.startswith("LINESTRING") for cell in table.sample(at)):
            return at
    return None

"""Reading a table of weight changes, which names each edge by its two ends or by its row."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from oracle_core.readers.tables.columns import as_integers, whole_ids
from oracle_core.readers.tables.ends import choose_ends, is_header
from oracle_core.readers.tables.names import end_columns, is_flag, is_speed, is_weight, words
from oracle_core.readers.tables.opening import open_table
from oracle_core.readers.tables.source import Content, open_source
from oracle_core.readers.tables.table import Cells, Table

_ROW_NAMES = ("edge",), ("edges",), ("row",)
_LENGTH_NAMES = ("length",), ("lengths",)
_SHAPES = "expected the columns source,target,weight or edge,weight"


def read_changes(
    table: Content,
    *,
    source_column: str | None = None,
    target_column: str | None = None,
    weight_column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    known: Container[str] = (),
    add: bool = False,
    on_a_map: bool = False,
) -> dict[str, Any]:
    """The arguments of an update: `weights`, with `sources` and `targets` or with `edges`.

    `locate` gives a row's place in the table, for error messages. `known` holds the graph's ids.
    With `add`, a column named length beside the weights gives `lengths`. A table `on_a_map` must
    say that it holds weights, since a feed of speeds looks the same.
    """
    given = source_column, target_column
    with open_source(table, encoding) as source:
        opened = open_table(source, lambda cells: is_header(cells, *given) or _row_columns(cells))
        if on_a_map and opened.names and not opened.has_header and weight_column is None:
            raise source.error(
                "has no header, so it could hold weights or speeds. Begin it with "
                "source,target,weight, or for speeds pass --speeds (over HTTP, speeds=true)"
            )
        if not opened.names:
            return {"edges": [], "weights": []}
        weight = opened.position(weight_column, "--weight-column")
        named = _naming_columns(opened, *given, weight)
        length = _length_column(opened, named, weight) if add and len(named) == 2 else None
        if weight is None:
            weight = _weight_column(opened, named if length is None else [*named, length])
        cells = Cells(opened, [*named, weight, length], decimal)
    weights = cells.weights(weight)
    found = {"weights": weights, "locate": cells.locate}
    if length is not None:
        found["lengths"] = cells.numbers_or(np.nan, r"(?i)^\s*(nan)?\s*$", length, "length")
    if len(named) == 1:
        rows = whole_ids(cells.ids(named[0], "edge"))
        return found | {"edges": as_integers(rows, cells.locate, "edge")}
    sources, targets = cells.ids(named[0], "source"), cells.ids(named[1], "target")
    return found | {"sources": whole_ids(sources, known), "targets": whole_ids(targets, known)}


def names_speeds(table: Content, *, encoding: str | None = None) -> bool:
    """Whether a table's header names speeds and no weights, so that it is for `read_speeds`."""
    with open_source(table, encoding) as source:
        opened = open_table(source, lambda cells: is_header(cells, None, None) or _has_speed(cells))
        return (
            opened.has_header and _has_speed(opened.names) and not any(map(is_weight, opened.names))
        )


def _has_speed(names: Sequence[str]) -> bool:
    return any(map(is_speed, names))


def _length_column(table: Table, named: Sequence[int], weight: int | None) -> int | None:
    """None unless another column is left to be the weights."""
    free = [at for at in range(len(table.names)) if at not in (*named, weight)]
    found = [at for at in free if words(table.names[at]) in _LENGTH_NAMES]
    return found[0] if len(found) == 1 and (weight is not None or len(free) > 1) else None


def _row_columns(names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if words(name) in _ROW_NAMES]


def _naming_columns(
    table: Table, source_column: str | None, target_column: str | None, weight: int | None
) -> Sequence[int]:
    """The columns that identify the edges: one of row numbers, or two of ends."""
    if source_column is None and target_column is None:
        if (rows := _row_columns(table.names)) and end_columns(table.names):
            raise table.source.error(
                f"names its edges twice, by {table.listing(rows)} and by their ends. Keep one of "
                "the two, or choose the ends with --source-column and --target-column"
            )
        if len(rows) == 1:
            return rows
        if len(table.names) < 3:
            # Two columns with no header could also be pairs of vertices with the weights missing.
            raise table.source.error(f"{_SHAPES}; edge,weight needs its header")
    return choose_ends(table, source_column, target_column, [weight])


def _weight_column(table: Table, taken: Sequence[int]) -> int:
    names = table.names
    if not (free := [at for at in range(len(names)) if at not in taken]):
        raise table.source.error(f"has no weights: {_SHAPES}")
    remedy = "name the column of weights with --weight-column"
    if flags := [at for at in free if is_flag(names[at])]:
        cause = f"{table.listing(flags)} is not read; to close an edge, write closed as its weight"
        raise table.source.error(f"{cause}. Otherwise {remedy}")
    if speeds := [at for at in free if is_speed(names[at])]:
        remedy += f", or if {table.listing(speeds)} holds speeds on a map, pass --speeds"
    found = [at for at in free if is_weight(names[at]) or not table.has_header]
    return table.only(found, "weights", remedy)

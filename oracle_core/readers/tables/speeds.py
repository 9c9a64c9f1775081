"""A traffic feed: speeds in km/h on a map's segments, or on its ways."""

import re
from typing import Any

import numpy as np

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.readers.tables.columns import Locate, as_integers, refuse_cell, whole_ids
from oracle_core.readers.tables.delimited import DelimitedTable
from oracle_core.readers.tables.names import roles_of
from oracle_core.readers.tables.opening import ANY_SEPARATOR, open_table
from oracle_core.readers.tables.source import Content, open_source
from oracle_core.readers.tables.table import Cells, Table
from oracle_core.readers.tables.text import head_text

_FASTEST = 1000
_OSRM_ROW = re.compile(r"\s*-?\d+, ?-?\d+, ?[^\s,\"]")
_NAMES = {
    "way": r"((osm)?way(id)?|osmid)s?",
    "from": r"(from|source|start|u)(osm)?(node)?(id)?s?",
    "to": r"(to|target|end|v)(osm)?(node)?(id)?s?",
    "speed": r"((edge)?speed(in)?(kmh|kph)?|kmh|kph)s?",
}


def read_speeds(
    table: Content, *, decimal: str | None = None, encoding: str | None = None
) -> dict[str, Any]:
    """The columns `from_nodes`, `to_nodes` and `kmh`, or `ways` and `speeds`.

    `locate` gives a row's place in the table, for error messages.
    """
    with open_source(table, encoding) as source:
        separators = "," if _OSRM_ROW.match(head_text(source)) else ANY_SEPARATOR
        opened = open_table(source, lambda cells: roles_of(cells, _NAMES), separators)
        if not opened.names:
            return {"ways": np.empty(0, np.int64), "speeds": np.empty(0), "locate": str}
        *ends, speed = _columns(opened)
        if isinstance(opened, DelimitedTable) and not opened.has_header and len(ends) == 2:
            opened = opened.with_ragged_rows()  # Any of OSRM's rows may add a rate and a comment.
        cells = Cells(opened, [*ends, speed], decimal)
    speeds = as_speeds(cells.numbers(cells[speed], "speed"), cells.locate)
    what = "way" if len(ends) == 1 else "node"
    ids = [as_integers(whole_ids(cells.ids(at, what)), cells.locate, what) for at in ends]
    names = ("ways", "speeds") if len(ends) == 1 else ("from_nodes", "to_nodes", "kmh")
    return dict(zip(names, [*ids, speeds], strict=True), locate=cells.locate)


def as_speeds(numbers: Int64s | Floats, locate: Locate) -> Floats:
    speeds = numbers.astype(np.float64)
    cause = f"the speed <> is not from 0 to {_FASTEST:,} km/h"
    refuse_cell(speeds, ~((speeds >= 0) & (speeds <= _FASTEST)), locate, cause)
    return speeds


def _columns(table: Table) -> list[int]:
    if not table.has_header and len(table.names) > 1:
        return list(range(min(len(table.names), 3)))
    named = roles_of(table.names, _NAMES)
    for roles in ("from", "to", "speed"), ("way", "speed"):
        if named.keys() >= set(roles):
            return [table.only(named[role], role) for role in roles]
    raise table.source.error(
        f"has the columns {table.listing()}, where from_node,to_node,speed or way,speed were "
        "expected, in km/h"
    )

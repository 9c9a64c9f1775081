"""Reading a weekly schedule: edges, days, a window of time, and a weight or a speed."""

import re
from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.graph.schedule import DAY
from oracle_core.readers.tables.columns import (
    Column,
    Locate,
    as_integers,
    as_text,
    refuse_cell,
    whole_ids,
)
from oracle_core.readers.tables.names import roles_of
from oracle_core.readers.tables.opening import open_table
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.speeds import as_speeds
from oracle_core.readers.tables.table import Cells, Table

_NAMES = {
    "source": r"(from|source|src|tail|u)(osm)?(node|vertex)?(id)?|start(osm)?node(id)?|sources",
    "target": r"(to|target|dst|head|v)(osm)?(node|vertex)?(id)?|end(osm)?node(id)?|targets",
    "edge": r"edges?|row",
    "way": r"(osm)?way(id|s)?|osmid",
    "days": r"(week)?days?",
    "start": r"start(time)?",
    "end": r"end(time)?",
    "weight": r"weights?|seconds",
    "speed": r"speeds?(in)?(kmh|kph)?|kmh|kph",
}
_DAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_CLOCK = re.compile(r"(\d{1,2})(?::([0-5]\d)(?::([0-5]\d)(?:\.0*)?)?)?(?: ?([ap])\.? ?m\.?)?")
_ROW_LABELS = "", "Unnamed: 0", "__index_level_0__"
"""What pandas and R call the row numbers that they add."""
_SHAPE = (
    "expected a header with source and target, or edge, or way; then days, start and end; "
    "and weight in seconds, or speed in km/h"
)


class Rows(NamedTuple):
    named_by: str
    """ "ends", "edge" or "way"."""
    keys: list[Column]
    days: Int64s
    """Monday is the lowest bit."""
    start: Int64s
    end: Int64s
    """In seconds of the day."""
    amount: Floats
    are_speeds: bool
    locate: Locate


def schedule_in(source: Source, decimal: str | None, known: Container[str]) -> Rows:
    """`known` holds the graph's ids."""
    table = open_table(source, lambda names: {"start", "end"} <= roles_of(names, _NAMES).keys())
    at = _columns(table)
    cells = Cells(table, at.values(), decimal)
    if not len(cells):
        raise source.error("has no rows")
    locate = cells.locate
    if "source" in at:
        by, keys = (
            "ends",
            [whole_ids(cells.ids(at[end], end), known) for end in ("source", "target")],
        )
    else:
        by = "edge" if "edge" in at else "way"
        keys = [as_integers(whole_ids(cells.ids(at[by], by)), locate, by)]
    if "speed" in at:
        amount = as_speeds(cells.numbers_or(0, r"(?i)^\s*closed\s*$", at["speed"], "speed"), locate)
    else:
        amount = cells.weights(at["weight"]).astype(float) + 0.0
        refuse_cell(amount, ~(amount >= 0), locate, "the weight <> is not 0 or more, or closed")
    days = np.full(len(cells), 127)
    if "days" in at:
        cause = "the days <> are not like Mo-Fr or Sa,Su, nor empty for all"
        days = _parsed(cells[at["days"]], _days, locate, cause)
    start, end = (
        _parsed(cells[at[role]], _seconds, locate, f"the {role} <> is no time like 07:30")
        for role in ("start", "end")
    )
    refuse_cell(cells[at["start"]], start == DAY, locate, "a window cannot start at <>")
    cause = "the window starts and ends at <>. For a whole day, write 00:00 and 24:00"
    refuse_cell(cells[at["start"]], (start == end) & (start > 0), locate, cause)
    return Rows(by, keys, days, start, end, amount, "speed" in at, locate)


def _columns(table: Table) -> dict[str, int]:
    roles, error = roles_of(table.names if table.has_header else [], _NAMES), table.source.error
    if not table.names:
        raise error(f"is empty: {_SHAPE}")
    for role, found in roles.items():
        if len(found) > 1:
            raise error(f"any of {table.listing(found)} could be the {role}; keep only one")
    at = {role: found[0] for role, found in roles.items()}
    for one, other in ("source", "edge"), ("way", "edge"), ("weight", "speed"):
        if one in at and other in at:
            raise error(f"has both {table.listing([at[one], at[other]])}; keep only one")
    has_edges = {"source", "target"} <= at.keys() or (
        at.keys() & {"edge", "way"} and not at.keys() & {"source", "target"}
    )
    if not (has_edges and {"start", "end"} <= at.keys() and at.keys() & {"weight", "speed"}):
        raise error(f"has the columns {table.listing()}: {_SHAPE}")
    # A misspelt column of days would make every window hold all week.
    others = [
        column
        for column, name in enumerate(table.names)
        if column not in at.values() and not (name in _ROW_LABELS and table.is_numeric(column))
    ]
    if "days" not in at and others:
        raise error(f"has {table.listing(others)} but no column days. Leave that empty for all")
    return at


def _parsed(column: Column, parse: Callable[[str], int], locate: Locate, cause: str) -> Int64s:
    """Each distinct text is parsed once. `parse` gives -1 for one that it cannot read."""
    if isinstance(column, np.ndarray) and column.dtype.kind == "f" and np.isnan(column).all():
        return np.full(len(column), parse(""))  # As pandas saves a column of empty cells.
    coded = pc.dictionary_encode(as_text(column))
    values = [parse(" ".join(text.lower().split())) for text in coded.dictionary.to_pylist()]
    parsed: Int64s = np.array(values, np.int64)[np.asarray(coded.indices)]
    refuse_cell(column, parsed < 0, locate, cause)
    return parsed


def _days(text: str) -> int:
    bits = 0
    for part in re.split("[,;/& ]+", re.sub(" ?[-–—] ?", "-", text or "mo-su").rstrip(",; ")):
        names = [name.removesuffix(".") for name in part.split("-")]
        ends = [
            day
            for name in names
            for day, full in enumerate(_DAYS)
            if len(name) > 1 and full.startswith(name)
        ]
        if len(ends) != len(names) or len(ends) > 2:
            return -1
        for step in range((ends[-1] - ends[0]) % 7 + 1):
            bits |= 1 << (ends[0] + step) % 7
    return bits


def _seconds(text: str) -> int:
    # A bare number could be hours, or a spreadsheet's fraction of a day.
    if not (found := _CLOCK.fullmatch(text)) or not (found[2] or found[4]):
        return -1
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p") if 1 <= hour <= 12 else 99
    seconds = 3600 * hour + 60 * minute + second
    return seconds if seconds <= DAY else -1

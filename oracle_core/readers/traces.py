"""GPS traces, from GPX or from a table with a row for each fix."""

import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.base.moments import in_seconds, seconds_of
from oracle_core.errors import InputError, shorten
from oracle_core.indexes.geo.snap import metres_between
from oracle_core.readers.tables.columns import (
    Column,
    Locate,
    as_ids,
    as_text,
    is_number,
    locate_lines,
    refuse_cell,
)
from oracle_core.readers.tables.crs import require_degrees
from oracle_core.readers.tables.names import words
from oracle_core.readers.tables.points import as_degrees, open_points, stops_of
from oracle_core.readers.tables.source import Content, Source, open_source, unpacked_name
from oracle_core.readers.tables.table import Table
from oracle_core.readers.tables.text import head_text
from oracle_core.readers.xml_handler import XmlHandler

_ID = "( (id|name|no|nr|number|key|fid))?"
_NAMES = {
    "trace": "(trace|track|trip|journey|trajectory|traj|ride|route|tour|vehicle|van|truck|car|taxi"
    f"|bus|device|unit|driver|courier|user) ?{_ID}|imei|plate",
    "time": r"(\w+ )?(time|timestamp|time stamp|datetime|date time|epoch)( (utc|s|ms|seconds))?"
    r"|t|ts|utc|seconds|when|\w+ed at",
    "accuracy": "((h|horizontal|gps) ?)?(accuracy|acc)( (m|metres|meters))?|radius",
}
_METRES_PER_HDOP = 5
_JUMP_METRES, _JUMP_SPEED, _MOST_JUMPS = 500, 100, 0.2
"""A step so long and so fast, in metres a second, is a jump. More than that share are suspect."""


class Trace(NamedTuple):
    """One vehicle's fixes, in the order of their times. A missing number is NaN."""

    name: str
    lon: Floats
    lat: Floats
    times: Floats | None
    """Seconds."""
    accuracy: Floats | None
    """Metres."""
    rows: Int64s
    """Each fix's position in its file, counted from 0."""


def read_traces(
    content: Content,
    *,
    trace_column: str | None = None,
    time_column: str | None = None,
    accuracy_column: str | None = None,
    encoding: str | None = None,
) -> list[Trace]:
    """Each track of a GPX file, or the traces of a table in the order of their first rows.

    Columns are found by their names, unless given. `trace_column` may list several, with commas.
    """
    given = {"trace": trace_column, "time": time_column, "accuracy": accuracy_column}
    with open_source(content, encoding) as source:
        if not head_text(source).lstrip().startswith("<"):
            return _of_table(open_points(source), given)
        for role in (role for role, name in given.items() if name is not None):
            raise source.error(f"is GPX, which has no columns for --{role}-column")
        return _Gpx(source).traces()


def _stem(source: Source) -> str:
    return unpacked_name(source.name).stem


def _of_table(table: Table, given: dict[str, str | None]) -> list[Trace]:
    names = {role: _choose(table, role, name) for role, name in given.items()}
    wanted = [name for some in names.values() for name in some]
    _, points, locate, columns = stops_of(table, may_lack=True, also=wanted, has_ids=False)
    assert points is not None
    ids = [as_text(as_ids(columns[name], locate, "trace's name")) for name in names["trace"]]
    if not ids and table.has("id"):
        ids = _ids_if_repeated(table)
    number, labels = np.zeros(len(points), np.int64), [_stem(table.source)]
    if ids:
        coded = _joined(ids, "/").dictionary_encode()
        number, labels = np.asarray(coded.indices), coded.dictionary.to_pylist()
    times = accuracy = None
    if names["time"]:
        times = _as_times([columns[name] for name in names["time"]], locate)
    for name in names["accuracy"]:
        accuracy = as_degrees(columns[name], locate, "accuracy", may_lack=True)
        refuse_cell(columns[name], accuracy < 0, locate, "the accuracy <> is negative")
    order = np.lexsort((number,) if times is None else (times, number))
    traces = []
    for label, rows in zip(labels, np.split(order, np.bincount(number).cumsum()), strict=False):
        own = [None if column is None else column[rows] for column in (times, accuracy)]
        traces.append(Trace(label, points[rows, 0], points[rows, 1], own[0], own[1], rows))
    _refuse_days(table, max(traces, key=lambda trace: len(trace.rows)))
    if given["trace"] is None and not ids:
        _refuse_mixture(table, traces[0])
    return traces


def _choose(table: Table, role: str, given: str | None) -> list[str]:
    option = f"--{role}-column"
    if given is not None:
        listed = [given] if role == "accuracy" or table.has(given) else given.split(",")
        return [table.names[table.position(name, option) or 0] for name in listed if name]
    found = [name for name in table.names if re.fullmatch(_NAMES[role], " ".join(words(name)))]
    if len(found) > 1:
        raise table.source.error(
            f"any of {', '.join(map(shorten, found))} could be the {role}; give {option}"
            + ", with commas if it takes several" * (role == "trace")
        )
    dates = [name for name in table.names if words(name) == ("date",) and role == "time"]
    first = "".join(table.sample(table.names.index(found[0]))[:1]) if found else "0:00"
    # A time of day needs its date.
    return dates[:1] + found if re.match(r"\d\d?:\d\d", first) else found


def _ids_if_repeated(table: Table) -> list[Column]:
    """A column named id numbers either the traces or the rows."""
    (column,), locate = table.read([table.position("id", "--trace-column") or 0])
    ids = as_text(as_ids(column, locate, "id"))
    return [ids] if 2 * len(ids.unique()) <= len(ids) else []


def _joined(columns: list[Column], separator: str) -> Column:
    return pc.binary_join_element_wise(*(as_text(c).cast("string") for c in columns), separator)


def _as_times(columns: list[Column], locate: Locate) -> Floats:
    column = columns[0] if len(columns) == 1 else _joined(columns, " ")
    if is_number(as_text(column[:1])[0].as_py()):
        times = in_seconds(as_degrees(column, locate, "time", may_lack=False))
        refuse_cell(column, ~np.isfinite(times), locate, "the time <> is no number of seconds")
        return times
    return np.array([_seconds(text, locate, row) for row, text in enumerate(column.to_pylist())])


def _seconds(text: str, locate: Locate, row: int) -> float:
    try:
        return seconds_of(text.strip().removesuffix(" UTC"))
    except (ValueError, OverflowError):
        raise InputError(
            f"{locate(row)}: the time {shorten(text)} is neither seconds nor a date and time "
            "written like 2026-03-31 14:05:00"
        ) from None


def _refuse_days(table: Table, trace: Trace) -> None:
    """A spreadsheet counts days since 1900. As seconds, they would make every vehicle too fast."""
    times = np.unique([] if trace.times is None else trace.times)
    if len(times) > 1 and 3e4 < times[0] < 6e4 and np.median(np.diff(times)) < 0.02:
        raise table.source.error(
            "its times seem to be a spreadsheet's days; save them like 2026-03-31 14:05:00"
        )


def _refuse_mixture(table: Table, trace: Trace) -> None:
    if trace.times is None or len(trace.times) < 10:
        return
    points = np.column_stack([trace.lon, trace.lat])
    longest = np.maximum(_JUMP_METRES, _JUMP_SPEED * np.diff(trace.times))
    if np.mean(metres_between(points[:-1], points[1:]) > longest) > _MOST_JUMPS:
        raise table.source.error(
            "jumps about as if it held several vehicles; give --trace-column, which is one of "
            + table.listing()
        )


class _Gpx(XmlHandler):
    """A track's segments are one trace, since their times show any gap."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._fixes: list[list[float]] = []
        """Each has its longitude, latitude, time and accuracy."""
        self._lines: list[int] = []
        self._starts: list[int] = []
        self._names: list[str] = []
        self._is_track: list[bool] = []
        self._locate: Locate = lambda _: f"{source.name}, line {self.line}"

    def enter(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("trk", "rte") and len(self.parents) == 1:
            self._starts.append(len(self._fixes))
            self._names.append("")
            self._is_track.append(name == "trk")
        elif _is_fix([*self.parents, name]):
            lon, lat = (self._number(self.required(attributes, key), key) for key in ("lon", "lat"))
            self._fixes.append([lon, lat, math.nan, math.nan])
            self._lines.append(self.line)

    def leave(self, name: str, text: str) -> None:
        if name == "name" and self.parents[1:] in (["trk"], ["rte"]):
            self._names[-1] = text
        elif name == "time" and text and _is_fix(self.parents):
            self._fixes[-1][2] = _seconds(text, self._locate, 0)
        elif name == "hdop" and text and _is_fix(self.parents):
            self._fixes[-1][3] = _METRES_PER_HDOP * max(self._number(text, name), 1)

    def _number(self, text: str, name: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise self.error(f"the {name} {shorten(text)} is not a number") from None

    def traces(self) -> list[Trace]:
        """A route is a plan, so it counts only in a file with no track."""
        self.parse("gpx")
        fixes, traces = np.reshape(self._fixes, (-1, 4)), list[Trace]()
        require_degrees(fixes[:, :2], locate_lines(self.source.name, self._lines))
        spans = np.split(np.arange(len(fixes)), self._starts)[1:]
        for name, is_track, rows in zip(self._names, self._is_track, spans, strict=True):
            if len(rows) and is_track == any(self._is_track):
                is_timed = not np.isnan(fixes[rows, 2]).any()
                order = rows[np.argsort(fixes[rows, 2], kind="stable")] if is_timed else rows
                lon, lat, times, accuracy = fixes[order].T
                label = name or _stem(self.source) + f" {len(traces) + 1}" * (len(spans) > 1)
                traces.append(Trace(label, lon, lat, times if is_timed else None, accuracy, order))
        if not traces:
            raise self.source.error("holds no track with points")
        return traces


def _is_fix(path: list[str]) -> bool:
    return path[1:] in (["trk", "trkseg", "trkpt"], ["rte", "rtept"])

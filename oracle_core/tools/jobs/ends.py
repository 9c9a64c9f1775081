"""The ends of queries as users write them: ids or positions, in words or in tables."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from oracle_core.base.arrays import NONE, Floats
from oracle_core.errors import (
    ArgumentError,
    InputError,
    OracleError,
    OracleWarning,
    UnknownVertexError,
)
from oracle_core.graph.ids.columns import as_column, entry
from oracle_core.oracle import Oracle, engine_of
from oracle_core.queries.base import Unknown
from oracle_core.stops import Places, lists_a_place, printed_decimals

if TYPE_CHECKING:
    from oracle_core.readers.tables.columns import Column, Locate
    from oracle_core.readers.tables.queries import Pairs

Side: TypeAlias = str | os.PathLike[str] | Sequence[Any]
"""The path of a table, or a list of ids and "lon,lat"."""

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POINT = re.compile(f"({_NUMBER}) *, *({_NUMBER})")
_APPROACHES = ("curb", "opposite", "unrestricted")
_NO_POINTS = np.empty((0, 2))
_PAIR = "source", "target"
_TOLERATE = "--unknown nan lets it through"


class Ends(NamedTuple):
    """One side of a query."""

    stops: Any
    """What `Oracle` takes: a column of ids, `Places`, or a list that mixes ids and places."""
    names: "Column"
    """What an output calls each: its id, its name in the table, or its position."""

    @property
    def has_places(self) -> bool:
        return isinstance(self.stops, Places) or lists_a_place(self.stops)

    def each(self) -> list[Any]:
        """The stops as Python's own ids, or as `Place`s."""
        return list(self.stops) if isinstance(self.stops, Places | list) else self.stops.tolist()

    def part(self, rows: slice) -> "Ends":
        return Ends(self.stops[rows], self.names[rows])


class _Given(NamedTuple):
    """One side, before its positions are located."""

    names: Any
    points: Floats
    locate: "Locate | None"
    """None for words, which have no line."""
    columns: dict[str, "Column"]
    """Further columns of its table, by name."""


@dataclass(frozen=True, kw_only=True)
class EndReader:
    """Reads ends, and moves each position to the nearest edge that is open.

    snap_distance   How far a position may lie from an edge, in metres.
    unknown         With "nan", one that is farther, or missing, has no path to anything.
    bearings        As for `Oracle.locate`: one for all positions, or one for the sources and one
    approaches      for the targets. Other text names a column that has one for each row.
    encoding        Of tables that are not Unicode.
    """

    snap_distance: float = 1000
    unknown: Unknown = "raise"
    bearings: Sequence[Any] = ()
    approaches: Sequence[str | None] = ()
    encoding: str | None = None

    def read(self, oracle: Oracle, *sides: Side, roles: Sequence[str] = ()) -> list[Ends]:
        """The sources, and perhaps the targets. An unknown id is refused, with its line.

        `roles` has that of each side, as in `Oracle.locate`. By default, a lone side is both.
        """
        given = [
            self._table(oracle, side, number)
            if isinstance(side, str | os.PathLike)
            else _Given(side, _points_among(oracle, side), None, {})
            for number, side in enumerate(sides)
        ]
        located = self._located(oracle, given, roles or (_PAIR if len(sides) > 1 else ["both"]))
        if lost := sum(int(np.isnan(places.distances).sum()) for places in located if places):
            notice = f"{lost:,} of the points have no edge in range, and so no path to anything"
            warnings.warn(notice, OracleWarning, stacklevel=2)
        return [
            Ends(places or side.names, side.names)
            if side.locate
            else _of_words(oracle, side.names, places)
            for side, places in zip(given, located, strict=True)
        ]

    def pairs(
        self,
        oracle: Oracle,
        table: str | os.PathLike[str],
        source_column: str | None = None,
        target_column: str | None = None,
    ) -> Iterator["Pairs"]:
        """A table of pairs in batches, for `of_pairs`."""
        from oracle_core.readers.tables.queries import read_pairs

        return read_pairs(
            table,
            source_column=source_column,
            target_column=target_column,
            encoding=self.encoding,
            known=oracle,
            may_lack=self.unknown == "nan",
            also=self._columns(0, 1),
        )

    def of_pairs(self, oracle: Oracle, pairs: "Pairs", may_lack_ids: bool = False) -> list[Ends]:
        """The sources and the targets of one batch."""
        from oracle_core.readers.tables.queries import is_positions

        sides = pairs.sources, pairs.targets
        if self.unknown == "raise" or not may_lack_ids:
            ids = [side for side in sides if not is_positions(side)]
            require_known(oracle, ids, pairs.locate, f"; {_TOLERATE}" * may_lack_ids)
        given = [
            _Given(side, side if is_positions(side) else _NO_POINTS, pairs.locate, pairs.others)
            for side in sides
        ]
        located = self._located(oracle, given, _PAIR) if len(pairs.sources) else [None, None]
        return [
            Ends(side, side) if places is None else Ends(places, _spelled(side))
            for side, places in zip(sides, located, strict=True)
        ]

    def _columns(self, *numbers: int) -> list[str]:
        """The names of the further columns that some sides need: 0 for sources, 1 for targets."""
        wishes = (_of_side(wish, n) for wish in (self.bearings, self.approaches) for n in numbers)
        return sorted({wish for wish in wishes if _names_a_column(wish)})

    def _table(self, oracle: Oracle, path: str | os.PathLike[str], number: int) -> _Given:
        from oracle_core.readers.tables.queries import read_stops

        ids, points, locate, others = read_stops(
            path,
            oracle,
            encoding=self.encoding,
            may_lack=self.unknown == "nan",
            also=self._columns(number),
        )
        if points is None:
            require_known(oracle, [ids], locate)
            return _Given(ids, _NO_POINTS, locate, others)
        return _Given(np.arange(len(points)) if ids is None else ids, points, locate, others)

    def _located(
        self, oracle: Oracle, sides: Sequence[_Given], roles: Sequence[str]
    ) -> list[Places | None]:
        """In one call, since whether a point may stay on its road depends on the other side."""
        for name, wish in ("bearings", self.bearings), ("approaches", self.approaches):
            if len(wish) > len(sides):
                raise ArgumentError(f"--{name} takes one value for each side of the query, or one")
            for number, value in enumerate(wish):
                meant = sides if len(wish) == 1 else [sides[number]]
                if value is not None and not any(len(side.points) for side in meant):
                    raise ArgumentError(f"--{name} is for positions, and not for vertices")
        points = np.concatenate([side.points for side in sides])
        if not len(points):
            return [None] * len(sides)
        bearings = _for_each_point(self.bearings, sides, _as_bearings)
        approaches = _for_each_point(self.approaches, sides, _as_approaches)
        lon, lat = points.T
        places = oracle.locate(
            lon,
            lat,
            self.snap_distance,
            bearings,
            approaches=approaches,
            roles=[
                role
                for side, role in zip(sides, roles, strict=False)
                for _ in range(len(side.points))
            ],
            unknown="nan",
        )
        found, first = [], 0
        for side in sides:
            some = places[first : (first := first + len(side.points))]
            if self.unknown == "raise" and (is_lost := np.isnan(some.distances)).any():
                raise self._too_far(oracle, side, int(is_lost.argmax()))
            found.append(some or None)
        return found

    def _too_far(self, oracle: Oracle, side: _Given, row: int) -> OracleError:
        lon, lat = side.points[row]
        (metres,) = oracle.locate(lon, lat, None, anywhere=True).distances
        cause = f"has no edge within {self.snap_distance:,g} m that runs along its bearing"
        if metres > self.snap_distance:
            cause = (
                f"is too far from the graph: {metres:,.0f} m, where --snap-distance is "
                f"{self.snap_distance:,g} m. Are latitude and longitude swapped? If not"
            )
        if side.locate is not None:
            return InputError(f"{side.locate(row)}: the point {cause}, {_TOLERATE}")
        return ArgumentError(f"the point {lon},{lat} {cause}, {_TOLERATE}")


def printed(oracle: Oracle, value: float, along: str = "weight") -> float:
    """A distance, rounded for reading. Only one between places has more digits than the weights."""
    return round(value, printed_decimals(engine_of(oracle), along))


def require_known(
    oracle: Oracle, columns: Sequence["Column"], locate: "Locate", hint: str = ""
) -> None:
    """Refuse the first row that holds an unknown id, with its line."""
    unknown = []
    for column in (as_column(column, "ids") for column in columns):
        vertices = engine_of(oracle).ids.find_all(column)
        if vertices.min(initial=0) == NONE:
            row = int(vertices.argmin())
            unknown.append((row, entry(column, row)))
    if unknown:
        row, vertex = min(unknown, key=lambda found: found[0])
        raise InputError(f"{locate(row)}: {UnknownVertexError(vertex)}{hint}")


def as_point(oracle: Oracle, word: Any) -> tuple[float, float] | None:
    """A word is an id if the graph has it, even if it looks like a position."""
    found = _POINT.fullmatch(word) if isinstance(word, str) and word not in oracle else None
    if found is None or engine_of(oracle).contents.geography is None:
        return None
    return float(found[1]), float(found[2])


def _points_among(oracle: Oracle, words: Sequence[Any]) -> Floats:
    return np.reshape([point for word in words if (point := as_point(oracle, word))], (-1, 2))


def _of_words(oracle: Oracle, words: Sequence[Any], places: Places | None) -> Ends:
    unused = iter(places or ())
    stops = [next(unused) if as_point(oracle, word) else word for word in words]
    return Ends(stops, np.array([str(word) for word in words], object))


def _spelled(points: Floats) -> "Column":
    import pyarrow.compute as pc

    from oracle_core.readers.tables.columns import as_text

    return pc.binary_join_element_wise(*(as_text(axis.copy()) for axis in points.T), ",")


def _of_side(wish: Sequence[Any], number: int) -> Any:
    return wish[min(number, len(wish) - 1)] if wish else None


def _names_a_column(value: Any) -> bool:
    return isinstance(value, str) and value not in _APPROACHES


def _for_each_point(wish: Sequence[Any], sides: Sequence[_Given], parse: Any) -> list[Any] | None:
    if not wish:
        return None
    values: list[Any] = []
    for number, side in enumerate(sides):
        if not _names_a_column(value := _of_side(wish, number)):
            values += [value] * len(side.points)
        elif len(side.points) and side.locate is None:
            raise ArgumentError(
                f"{value!r} is neither degrees, an approach ({', '.join(_APPROACHES)}), nor a "
                "column, since the positions come from no table"
            )
        elif len(side.points):
            values += parse(side.columns[value], side.locate)
    return values


def _as_bearings(column: "Column", locate: "Locate") -> list[float]:
    """An empty cell leaves the direction free."""
    from oracle_core.readers.tables.columns import refuse_cell
    from oracle_core.readers.tables.points import as_degrees

    degrees = as_degrees(column, locate, "bearing", may_lack=True)
    cause = "the bearing <> is not from 0 to 360 degrees"
    refuse_cell(column, (degrees < 0) | (degrees > 360), locate, cause)
    return list(degrees)


def _as_approaches(column: "Column", locate: "Locate") -> list[str | None]:
    from oracle_core.readers.tables.columns import as_text, matches, refuse_cell

    is_known = matches(column, f"^(?i:{'|'.join(_APPROACHES)}|)$")
    refuse_cell(column, ~is_known, locate, f"the approach <> is none of {', '.join(_APPROACHES)}")
    return [cell.lower() or None for cell in as_text(column).to_pylist()]

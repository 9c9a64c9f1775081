"""Where a query starts and ends: ids, or places along edges."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s
from oracle_core.engine.engine import Engine
from oracle_core.engine.places import Positions, Stops, as_stops, at_vertices
from oracle_core.errors import ArgumentError
from oracle_core.graph.ids.columns import as_column, with_gaps


@dataclass(frozen=True, slots=True, eq=False)
class Place:
    """One of `Places`."""

    lon: float
    lat: float
    distance: float
    edge: int
    _alone: "Places" = field(repr=False)


@dataclass(frozen=True, slots=True, eq=False)
class Places:
    """Points along edges, from `Oracle.locate`. They go wherever a column of ids does.

    Index them as an array. They hold for their oracle and for every update of it.
    """

    lon: Floats
    lat: Floats
    distances: Floats
    """How far each point moved, in metres."""
    edges: Int64s
    """Input rows, from 0."""
    _positions: Positions = field(repr=False)
    _map: tuple[Any, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.lon)

    def __iter__(self) -> Iterator[Place]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Place: ...
    @overload
    def __getitem__(self, index: slice | list[int] | np.ndarray) -> "Places": ...
    def __getitem__(self, index: Any) -> "Place | Places":
        is_one = isinstance(index, int | np.integer)
        chosen = [index] if is_one else index
        columns = self.lon[chosen], self.lat[chosen], self.distances[chosen], self.edges[chosen]
        some = Places(*columns, self._positions.take(chosen), self._map)
        if not is_one:
            return some
        lon, lat, distance, edge = (column.item() for column in columns)
        return Place(lon, lat, distance, int(edge), some)


def places_at(
    engine: Engine, positions: Positions, points: Floats, metres: Floats, rows: Int32s
) -> Places:
    lon, lat = points.T.copy()
    return Places(lon, lat, metres, rows.astype(np.int64), positions, _map_of(engine))


def stop_of(engine: Engine, value: object) -> int | Positions:
    """A vertex, or one place."""
    if not isinstance(value, Place):
        if isinstance(value, Places):
            raise ArgumentError("this query takes one place: pick it, as in places[0]")
        return engine.ids.vertex(value)
    positions = _positions_of(engine, value._alone)
    return positions if positions.vertex[0] == NONE else int(positions.vertex[0])


def stops_of(engine: Engine, values: Any, name: str) -> Stops:
    """`name` is what an error calls the column."""
    return StopColumn(engine, values, name).stops(slice(None))


class StopColumn:
    """Looks ids up as they are needed. With unknown="nan", an unknown or missing one is NONE."""

    def __init__(self, engine: Engine, values: Any, name: str, unknown: str = "raise") -> None:
        if unknown not in ("raise", "nan"):
            raise ArgumentError(f"unknown must be 'raise' or 'nan', not {unknown!r}")
        self._find = engine.ids.vertices if unknown == "raise" else engine.ids.find_all
        self._positions = self._missing = None
        if isinstance(values, Places):
            self._positions = _positions_of(engine, values)
            return
        try:
            if unknown == "raise":
                self._ids = as_column(values, name)
            else:
                self._ids, self._missing = with_gaps(values, name)
        except ArgumentError:
            if not (isinstance(values, list | tuple) and Place in map(type, values)):
                raise
            parts = (at_vertices(as_stops(stop_of(engine, value))) for value in values)
            self._positions = Positions._make(map(np.concatenate, zip(*parts, strict=True)))

    def __len__(self) -> int:
        return len(self._ids if self._positions is None else self._positions.share)

    def stops(self, chunk: slice) -> Stops:
        if self._positions is not None:
            return self._positions.take(chunk)
        vertices = self._find(self._ids[chunk])
        if self._missing is not None:
            vertices[self._missing[chunk]] = NONE
        return vertices


def avoided_ends(engine: Engine, edges: Any) -> tuple[Int32s, Int32s]:
    """The tails and heads of `avoid_edges`."""
    try:
        pairs = [tuple(pair) if not isinstance(pair, str | bytes) else () for pair in edges]
    except TypeError:
        pairs = [()]
    if any(len(pair) != 2 for pair in pairs):
        raise ArgumentError("avoid_edges must be a list of pairs of ids, as in [(a, b), (c, d)]")
    ends = np.array([engine.ids.vertex(end) for pair in pairs for end in pair], np.int32)
    return ends[::2].copy(), ends[1::2].copy()


def _positions_of(engine: Engine, places: Places) -> Positions:
    positions, entries = places._positions, len(engine.roads.topology.tail)
    if places._map != _map_of(engine) or max(side.max(initial=0) for side in positions[:2]) >= max(
        entries, 1
    ):
        raise ArgumentError("these places were located on another graph: locate them on this one")
    return positions


def _map_of(engine: Engine) -> tuple[Any, ...]:
    """What tells one map from another, and stays the same through updates."""
    points, topology = engine.geography.points, engine.roads.topology
    return len(points), points[:: len(points) // 16 + 1].tobytes(), topology.head[:1].tobytes()

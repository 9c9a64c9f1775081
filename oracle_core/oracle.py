"""Ids in, answers out."""

import os
from collections.abc import Callable, Set
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from oracle_core.base.arguments import checked_distance, thread_count, whole_number
from oracle_core.base.arrays import NONE, Floats, freeze
from oracle_core.base.chunks import in_chunks
from oracle_core.contents import Contents, open_contents
from oracle_core.engine import hops, pairs, points, ranges
from oracle_core.engine.engine import Engine
from oracle_core.engine.info import describe
from oracle_core.engine.matrix import resolution_along
from oracle_core.engine.methods.base import Method
from oracle_core.engine.pairs import answer_pairs, pair_count
from oracle_core.engine.places import Positions, as_stops, each_stop, stop_count
from oracle_core.engine.routes import Path as Walked
from oracle_core.engine.routes import Trip
from oracle_core.engine.shortcut import Shortcut, shortcut_for
from oracle_core.errors import ArgumentError, OracleFileError
from oracle_core.maps import Guide, coordinates, isochrones, locate
from oracle_core.options import MethodName
from oracle_core.results import (
    Estimate,
    Estimates,
    Nearest,
    Neighbors,
    Reach,
    Route,
    Snapped,
    Within,
    guided,
)
from oracle_core.stops import Place, Places, StopColumn, avoided_ends, stop_of, stops_of
from oracle_core.store import container

Id: TypeAlias = int | str | np.integer[Any]
Stop: TypeAlias = Id | Place
Along: TypeAlias = Literal["weight", "length"]
Unknown: TypeAlias = Literal["raise", "nan"]
T = TypeVar("T")

_PLAIN_IDS = int, str
_PAIRS_PER_LIST = 256


class Oracle:
    """Answers queries on one graph. Get one from `build` or `Oracle.open`.

    It is safe between threads, and pickles as its file's path and id. Columns of ids may be
    lists, or NumPy, pandas or Arrow columns. Large batches use `threads`, by default all cores.

    `avoid_edges` (pairs of ids), `avoid_vertices` and `avoid_area` (a GeoJSON polygon) make a
    query answer, exactly, for the graph without them. An avoided end has no path.
    """

    def __init__(
        self, _contents: Contents, _path: Path | None = None, _is_private: bool = False
    ) -> None:
        self._contents = _contents
        self._path, self._is_private = _path, _is_private
        self._engine = Engine(_contents)
        self._ids, self._method = self._engine.ids, self._engine.method
        self._shortcut: Shortcut = _no_shortcut
        self._stop, self._stops = partial(stop_of, self._engine), partial(stops_of, self._engine)

    @classmethod
    def open(cls, path: str | os.PathLike[str], *, private: bool = False) -> "Oracle":
        """Map and check a file. Replace it by renaming, as `save` does; never write into it.

        With `private`, the oracle takes a copy of its own, and anything may be done to the file.
        """
        return cls(open_contents(Path(path), private), Path(path).absolute(), private)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file, which takes the place of an old one all at once or not at all."""
        container.write(self._contents.container, Path(path))
        self._path = Path(path).absolute()

    @property
    def info(self) -> dict[str, Any]:
        """The graph's size, the build's options, their guarantees, and the file's id and bytes."""
        return describe(self._contents)

    @cached_property
    def ids(self) -> NDArray[Any]:
        """All ids, sorted: an array of int64, or of str objects."""
        return freeze(self._ids.ids_of(self._ids.sorted_vertices))

    def distance(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> float:
        """Never below the true distance; inf where there is no path."""
        # Spelled out, since chained comparisons would add a tenth to the whole call.
        if avoid_edges is None and avoid_vertices is None and avoid_area is None:
            if method == "auto" and type(source) is int and type(target) is int:
                shortcut = self._shortcut
                try:
                    distance = shortcut(source, target)
                    if distance >= 0.0:
                        return distance
                except OverflowError:
                    pass
                if shortcut is _no_shortcut and self._contents.turns is None:
                    self._shortcut = shortcut_for(self._contents)
            chosen = self._method(method)
            if type(source) in _PLAIN_IDS and type(target) in _PLAIN_IDS:
                vertex = self._ids.vertex
                upper, _ = self._engine.bounds(chosen, vertex(source), vertex(target))
                return self._contents.resolution.to_float(upper)
        else:
            chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area)
        return self._bounds(chosen, source, target)[0]

    def estimate(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> Estimate:
        """The distance, with the interval that holds the truth."""
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area)
        return Estimate(*self._bounds(chosen, source, target))

    def next_hop(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        previous: Id | None = None,
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> int | str | None:
        """Where to go from `source`; None at the target, or with no path. Hops never loop.

        On a graph with turns, give the vertex that the traveller has come from as `previous`.
        """
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area)
        before = NONE if previous is None else self._ids.vertex(previous)
        hop = hops.next_hop(self._engine, chosen, self._stop(source), self._stop(target), before)
        return None if hop == NONE else self._ids.id_of(hop)

    def all_next_hops(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> list[Any]:
        """Every neighbour that begins a shortest route, sorted."""
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area, exact=True)
        found = hops.all_next_hops(self._engine, chosen, self._stop(source), self._stop(target))
        return sorted(self._ids.ids_of(found).tolist())

    def route(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> Route:
        if avoid_edges is None and avoid_vertices is None and avoid_area is None:
            chosen = self._method(method)
        else:
            chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area)
        if type(source) in _PLAIN_IDS and type(target) in _PLAIN_IDS:
            vertex = self._ids.vertex
            return self._route(chosen, self._engine.path(chosen, vertex(source), vertex(target)))
        return self._route(
            chosen, self._engine.trip(chosen, self._stop(source), self._stop(target))
        )

    def shortest_routes(
        self,
        source: Stop,
        target: Stop,
        count: int = 3,
        *,
        method: MethodName = "auto",
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> list[Route]:
        """The `count` shortest routes with no vertex twice, shortest first, or all that there are.

        On a graph with turns a route may have to pass a vertex twice, but takes no edge twice.
        """
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area, exact=True)
        ends, count = (self._stop(source), self._stop(target)), whole_number("count", count, 1)
        return [
            self._route(chosen, trip) for trip in self._engine.shortest_trips(chosen, *ends, count)
        ]

    def neighbors(self, vertex: Id, *, method: MethodName = "auto") -> Neighbors:
        """Where one edge leads from a vertex. Every method gives the same answer."""
        self._method(method)
        heads, units, rows = hops.neighbours(self._engine, self._ids.vertex(vertex))
        weights = self._contents.resolution.to_floats(units)
        return Neighbors(self._ids.ids_of(heads), weights, rows.astype(np.int64))

    def distances(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        unknown: Unknown = "raise",
        threads: int | None = None,
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
        avoid_direct: bool = False,
        along: Along = "weight",
    ) -> Floats:
        """`distance`, pair by pair. With unknown="nan", an unknown or missing id gives NaN.

        With `avoid_direct`, no pair may use an edge between its own two ends.
        """
        engine = self._engine
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area, exact=avoid_direct)
        resolution_along(self._contents, along)
        if avoid_direct and along == "length":
            raise ArgumentError("avoid_direct gives weights, so it does not go with along='length'")
        fill = pairs.fill_lengths if along == "length" else pairs.fill_distances
        answer = partial(pairs.fill_without_direct if avoid_direct else fill, engine, chosen)
        return np.asarray(
            answer_pairs(*self._columns(sources, targets, unknown), answer, 1, threads)[0]
        )

    def estimates(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        unknown: Unknown = "raise",
        threads: int | None = None,
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> Estimates:
        """`estimate`, pair by pair."""
        answer = partial(
            pairs.fill_bounds,
            self._engine,
            self._chosen(method, avoid_edges, avoid_vertices, avoid_area),
        )
        upper, lower, agree = answer_pairs(
            *self._columns(sources, targets, unknown), answer, 3, threads
        )
        return Estimates(upper, lower, agree == 1)

    def routes(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> list[Route]:
        """`route`, pair by pair."""
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area)

        def route(source: int | Positions, target: int | Positions) -> Route:
            return self._route(chosen, self._engine.trip(chosen, source, target))

        return self._each_pair(route, sources, targets, threads)

    def next_hops(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> list[Any]:
        """`next_hop`, pair by pair."""
        next_hop = partial(
            hops.next_hop,
            self._engine,
            self._chosen(method, avoid_edges, avoid_vertices, avoid_area),
        )
        found = np.array(self._each_pair(next_hop, sources, targets, threads), np.int32)
        ids = self._ids.ids_of(found.clip(0)).astype(object)
        ids[found == NONE] = None
        return list(ids)

    def matrix(
        self,
        sources: Any,
        targets: Any = None,
        *,
        method: MethodName = "auto",
        dtype: DTypeLike = "float64",
        unreachable: float | None = None,
        along: Along = "weight",
        threads: int | None = None,
        avoid_edges: Any = None,
        avoid_vertices: Any = None,
        avoid_area: Any = None,
    ) -> NDArray[Any]:
        """A row for each source and a column for each target, by default the sources again.

        An integer `dtype` rounds, and needs `unreachable` if some pair has no path.
        along="length" sums the second weight along the routes that are best in the first.
        """
        rows = self._stops(sources, "sources")
        columns = rows if targets is None else self._stops(targets, "targets")
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area)
        return self._engine.matrix(chosen, rows, columns, along, dtype, unreachable, threads)

    def nearest(
        self,
        sources: Any,
        candidates: Any,
        count: int = 3,
        max_distance: float | None = None,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Nearest:
        """The `count` candidates to which each source has the shortest way."""
        chosen = self._method(method)
        stops = self._stops(sources, "sources"), self._stops(candidates, "candidates")
        count, limit = whole_number("count", count, 1), checked_distance(max_distance)
        return ranges.nearest(
            *ranges.prepare_nearest(self._engine, chosen, *stops, limit), count, threads
        )

    def within(
        self,
        sources: Any,
        max_distance: float,
        candidates: Any = None,
        *,
        method: MethodName = "auto",
        max_results: int | None = None,
        threads: int | None = None,
    ) -> Within:
        """The candidates, by default all vertices, at most `max_distance` from each source.

        It raises LimitError as soon as it has found more than `max_results`. Where the
        candidates are places, the result's `vertices` are their positions in that list.
        """
        chosen, limit = self._method(method), checked_distance(max_distance)
        origins = self._stops(sources, "sources")
        if max_results is not None:
            max_results = whole_number("max_results", max_results, 0, 2**63 - 1)
        stops = None if candidates is None else self._stops(candidates, "candidates")
        find = ranges.prepare_within(self._engine, chosen, origins, stops, limit)
        source_index, found, distances = ranges.within(*find, max_results, threads)
        if isinstance(stops, Positions):
            return Within(source_index, found.astype(np.int64), distances)
        vertices = self._ids.sorted_vertices if stops is None else stops
        return Within(source_index, self._ids.ids_of(vertices[found]), distances)

    def aggregate(
        self,
        sources: Any,
        candidates: Any,
        values: Any,
        max_distance: float,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Floats:
        """For each source, the sum of the values of the candidates in range."""
        stops = self._stops(candidates, "candidates")
        numbers = ranges.checked_values(values, stop_count(stops))
        chosen, limit = self._method(method), checked_distance(max_distance)
        find = ranges.prepare_within(
            self._engine, chosen, self._stops(sources, "sources"), stops, limit
        )
        return ranges.aggregate(*find, numbers, threads)

    def distances_from(
        self,
        sources: Any,
        max_distance: float | None = None,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Reach:
        """For every vertex, the exact distance from the nearest of the sources, by one search."""
        return self._sweep(sources, "sources", max_distance, method, threads)

    def distances_to(
        self,
        targets: Any,
        max_distance: float | None = None,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Reach:
        """For every vertex, the exact distance to the nearest of the targets, by one search."""
        return self._sweep(targets, "targets", max_distance, method, threads)

    def snap(
        self,
        lon: Any,
        lat: Any,
        max_distance: float | None = 1000,
        *,
        anywhere: bool = False,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Snapped:
        """The vertex nearest to each point, which must be within `max_distance` metres.

        Only the largest strongly connected part is considered, unless `anywhere`, so that there
        is a way between any two results. Every method gives the same answer.
        """
        geography, limit = self._engine.geography, checked_distance(max_distance)
        vertices, metres = points.snap(geography, lon, lat, limit, bool(anywhere), threads)
        return Snapped(self._ids.ids_of(vertices), metres)

    def locate(
        self,
        lon: Any,
        lat: Any,
        max_distance: float | None = 1000,
        bearings: Any = None,
        *,
        anywhere: bool = False,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Places:
        """The nearest place on an open edge to each point, within `max_distance` metres.

        Places go wherever ids do. Unless `anywhere`, they are taken from the main part of the
        graph, or from one island if they all lie on it. `bearings` has for each point the direction
        of travel, as degrees from north give or take 45, as (degrees, tolerance), or None.
        """
        limit = checked_distance(max_distance)
        return locate(self._engine, lon, lat, limit, bearings, bool(anywhere), threads)

    def coordinates(
        self, ids: Any, *, method: MethodName = "auto", threads: int | None = None
    ) -> Floats:
        """A row of longitude and latitude for each id."""
        return coordinates(self._engine, ids)

    def isochrone(
        self, source: Stop, max_distance: float, *, method: MethodName = "auto"
    ) -> dict[str, Any]:
        """The area around the edges within `max_distance` of a source, as a GeoJSON geometry.

        It is exact, whatever the method.
        """
        self._method(method)
        return isochrones(self._engine, source, [checked_distance(max_distance)])[0]

    def update(
        self,
        sources: Any = None,
        targets: Any = None,
        weights: Any = None,
        *,
        edges: Any = None,
        threads: int | None = None,
    ) -> "Oracle":
        """A new oracle in which some edges have new weights. This one answers as before.

        Name the edges by their ends, or by their input rows as `edges`, or give a weight for
        every row. inf closes an edge, and a pair that has no edge gains one. It is quick if the
        oracle was built with live=True; any other is built again.
        """
        from oracle_core.updates.apply import updated
        from oracle_core.updates.changes import Changes

        changes = Changes(sources=sources, targets=targets, edges=edges, weights=weights)
        return Oracle(updated(self._contents, changes, threads))

    def __contains__(self, vertex: object) -> bool:
        try:
            return self._ids.find(vertex) != NONE
        except ArgumentError:
            return False

    def __reduce__(self) -> tuple[Any, ...]:
        if self._path is None:
            raise OracleFileError("an oracle pickles as the path of its file, so save it first")
        return _reopen, (str(self._path), self._contents.container.id, self._is_private)

    def __repr__(self) -> str:
        kind = "exact" if self._engine.offers["auto"].is_exact else "approximate"
        return f"<Oracle of {self._contents.facts.vertices:,} vertices, {kind}>"

    def _chosen(
        self, name: MethodName, edges: Any, vertices: Any, area: Any, exact: bool = False
    ) -> Method:
        """The method of that name, unless the query avoids something or must be exact."""
        method = self._method(name)
        if edges is vertices is area is None:
            return self._method("exact") if exact else method
        tails, heads = avoided_ends(self._engine, () if edges is None else edges)
        listed = list(vertices) if isinstance(vertices, Set) else vertices
        closed = self._engine.vertices([] if listed is None else listed, "avoid_vertices")
        return self._engine.avoiding(area, tails=tails, heads=heads, vertices=closed)

    def _bounds(self, method: Method, source: Stop, target: Stop) -> tuple[float, float, bool]:
        one, other = self._stop(source), self._stop(target)
        if isinstance(one, int) and isinstance(other, int):
            upper, lower = self._engine.bounds(method, one, other)
            to_float = self._contents.resolution.to_float
            return to_float(upper), to_float(lower), upper == lower
        out = np.empty((3, 1))
        pairs.fill_bounds(self._engine, method, as_stops(one), as_stops(other), out)
        return float(out[0, 0]), float(out[1, 0]), bool(out[2, 0])

    def _route(self, method: Method, found: Walked | Trip) -> Route:
        contents = self._contents
        if type(found) is Walked and contents.geography is None:
            # The commonest case, without the cost of a Trip.
            vertices, rows, _, weight, length, is_shortest = found
            metres = contents.length_resolution
            return Route(
                self._ids.ids_of(vertices).tolist(),
                rows.tolist(),
                contents.resolution.to_float(weight),
                is_shortest,
                None if metres is None else metres.to_float(length),
                None,
            )
        trip = found if isinstance(found, Trip) else self._engine.router.whole(found)
        ids = self._ids.ids_of(trip.path.vertices).tolist()
        route = Route(ids, trip.rows, trip.distance, trip.path.is_shortest, trip.length, None)
        if contents.geography is None:
            return route
        route.coordinates = self._engine.line(trip)
        return guided(route, Guide(self._engine, trip, method.network))

    def _columns(self, sources: Any, targets: Any, unknown: str) -> tuple[StopColumn, StopColumn]:
        column = partial(StopColumn, self._engine, unknown=unknown)
        return column(sources, "sources"), column(targets, "targets")

    def _each_pair(
        self, answer: Callable[..., T], sources: Any, targets: Any, threads: int | None
    ) -> list[T]:
        sides = [
            each_stop(self._stops(*side)) for side in ((sources, "sources"), (targets, "targets"))
        ]

        def run(chunk: slice) -> list[T]:
            return list(map(answer, sides[0][chunk], sides[1][chunk]))

        chunks = in_chunks(pair_count(*map(len, sides)), _PAIRS_PER_LIST, run, threads)
        return [found for chunk in chunks for found in chunk]

    def _sweep(
        self,
        stops: Any,
        name: str,
        max_distance: float | None,
        method: MethodName,
        threads: int | None,
    ) -> Reach:
        self._method(method)
        thread_count(threads)
        found = self._stops(stops, name), checked_distance(max_distance)
        return Reach(*ranges.sweep(self._engine, *found, backwards=name == "targets"))


def engine_of(oracle: Oracle) -> Engine:
    """For this project's own tools and server. It is no part of the public interface."""
    return oracle._engine


def _no_shortcut(source: int, target: int) -> float:
    """The real one is bound after its first use. A property would cost every call 50 ns."""
    return NONE


def _reopen(path: str, expected_id: str, private: bool = False) -> Oracle:
    oracle = Oracle.open(path, private=private)
    if (found := oracle._contents.container.id) != expected_id:
        raise OracleFileError(f"{path} has changed: its id is {found}, and was {expected_id}")
    return oracle

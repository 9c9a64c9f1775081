"""`Oracle`, the class that users query. It turns ids into vertex numbers and calls the engine."""

import os
from collections.abc import Callable, Set
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from oracle_core.base.arguments import checked_distance, thread_count, whole_number
from oracle_core.base.arrays import NONE, Floats, freeze
from oracle_core.base.chunks import in_chunks
from oracle_core.contents import Contents, open_contents
from oracle_core.engine import hops, pairs, points, ranges
from oracle_core.engine.engine import Engine
from oracle_core.engine.fast_path import FastDistance, fast_distance_for
from oracle_core.engine.info import describe
from oracle_core.engine.matrix import resolution_along
from oracle_core.engine.methods.base import Method
from oracle_core.engine.pairs import answer_pairs, pair_count
from oracle_core.engine.places import Positions, as_stops, each_stop, stop_count
from oracle_core.engine.routes import Path as NodePath
from oracle_core.engine.routes import Trip
from oracle_core.errors import ArgumentError, OracleFileError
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
    with_directions,
)
from oracle_core.stops import Place, Places, StopColumn, avoided_ends, stop_of, stops_of
from oracle_core.store import container

if TYPE_CHECKING:
    from oracle_core.maps import MapQueries

Id: TypeAlias = int | str | np.integer[Any]
Stop: TypeAlias = Id | Place
Along: TypeAlias = Literal["weight", "length"]
Unknown: TypeAlias = Literal["raise", "nan"]
T = TypeVar("T")

_PLAIN_IDS = int, str
_PAIRS_PER_LIST = 256


class Oracle:
    """Answers distance and route queries on one graph. Get one from `build` or `Oracle.open`.

    An oracle never changes, and threads may share it. It pickles as the path and id of its file.

    These arguments mean the same in every query that takes them:

    source, target
        A vertex id, or a `Place` from `locate`. An unknown id raises UnknownVertexError.
    sources, targets, candidates
        A column of those: a list, a NumPy, pandas or Arrow column, or `Places`.
    method
        "auto" is the best that the file can do quickly, and is exact if `info["exact"]` is true.
        "exact" is always exact, and searches the graph if the file has no exact labels.
        "ramsey", "tree" and "bunches" are the paper's approximate methods.
    threads
        How many threads a large batch uses. By default, one for each core.
    avoid_edges, avoid_vertices, avoid_area
        A list of pairs of ids, a list of ids, and a GeoJSON polygon. The query is answered
        exactly, as if those were not in the graph. An avoided source or target has no path.

    Distances are in the unit of the weights. If there is no path, the distance is `inf`. That is
    not an error.
    """

    def __init__(
        self, _contents: Contents, _path: Path | None = None, _is_private: bool = False
    ) -> None:
        self._contents = _contents
        self._path, self._is_private = _path, _is_private
        self._engine = Engine(_contents)
        self._ids, self._method = self._engine.ids, self._engine.method
        self._fast_distance: FastDistance = _not_bound_yet
        self._stop, self._stops = partial(stop_of, self._engine), partial(stops_of, self._engine)

    @classmethod
    def open(cls, path: str | os.PathLike[str], *, private: bool = False) -> "Oracle":
        """Open an oracle file. Raises OracleFileError if it is damaged or is no oracle file.

        The file is memory-mapped, so never write into it while it is open. Replace it by renaming,
        as `save` does. With `private=True` the oracle reads a copy of its own, and later changes to
        the file cannot affect it.
        """
        return cls(open_contents(Path(path), private), Path(path).absolute(), private)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the oracle to a file. An existing file is replaced atomically."""
        container.write(self._contents.container, Path(path))
        self._path = Path(path).absolute()

    @property
    def info(self) -> dict[str, Any]:
        """A dict of the graph's size, the build's options and guarantees, and the file's id."""
        return describe(self._contents)

    @cached_property
    def ids(self) -> NDArray[Any]:
        """All vertex ids, sorted, as an array of int64 or of str objects."""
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
        """The distance from `source` to `target`, or inf if there is no path.

        If the method is approximate, this is an upper bound, and `estimate` gives a lower bound
        too. See `help(Oracle)` for `method` and the `avoid_` arguments.
        """
        # Spelled out, since chained comparisons would add a tenth to the whole call.
        if avoid_edges is None and avoid_vertices is None and avoid_area is None:
            if method == "auto" and type(source) is int and type(target) is int:
                fast_distance = self._fast_distance
                try:
                    distance = fast_distance(source, target)
                    if distance >= 0.0:
                        return distance
                except OverflowError:
                    pass
                if fast_distance is _not_bound_yet:
                    self._fast_distance = fast_distance_for(self._contents)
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
        """The distance as an `Estimate`: an upper bound, a lower bound, and whether they agree."""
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
        """The id of the next vertex on the way from `source` to `target`.

        Returns None at the target, if there is no path, or if a place is reached without passing
        another vertex. Following the hops always arrives, and never loops. On a graph with turn
        rules, pass the vertex that the traveller came from as `previous`.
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
        """A sorted list of every neighbour at which a shortest route can begin. Always exact."""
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
        """A `Route` from `source` to `target`, each a vertex id or a `Place` from `locate`.

            route = oracle.route("a", "z", avoid_edges=[("b", "c")])
            route.vertices, route.edges, route.distance

        If there is no path, `vertices` and `edges` are empty and `distance` is inf. On a graph with
        coordinates, the route also has its line in `coordinates` and directions in `steps`.

        `route.exact` says whether it is proven to be a shortest route. It always is with
        method="exact", which may search the graph. `avoid_edges` (pairs of ids), `avoid_vertices`
        (ids) and `avoid_area` (a GeoJSON polygon) give the shortest route that uses none of them.
        """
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
        """A list of the `count` shortest routes, shortest first, or fewer if there are no more.

        No route passes a vertex twice. On a graph with turn rules a route may have to, and then it
        takes no edge twice. The answer is exact whatever the method.
        """
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area, exact=True)
        ends, count = (self._stop(source), self._stop(target)), whole_number("count", count, 1)
        return [
            self._route(chosen, trip) for trip in self._engine.shortest_trips(chosen, *ends, count)
        ]

    def neighbors(self, vertex: Id, *, method: MethodName = "auto") -> Neighbors:
        """The vertices that one edge leads to from `vertex`, with those edges' weights and rows."""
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
        """An array with the distance from `sources[i]` to `targets[i]`, for each i.

        With unknown="nan", a pair with an unknown or missing id gives NaN instead of an error. With
        `avoid_direct`, each pair is measured without the edges between its own two ends.
        along="length" sums the second weight, such as metres, along each shortest route.
        """
        engine = self._engine
        chosen = self._chosen(method, avoid_edges, avoid_vertices, avoid_area, exact=avoid_direct)
        resolution_along(self._contents, along)
        if avoid_direct and along == "length":
            raise ArgumentError("avoid_direct cannot be combined with along='length'")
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
        """The upper and lower bounds from `sources[i]` to `targets[i]`, as `Estimates`.

        With unknown="nan", a pair with an unknown or missing id gives NaN instead of an error.
        """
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
        """A list with the `route` from `sources[i]` to `targets[i]`, for each i."""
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
        """A list with the `next_hop` from `sources[i]` to `targets[i]`, for each i."""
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
        """An array of distances, with a row for each source and a column for each target.

        Without `targets`, the sources are the targets too. A pair with no path gets `unreachable`,
        by default inf. An integer `dtype` rounds the distances, and needs `unreachable` if any pair
        has no path. along="length" sums the second weight, such as metres, along each shortest
        route.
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
        """For each source, the `count` nearest candidates within `max_distance`, as `Nearest`.

        Distances are measured from the source to the candidate.
        """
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
        """Every candidate that is at most `max_distance` from each source, as `Within`.

        Without `candidates`, every vertex is one. If any candidate is a place, the result's
        `vertices` are positions in `candidates` instead of ids. Raises LimitError as soon as it has
        found more than `max_results`.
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
        """For each source, the sum of `values` over the candidates within `max_distance` of it.

        `values` has a number for each candidate, such as the people who live there.
        """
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
        """For every vertex, the nearest of `sources` and the distance from it, as `Reach`.

        It searches the graph once, so it is exact whatever the method.
        """
        return self._sweep(sources, "sources", max_distance, method, threads)

    def distances_to(
        self,
        targets: Any,
        max_distance: float | None = None,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Reach:
        """For every vertex, the nearest of `targets` and the distance to it, as `Reach`.

        It searches the graph once, so it is exact whatever the method.
        """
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
        """The vertex nearest to each point, as `Snapped`. `locate` finds points along edges.

        Raises ArgumentError for a point with no vertex within `max_distance` metres. Unless
        `anywhere` is true, only the largest strongly connected component is considered, so that
        there is a route between any two results.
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
        """The nearest point on an open edge to each longitude and latitude, as `Places`.

            stops = oracle.locate([1.52, 1.54], [42.50, 42.51])
            oracle.matrix(stops), oracle.route(stops[0], stops[1])

        Raises ArgumentError for a point with no edge within `max_distance` metres. Unless
        `anywhere` is true, edges that are cut off from the main road network are passed over,
        except when all the points lie on one such island or nothing else is in range.

        `bearings` fixes the direction of travel. Give for each point None, degrees clockwise from
        north (matched within 45 degrees), or a pair of degrees and tolerance.
        """
        self._method(method)
        limit = checked_distance(max_distance)
        return self._maps.locate(lon, lat, limit, bearings, bool(anywhere), threads)

    def coordinates(
        self, ids: Any, *, method: MethodName = "auto", threads: int | None = None
    ) -> Floats:
        """An array with a row of longitude and latitude for each id or place."""
        self._method(method)
        return self._maps.coordinates(ids)

    def isochrone(
        self, source: Stop, max_distance: float, *, method: MethodName = "auto"
    ) -> dict[str, Any]:
        """The area that can be reached within `max_distance` of `source`, as a GeoJSON dict.

        `max_distance` is in the unit of the weights. The roads in range are found by a search, so
        the method makes no difference.
        """
        self._method(method)
        return self._maps.isochrones(source, [checked_distance(max_distance)])[0]

    def update(
        self,
        sources: Any = None,
        targets: Any = None,
        weights: Any = None,
        *,
        edges: Any = None,
        threads: int | None = None,
    ) -> "Oracle":
        """Return a new oracle with changed weights. This one keeps answering as before.

            oracle.update(sources, targets, weights)    # the edges between these ids
            oracle.update(edges=rows, weights=weights)  # these input rows, counted from 0
            oracle.update(weights=weights)              # every input row

        A weight of inf closes an edge, and a later update can open it again. A pair of ids that has
        no edge gains one. An oracle built with live=True updates quickly; any other is built again
        from its graph.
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

    @cached_property
    def _maps(self) -> "MapQueries":
        # Imported on first use, so that a plain query starts sooner.
        from oracle_core.maps import MapQueries

        return MapQueries(self._engine)

    def _chosen(
        self, name: MethodName, edges: Any, vertices: Any, area: Any, exact: bool = False
    ) -> Method:
        """The named method, or an exact one if the query avoids something or must be exact."""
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

    def _route(self, method: Method, found: NodePath | Trip) -> Route:
        contents = self._contents
        if type(found) is NodePath and contents.geography is None:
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
        return with_directions(route, self._maps.directions(trip, method.network))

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
    """The engine behind an oracle, for this project's own tools and server. Not public."""
    return oracle._engine


def _not_bound_yet(source: int, target: int) -> float:
    """Stands in for the fast path until the first call. A property would cost each call 50 ns."""
    return NONE


def _reopen(path: str, expected_id: str, private: bool = False) -> Oracle:
    oracle = Oracle.open(path, private=private)
    if (found := oracle._contents.container.id) != expected_id:
        raise OracleFileError(f"{path} has changed: its id is {found}, and was {expected_id}")
    return oracle

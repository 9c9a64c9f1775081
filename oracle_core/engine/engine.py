"""The one engine: vertex numbers and places in, distances and paths out.

`Oracle` adds ids to it. The server's other protocols, the exports, the audit and bulk jobs call it
directly, by way of `oracle.engine_of`. Only the engine knows that a graph with turns has more nodes
than vertices. Single answers are whole units of the resolution. Batches are floats, converted
while they are in the cache.
"""

import importlib
import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s, Integers, inverse
from oracle_core.contents import Contents
from oracle_core.engine import matrix, places
from oracle_core.engine.detours.closures import Closures
from oracle_core.engine.detours.finder import Detours, fill_around_direct_arcs
from oracle_core.engine.maps import RoadMap
from oracle_core.engine.methods.avoiding import Avoiding
from oracle_core.engine.methods.base import FEW_SOURCES, FindNearest, FindWithin, Method, Tables
from oracle_core.engine.offers import Offer, offer, offers
from oracle_core.engine.places import BetweenPlaces, Positions, Roads, Stops, as_stops, stop_count
from oracle_core.engine.routes import NO_PATH, Path, Router, Trip
from oracle_core.engine.sweeps import Sweeper, without_zeros
from oracle_core.errors import ArgumentError, MethodUnavailableError, shorten
from oracle_core.graph.ids.columns import as_column
from oracle_core.graph.ids.lookup import Ids
from oracle_core.indexes.geo.index import Geography
from oracle_core.indexes.geo.line import line_of
from oracle_core.options import MethodName


class _Methods(dict[MethodName, Method]):
    """Each is made when it is first asked for."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    def __missing__(self, name: MethodName) -> Method:
        wanted = offer(self._contents, name)
        if name != "auto" and wanted == offer(self._contents, "auto"):
            return self.setdefault(name, self["auto"])
        module, kind = wanted.implementation.split(".")
        make = getattr(importlib.import_module(f"oracle_core.engine.methods.{module}"), kind)
        guide = [] if wanted.guide is None else [self[wanted.guide]]
        return self.setdefault(name, make(self._contents, *guide))


class Engine:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.ids = Ids(contents.graph.ids)
        self.offers: dict[MethodName, Offer] = offers(contents)
        self._expansion = contents.turns and contents.turns.expansion
        # Nothing here refers back to the engine, so an old version's arrays are freed at once.
        self.method: Callable[[MethodName], Method] = _Methods(contents).__getitem__
        self.router = Router(contents, partial(self.method, "exact"))

    def avoiding(self, area: Any = None, **closed: Integers) -> Avoiding:
        """An exact method without an area, and the `tails`, `heads`, `vertices` and `rows` given.

        It may be kept, and shared between threads.
        """
        if area is not None:
            for name, found in zip(("rows", "vertices"), self._areas.touching(area), strict=True):
                closed[name] = np.append(closed.get(name, found[:0]), found)
        return Avoiding(self._detours, Closures(self.contents, **closed))

    def vertices(self, ids: Any, name: str) -> Int32s:
        """`name` is what an error calls the column."""
        return self.ids.vertices(as_column(ids, name))

    @property
    def geography(self) -> Geography:
        if self.contents.geography is None:
            raise MethodUnavailableError("the graph has no coordinates: build with --coordinates")
        return self.contents.geography

    @cached_property
    def roads(self) -> Roads:
        return Roads(self.contents)

    @cached_property
    def map(self) -> RoadMap:
        return RoadMap(self.contents, self.geography, self.roads)

    # One pair

    def bounds(self, method: Method, source: int, target: int) -> tuple[int, int]:
        """The distance and its lower bound. Both are INFINITY where there is no path."""
        return method.bounds(source, self._sink(target))

    def path(self, method: Method, source: int, target: int) -> Path:
        return self.router.path(method, source, self._sink(target))

    def line(self, route: Path | Trip) -> Floats:
        """Rows of longitude and latitude, bends included."""
        if isinstance(route, Trip) and (route.first or route.last):
            return self.map.trace(self.map.walk(route, None)).line
        path = route.path if isinstance(route, Trip) else route
        return line_of(self.geography, path.vertices, path.rows)

    def trip(self, method: Method, source: int | Positions, target: int | Positions) -> Trip:
        """Each stop is a vertex or one place."""
        if isinstance(source, int) and isinstance(target, int):
            return self.router.whole(self.path(method, source, target))
        sources, targets = self._ends(method, as_stops(source), as_stops(target))
        one, other, is_direct = self.roads.best_pair(method, sources, targets)
        if one == NONE:
            return self.router.whole(NO_PATH)
        nodes = int(sources.node[one]), int(targets.node[other])
        path = None if is_direct else self.router.path(method, *nodes)
        trip = self.router.trip(self.roads, sources, one, path, targets, other)
        if not method.always_exact:
            bounds = np.empty((2, 1))
            self.fill_bounds(method, as_stops(source), as_stops(target), bounds)
            trip = trip._replace(
                path=trip.path._replace(is_shortest=bool(trip.distance == bounds[1, 0]))
            )
        return trip

    def shortest_trips(
        self, method: Method, source: int | Positions, target: int | Positions, count: int
    ) -> list[Trip]:
        closures = method.closures if isinstance(method, Avoiding) else Closures(self.contents)
        fresh = Avoiding(self._detours, closures)
        ends = self._ends(fresh, as_stops(source), as_stops(target))
        if isinstance(source, int) and source == target:
            count = 1
        return list(itertools.islice(self.router.trips_by_weight(self.roads, fresh, *ends), count))

    def next_hop(
        self, method: Method, source: int | Positions, target: int | Positions, previous: int = NONE
    ) -> int:
        """NONE at the target, where there is no path, and where no vertex lies on the way."""
        if previous != NONE and isinstance(source, int):
            arrival = self._arrival(previous, source)
            if self._expansion is not None and source != target:
                source = arrival
        if isinstance(source, int) and isinstance(target, int):
            if self._expansion is None:
                return method.next_hop(source, target)
            hop = NONE if source == target else method.next_hop(source, self._sink(target))
            return NONE if hop == NONE else int(self._expansion.vertex[hop])
        trip = self.trip(method, source, target)
        onward = trip.path.vertices[trip.first is None :]
        return int(onward[0]) if len(onward) else NONE

    def all_next_hops(
        self, method: Method, source: int | Positions, target: int | Positions
    ) -> Int32s:
        """Every neighbour that begins a shortest route. `method` is exact."""
        if isinstance(source, Positions):
            nowhere = np.full(1, NONE, np.int32)
            ways = source._replace(along=nowhere), source._replace(against=nowhere)
            trips = [self.trip(method, way, target) for way in ways]
            least = min(trip.distance for trip in trips)
            return np.unique(
                np.concatenate([t.path.vertices[:1] for t in trips if t.distance == least])
            )
        arcs, stops = method.network.arcs, as_stops(target)
        span = np.arange(arcs.first_out[source], arcs.first_out[source + 1])
        span = span[method.network.row[span] != NONE]
        if isinstance(method, Avoiding):
            span = span[~method.mask.arc[span]]
        nodes, weights = arcs.head[span], arcs.weight[span].astype(np.int64)
        rest = self._units_to(method, np.append(nodes, np.int32(source)), stops)
        tight = (
            np.isclose(weights + rest[:-1], rest[-1], 1e-12, 0)
            if rest.dtype.kind == "f"
            else weights + rest[:-1] == rest[-1]
        )
        tight &= rest[-1] < INFINITY and not (isinstance(target, int) and source == target)
        if (free := np.flatnonzero(tight & (weights == 0))).size:
            # An edge of no weight may lead only back again.
            closures = method.closures if isinstance(method, Avoiding) else Closures(self.contents)
            closures = replace(closures, vertices=np.append(closures.vertices, np.int32(source)))
            if self._expansion is None:
                tight[free] = (
                    self._units_to(Avoiding(self._detours, closures), nodes[free], stops)
                    <= rest[-1]
                )
        return np.unique(self._vertex_of(nodes[tight]))

    # Many pairs

    def fill_distances(self, method: Method, sources: Stops, targets: Stops, out: Floats) -> None:
        """`out` has one row."""
        if isinstance(sources, Positions) or isinstance(targets, Positions):
            ends = self._ends(method, sources, targets)
            between = self._between(method, *places.pairs_of_ends(*ends))
            out[0] = places.best_of(*ends, between).distance
        else:
            self._between(method, sources, self._sinks(targets), out[0])

    def fill_bounds(self, method: Method, sources: Stops, targets: Stops, out: Floats) -> None:
        """`out` has rows for the distance, its lower bound and, if any more, whether they agree."""
        ends = None
        if isinstance(sources, Positions) or isinstance(targets, Positions):
            ends = self._ends(method, sources, targets)
            sources, targets = places.pairs_of_ends(*ends)
        else:
            targets = self._sinks(targets)
        units = np.empty((2, len(sources)), np.int64)
        method.fill_bounds(sources, targets, *units)
        for bound, row in zip(units, out, strict=False):
            if ends is None:
                self.contents.resolution.to_floats(bound, row)
            else:
                row[:] = places.best_of(*ends, self.contents.resolution.to_floats(bound)).distance
        out[2:] = units[0] == units[1] if ends is None else out[0] == out[1]

    def fill_lengths(self, method: Method, sources: Stops, targets: Stops, out: Floats) -> None:
        """The second weight, along the routes that are best in the first."""
        metres = matrix.resolution_along(self.contents, "length")
        if not method.always_exact:
            raise MethodUnavailableError("along='length' needs exact routes: use method 'exact'")
        starts, ends = self._ends(method, sources, targets)
        between = self._between(method, *places.pairs_of_ends(starts, ends))
        best = places.best_of(starts, ends, between)
        one, other = (column[best.one != NONE] for column in (best.one, best.other))
        units = np.empty(len(one), np.int64)
        method.fill_lengths(starts.node[one], ends.node[other], units)
        out[0] = places.lengths_of(starts, ends, best, metres.to_floats(units))

    def fill_without_direct(
        self, method: Method, sources: Stops, targets: Stops, out: Floats
    ) -> None:
        """Each pair's distance without the edges between its own two ends. `method` is exact."""
        if isinstance(sources, Positions) or isinstance(targets, Positions):
            raise ArgumentError("avoid_direct is for pairs of vertices, not places")
        avoiding = method if isinstance(method, Avoiding) else self.avoiding()
        units = np.full(len(sources), NONE, np.int64)
        if self._expansion is None:
            with self._detours.scratch() as scratch:
                graph, mask = avoiding.both_ways, avoiding.mask
                fill_around_direct_arcs(graph, mask, scratch, sources, targets, units)
        else:
            closures = avoiding.closures
            for pair, (source, target) in enumerate(zip(sources, targets, strict=True)):
                ends = np.append(closures.tails, source), np.append(closures.heads, target)
                alone = Avoiding(self._detours, replace(closures, tails=ends[0], heads=ends[1]))
                units[pair], _ = self.bounds(alone, int(source), int(target))
        apart = np.flatnonzero(units == NONE)
        usual = np.empty(len(apart), np.int64)
        method.fill_distances(sources[apart], targets[apart], usual)
        units[apart] = usual
        self.contents.resolution.to_floats(units, out[0])

    # Every source with every target

    def matrix(
        self,
        method: Method,
        sources: Stops,
        targets: Stops,
        along: str = "weight",
        dtype: DTypeLike = "float64",
        unreachable: float | None = None,
        threads: int | None = 1,
    ) -> NDArray[Any]:
        return matrix.matrix(
            *self._tables(method, sources, targets), dtype, unreachable, along, threads
        )

    def prepare_nearest(
        self, method: Method, sources: Stops, candidates: Stops, limit: float
    ) -> tuple[FindNearest, Int32s]:
        """A finder for `ranges.nearest`, and the sources to give it."""
        tables, rows, columns = self._tables(method, sources, candidates)
        kind = Tables if len(rows) <= FEW_SOURCES else type(tables)
        return kind.prepare_nearest(tables, columns, limit), rows

    def prepare_within(
        self, method: Method, sources: Stops, candidates: Stops | None, limit: float
    ) -> tuple[FindWithin, Int32s]:
        """The same for a range. With no candidates, they are all the vertices, by rising id."""
        everyone = self.ids.sorted_vertices if candidates is None else candidates
        tables, rows, columns = self._tables(method, sources, everyone)
        if candidates is None:
            return tables.prepare_within_all(columns, limit), rows
        kind = Tables if len(rows) <= FEW_SOURCES else type(tables)
        return kind.prepare_within(tables, columns, limit), rows

    # The whole graph

    def sweep(self, stops: Stops, limit: float, backwards: bool) -> tuple[Floats, Int64s]:
        """By vertex: the distance from the nearest stop, or to it, and that stop's position."""
        resolution = self.contents.resolution
        ends = self.roads.ends(self.method("exact"), stops, arriving=backwards)
        # Whole units go into the search. What is left of a unit only breaks its ties.
        rest, start = np.modf(ends.cost * resolution.divisor / resolution.multiplier)
        order = np.argsort(rest, kind="stable")
        sweeper = self._detours.backward if backwards else self._forward
        units, end = sweeper.nearest(
            ends.node[order], start[order].astype(np.int64), resolution.units_within(limit)
        )
        everyone = self.ids.sorted_vertices
        nodes = everyone if backwards else self._sinks(everyone)
        distances, end = resolution.to_floats(units.take(nodes)), end.take(nodes)
        stop = np.repeat(np.arange(stop_count(stops)), np.diff(ends.first))
        nearest = np.append(stop[order], NONE).take(end)
        if rest.any():
            distances += np.append(rest[order], 0).take(end) * resolution.value
            nearest[distances > limit], distances[distances > limit] = NONE, np.inf
        return distances, nearest

    def forwarding(self, method: Method) -> Callable[[int], Int32s]:
        """For a destination, the next hop from every vertex. Both go by rising id.

        An exact method takes the lowest of equal hops, so its table depends on the graph alone.
        """
        if self._expansion is not None:
            raise MethodUnavailableError(
                "with turns, a next hop depends on the vertex before, so no forwarding table can "
                "hold it: use next_hop with `previous`, or build with --no-turns"
            )
        routers = self.ids.sorted_vertices
        rank = inverse(routers)
        if method.always_exact:
            sweeper = Sweeper(without_zeros(method.incoming[0]))
            return lambda destination: sweeper.lowest_parents(destination, rank).take(routers)

        def hops_to(destination: int) -> Int32s:
            hops = np.empty(len(routers), np.int32)
            method.fill_next_hops(routers, np.full(len(routers), destination, np.int32), hops)
            return np.where(hops == NONE, hops, rank[hops])

        return hops_to

    def neighbours(self, vertex: int) -> tuple[Int32s, Int64s, Int32s]:
        """By rising id: each neighbour, and the weight and row of the lightest open edge to it."""
        graph = self.contents.graph
        arcs = np.arange(graph.arcs.first_out[vertex], graph.arcs.first_out[vertex + 1])
        arcs = arcs[np.argsort(self.ids.ids_of(graph.arcs.head[arcs]))]
        return graph.arcs.head[arcs], graph.arcs.weight[arcs].astype(np.int64), graph.row[arcs]

    def _sink(self, vertex: int) -> int:
        return vertex if self._expansion is None else int(self._expansion.sink[vertex])

    def _sinks(self, vertices: Int32s) -> Int32s:
        return vertices if self._expansion is None else self._expansion.sink.take(vertices)

    def _vertex_of(self, nodes: Int32s) -> Int32s:
        return nodes if self._expansion is None else self._expansion.vertex.take(nodes)

    def _arrival(self, previous: int, vertex: int) -> int:
        """The node of one who has come by the lightest edge from `previous`."""
        arcs = self.contents.network.arcs
        span = np.arange(arcs.first_out[previous], arcs.first_out[previous + 1])
        span = span[
            (self._vertex_of(arcs.head[span]) == vertex) & (self.contents.network.row[span] != NONE)
        ]
        if len(span) == 0:
            ends = (shorten(str(self.ids.id_of(end))) for end in (previous, vertex))
            raise ArgumentError("previous: no open edge leads from {} to {}".format(*ends))
        return int(arcs.head[span[arcs.weight[span].argmin()]])

    def _ends(
        self, method: Method, sources: Stops, targets: Stops
    ) -> tuple[places.Ends, places.Ends]:
        return self.roads.ends(method, sources, False), self.roads.ends(method, targets, True)

    def _between(
        self, method: Method, sources: Int32s, targets: Int32s, out: Floats | None = None
    ) -> Floats:
        units = np.empty(len(sources), np.int64)
        method.fill_distances(sources, targets, units)
        return self.contents.resolution.to_floats(units, out)

    def _units_to(self, method: Method, nodes: Int32s, target: Stops) -> NDArray[Any]:
        """From some nodes to one stop: integers, unless it is a place."""
        ends, resolution = self.roads.ends(method, target, arriving=True), self.contents.resolution
        units = np.empty((len(nodes), len(ends.node)), np.int64)
        method.fill_distances(
            np.repeat(nodes, len(ends.node)), np.tile(ends.node, len(nodes)), units.reshape(-1)
        )
        totals = units + ends.cost / resolution.value if ends.cost.any() else units
        return np.asarray(totals.min(axis=1, initial=INFINITY))

    def _tables(
        self, method: Method, sources: Stops, targets: Stops
    ) -> tuple[Tables, Int32s, Int32s]:
        if isinstance(sources, Positions) or isinstance(targets, Positions):
            rows, columns = (
                np.arange(stop_count(side), dtype=np.int32) for side in (sources, targets)
            )
            return BetweenPlaces(self.roads, method, sources, targets), rows, columns
        return method, sources, self._sinks(targets)

    @cached_property
    def _detours(self) -> Detours:
        return Detours(self.method("exact"), self.offers["exact"].searches)

    @cached_property
    def _areas(self) -> Any:
        # Shapely takes a while to load, and few queries need it.
        from oracle_core.engine.detours.area import Areas

        return Areas(self.roads.topology, self.geography)

    @cached_property
    def _forward(self) -> Sweeper:
        return Sweeper(self.contents.network.arcs)

"""Queries about one pair of stops, or one vertex."""

import itertools
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from oracle_core.base.arguments import whole_number
from oracle_core.base.arrays import NONE
from oracle_core.conditions import Conditions
from oracle_core.engine import hops, pairs
from oracle_core.engine.fast_path import fast_distance_for
from oracle_core.engine.methods.base import Method
from oracle_core.engine.places import as_stops
from oracle_core.engine.ties import Ties
from oracle_core.options import MethodName
from oracle_core.queries.base import Id, Queries, Stop
from oracle_core.results import (
    Estimate,
    Neighbors,
    Route,
)

if TYPE_CHECKING:
    pass

_PLAIN_IDS = int, str


class PairQueries(Queries):
    def distance(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> float:
        """The distance from `source` to `target`, or inf if there is no path.

        If the method is approximate, this is an upper bound, and `estimate` gives a lower bound
        too. See `help(Oracle)` for `method` and the conditions.
        """
        if conditions:
            return self.under(**conditions).distance(source, target, method=method)
        if method == "auto" and type(source) is int and type(target) is int:
            if (fast_distance := self._fast_distance) is None:
                fast_distance = self._fast_distance = fast_distance_for(self._contents)
            try:
                distance = fast_distance(source, target)
                if distance >= 0.0:
                    return distance
            except OverflowError:
                pass
        chosen = self._method(method)
        if type(source) in _PLAIN_IDS and type(target) in _PLAIN_IDS and not chosen.follows_trips:
            vertex = self._ids.vertex
            upper, _ = self._engine.bounds(chosen, vertex(source), vertex(target))
            return self._contents.resolution.to_float(upper)
        return self._bounds(chosen, source, target)[0]

    def estimate(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> Estimate:
        """The distance as an `Estimate`: an upper bound, a lower bound, and whether they agree."""
        self = self.under(**conditions) if conditions else self
        chosen = self._method(method)
        return Estimate(*self._bounds(chosen, source, target))

    def next_hop(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        previous: Id | None = None,
        **conditions: Unpack[Conditions],
    ) -> int | str | None:
        """The id of the next vertex on the way from `source` to `target`.

        Returns None at the target, if there is no path, or if a place is reached without passing
        another vertex. Following the hops always arrives, and never loops. On a graph with turn
        rules, pass the vertex that the traveller came from as `previous`.
        """
        self = self.under(**conditions) if conditions else self
        chosen = self._method(method)
        before = NONE if previous is None else self._ids.vertex(previous)
        hop = hops.next_hop(self._engine, chosen, self._stop(source), self._stop(target), before)
        return None if hop == NONE else self._ids.id_of(hop)

    def all_next_hops(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> list[Any]:
        """A sorted list of every neighbour at which a shortest route can begin. Always exact."""
        self = self.under(**conditions) if conditions else self
        chosen = self._exact(method)
        found = hops.all_next_hops(self._engine, chosen, self._stop(source), self._stop(target))
        return sorted(self._ids.ids_of(found).tolist())

    def route(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> Route:
        """A `Route` from `source` to `target`, each a vertex id or a `Place` from `locate`.

            route = oracle.route("a", "z", avoid_edges=[("b", "c")])
            route.vertices, route.edges, route.distance

        If there is no path, `vertices` and `edges` are empty and `distance` is inf. On a graph with
        coordinates, the route also has its line in `coordinates` and directions in `steps`.

        `route.exact` says whether it is proven to be a shortest route. It always is, unless the
        method is approximate.
        """
        self = self.under(**conditions) if conditions else self
        chosen = self._method(method)
        if type(source) in _PLAIN_IDS and type(target) in _PLAIN_IDS and not chosen.follows_trips:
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
        **conditions: Unpack[Conditions],
    ) -> list[Route]:
        """A list of the `count` shortest routes, shortest first, or fewer if there are no more.

        No route passes a vertex twice. On a graph with turn rules a route may have to, and then it
        takes no edge twice. The answer is exact whatever the method.
        """
        self = self.under(**conditions) if conditions else self
        chosen = self._exact(method)
        ends, count = (self._stop(source), self._stop(target)), whole_number("count", count, 1)
        return [
            self._route(chosen, trip) for trip in self._engine.shortest_trips(chosen, *ends, count)
        ]

    def count_routes(
        self,
        source: Stop,
        target: Stop,
        *,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> int:
        """How many routes tie for shortest: 0 if there is no path. It is exact, however large.

        Routes differ if they pass different vertices, so parallel edges give no further ones.
        """
        return self.under(**conditions)._ties(source, target, method).count()

    def all_routes(
        self,
        source: Stop,
        target: Stop,
        limit: int = 1000,
        *,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> list[Route]:
        """A list of the routes that `count_routes` counts: the first `limit`, in order of ids."""
        view, limit = self.under(**conditions), whole_number("limit", limit, 1)
        trips = itertools.islice(view._ties(source, target, method).trips(), limit)
        return [view._route(view._method("exact"), trip) for trip in trips]

    def neighbors(
        self, vertex: Id, *, method: MethodName = "auto", **conditions: Unpack[Conditions]
    ) -> Neighbors:
        """The vertices that one edge leads to from `vertex`, with those edges' weights and rows."""
        self = self.under(**conditions) if conditions else self
        chosen = self._exact(method)
        heads, units, rows = hops.neighbours(self._engine, chosen, self._ids.vertex(vertex))
        weights = self._contents.resolution.to_floats(units)
        return Neighbors(self._ids.ids_of(heads), weights, rows.astype(np.int64))

    def _ties(self, source: Stop, target: Stop, method: MethodName) -> Ties:
        return Ties(self._engine, self._exact(method), self._stop(source), self._stop(target))

    def _bounds(self, method: Method, source: Stop, target: Stop) -> tuple[float, float, bool]:
        one, other = self._stop(source), self._stop(target)
        if isinstance(one, int) and isinstance(other, int) and not method.follows_trips:
            upper, lower = self._engine.bounds(method, one, other)
            to_float = self._contents.resolution.to_float
            return to_float(upper), to_float(lower), upper == lower
        out = np.empty((3, 1))
        pairs.fill_bounds(self._engine, method, as_stops(one), as_stops(other), out)
        return float(out[0, 0]), float(out[1, 0]), bool(out[2, 0])

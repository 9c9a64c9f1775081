"""`Engine` answers queries in vertex numbers and places. `Oracle` wraps it and adds ids.

The modules `pairs`, `ranges` and `hops` hold more queries on it. The server, the exports and the
tools reach it through `oracle.engine_of`. Single distances are integers, in units of the file's
resolution. Batches are floats, converted a chunk at a time while the chunk is in the CPU's cache.
"""

import copy
import importlib
import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from oracle_core.base.arrays import NONE, Floats, Int32s
from oracle_core.contents import Contents
from oracle_core.engine import matrix
from oracle_core.engine.between_places import BetweenPlaces, best_of, pairs_of_ends
from oracle_core.engine.detours.closures import Closures
from oracle_core.engine.detours.finder import Detours
from oracle_core.engine.methods.avoiding import Avoiding
from oracle_core.engine.methods.base import Method, Tables
from oracle_core.engine.methods.travelling import Travelling
from oracle_core.engine.offers import Offer, offer, offers
from oracle_core.engine.places import (
    Ends,
    Positions,
    Roads,
    Spot,
    Stops,
    as_stops,
    stop_count,
)
from oracle_core.engine.routes import Path, Router, Trip
from oracle_core.graph.ids.columns import as_column
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.network import Network
from oracle_core.options import MethodName


class _Methods(dict[MethodName, Method]):
    """The methods by name. Each is imported and made on first use."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    def __missing__(self, name: MethodName) -> Method:
        wanted = offer(self._contents, name)
        if name != "auto" and wanted == offer(self._contents, "auto"):
            return self.setdefault(name, self["auto"])
        if wanted.is_deferred:
            from oracle_core.indexing import completed

            return self.setdefault(name, _Methods(completed(self._contents))[name])
        module, kind = wanted.implementation.split(".")
        make = getattr(importlib.import_module(f"oracle_core.engine.methods.{module}"), kind)
        guide = [] if wanted.guide is None else [self[wanted.guide]]
        return self.setdefault(name, make(self._contents, *guide))


class Engine:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.ids = Ids(contents.ids)
        self.offers: dict[MethodName, Offer] = offers(contents)
        self.expansion = contents.turns and contents.turns.expansion
        # Nothing here refers back to the engine, so an old version's arrays are freed at once.
        self.method: Callable[[MethodName], Method] = _Methods(contents).__getitem__
        self.router = Router(contents, partial(self.method, "exact"))
        self.closures: Closures | None = None
        """What a view avoids. Every method of a view is the same exact one."""
        self.travel: Travelling | None = None
        """The one method of a view that has a time, or that minimizes length."""
        self.memo: dict[Any, Any] = {}
        """What such views have worked out about this engine, and share."""
        self._base: Engine | None = None
        self._plain: Engine | None = None

    def without(self, closures: Closures) -> "Engine":
        """A view that avoids just `closures`. It shares all else with this engine."""
        base = self._base or self
        view = Engine.__new__(Engine)
        view.contents, view.ids, view.offers = base.contents, base.ids, base.offers
        view.expansion, view.router, view._base = base.expansion, base.router, base
        view.closures, view.travel, view.memo, view._plain = closures, None, {}, None
        view.roads, view.detours = base.roads, base.detours
        view.method = partial(_only, Avoiding(base.detours, view.closures), base.offers)
        return view

    def travelling(self, method: Travelling) -> "Engine":
        """A view in which `method` answers everything."""
        view = copy.copy(self)
        view.travel, view._plain = method, self
        view.method = partial(_only, method, self.offers)
        return view

    @property
    def plain(self) -> "Engine":
        """This engine without its `travel`."""
        return self._plain or self

    @property
    def network(self) -> Network:
        """The routing graph, with only the arcs that are open."""
        if self.travel is not None:
            self.travel.refuse()
        return self.contents.network if self.closures is None else self.method("auto").open.network

    def also_avoiding(self, method: Method, **more: int) -> Avoiding:
        """A new method that avoids what `method` does, and one more vertex or edge."""
        if isinstance(method, Travelling):
            method.refuse()
        closures = method.closures if isinstance(method, Avoiding) else Closures(self.contents)
        grown: dict[str, Any] = {
            name: np.append(getattr(closures, name), np.int32(one)) for name, one in more.items()
        }
        return Avoiding(self.detours, replace(closures, **grown) if more else closures)

    def vertices(self, ids: Any, name: str) -> Int32s:
        """The vertex numbers of a column of ids. `name` is what an error calls the column."""
        return self.ids.vertices(as_column(ids, name))

    @cached_property
    def roads(self) -> Roads:
        return Roads(self.contents)

    def bounds(self, method: Method, source: int, target: int) -> tuple[int, int]:
        """The distance and its lower bound. Both are INFINITY where there is no path."""
        return method.bounds(source, target if self.expansion is None else self.sink(target))

    def path(self, method: Method, source: int, target: int) -> Path:
        return self.router.path(method, source, source if source == target else self.sink(target))

    def trip(self, method: Method, source: int | Positions, target: int | Positions) -> Trip:
        """A route between two stops. A stop is a vertex or one place."""
        if method.follows_trips and isinstance(method, Travelling):
            return method.trip(as_stops(source), as_stops(target))
        if isinstance(source, int) and isinstance(target, int):
            return self.router.whole(self.path(method, source, target))
        trip = self.router.between(self.roads, method, _spot(source), _spot(target))
        if not method.always_exact and trip.distance < np.inf:
            sources, targets = self.ends(method, as_stops(source), as_stops(target))
            nodes_of_ends = pairs_of_ends(sources, targets)
            upper, lower = np.empty((2, len(nodes_of_ends[0])), np.int64)
            method.fill_bounds(*nodes_of_ends, upper, lower)
            least = best_of(sources, targets, self.contents.resolution.to_floats(lower))
            trip = trip.judged_by(least.distance[0])
        return trip

    def shortest_trips(
        self, method: Method, source: int | Positions, target: int | Positions, count: int
    ) -> list[Trip]:
        fresh = self.also_avoiding(method)
        ends = self.ends(fresh, as_stops(source), as_stops(target))
        if isinstance(source, int) and source == target:
            count = 1
        trips = list(itertools.islice(self.router.trips_by_weight(self.roads, fresh, *ends), count))
        return [trip.judged_by(trips[0].distance) for trip in trips]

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
        tables = self.tables(method, sources, targets)
        return matrix.matrix(*tables, dtype, unreachable, along, threads)

    def weights_and_lengths(self, method: Method, sources: Stops, targets: Stops) -> Floats:
        """The matrix of weights and the matrix of lengths, computed in one pass."""
        if isinstance(method, Travelling):
            return method.weights_and_lengths(sources, targets)
        return BetweenPlaces(self.roads, method, sources, targets).weights_and_lengths()

    def sink(self, vertex: int) -> int:
        """The node at which routes to a vertex end. Routes from vertex v start at node v."""
        return vertex if self.expansion is None else int(self.expansion.sink[vertex])

    def sinks(self, vertices: Int32s) -> Int32s:
        return vertices if self.expansion is None else self.expansion.sink.take(vertices)

    def vertex_of(self, nodes: Int32s) -> Int32s:
        return nodes if self.expansion is None else self.expansion.vertex.take(nodes)

    def ends(self, method: Method, sources: Stops, targets: Stops) -> tuple[Ends, Ends]:
        return self.roads.ends(method, sources, False), self.roads.ends(method, targets, True)

    def tables(
        self, method: Method, sources: Stops, targets: Stops
    ) -> tuple[Tables, Int32s, Int32s]:
        """What computes a matrix between these stops, and the rows and columns to ask it for."""
        if method.follows_trips or isinstance(sources, Positions) or isinstance(targets, Positions):
            rows, columns = (
                np.arange(stop_count(side), dtype=np.int32) for side in (sources, targets)
            )
            if isinstance(method, Travelling):
                return method.tables(sources, targets), rows, columns
            return BetweenPlaces(self.roads, method, sources, targets), rows, columns
        return method, sources, self.sinks(targets)

    @cached_property
    def detours(self) -> Detours:
        return Detours(self.method("exact"), self.offers["exact"].searches)


def _only(method: Method, known: dict[MethodName, Offer], name: MethodName) -> Method:
    if name not in known:
        offer(method.contents, name)
    return method


def _spot(stop: int | Positions) -> Spot:
    if isinstance(stop, int):
        return NONE, NONE, 0.0, stop
    return stop.along.item(), stop.against.item(), stop.share.item(), stop.vertex.item()

"""`Matcher` takes a trace through the stages, and `Matched` is what comes out."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool
from oracle_core.engine.places import Positions
from oracle_core.errors import ArgumentError
from oracle_core.indexes.geo.snap import metres_between
from oracle_core.maps.matching import placing
from oracle_core.maps.matching.fixes import Fixes, checked_fixes
from oracle_core.maps.matching.observations import (
    CANDIDATES,
    OBSERVATION,
    Table,
    observe,
    plan_steps,
)
from oracle_core.maps.matching.placing import EDGE, PART, PLACE, Line
from oracle_core.maps.matching.roads import Roads
from oracle_core.maps.matching.search import Candidates, new_search
from oracle_core.maps.matching.viterbi import (
    PIECE,
    STATE,
    Trellis,
    advance,
)
from oracle_core.maps.points import requests_of
from oracle_core.maps.roadmap import RoadMap
from oracle_core.maps.trace import Walk
from oracle_core.results import Route
from oracle_core.stops import Places, places_at

_CANDIDATES_OF = attrgetter(*Candidates._fields)
_SAMPLED_EDGES = 1024
_NOWHERE = np.array((*[np.nan] * 3, 0, *[np.nan] * 3, *[NONE] * 5, 0), PLACE)
_NO_VERTEX = np.array(NONE, np.int32)


@dataclass(slots=True, eq=False, kw_only=True)
class Matched:
    """A trace on the roads.

    routes        A `Route` for each unbroken part, in order.
    distance      The sum of their weights.
    length        The sum of their second weights, or None if the graph has none.
    confidence    From 0 to 1: the share of the fixes that fit their road well, and no other.
    confidences   The same for each route.
    legs          If `leg_ends` was given: each route as a list of routes, cut at those fixes.

    The rest have an element for each fix. One that was dropped has NaN, or -1 in `parts`.

    places        Where it lies on its route, facing the way that the vehicle went.
    parts         The position of that route in `routes`.
    distances     The weight of the route up to there.
    lengths       The same for the second weight, or None.
    alternatives  How many other roads were nearly as likely, by the trace up to there.
    """

    routes: list[Route]
    distance: float
    length: float | None
    confidence: float
    confidences: list[float]
    legs: list[list[Route]] | None
    places: Places
    parts: Int64s
    distances: Floats
    lengths: Floats | None
    alternatives: Int64s


class Matcher:
    """Threads may share it."""

    def __init__(self, roadmap: RoadMap) -> None:
        self._map, self._locator, engine = roadmap, roadmap.locator(), roadmap.engine
        stretches, access = self._locator.stretches, self._locator.access
        roads = Roads(roadmap.geography, stretches, access, _pace(roadmap))
        self._has_lengths = engine.contents.length_resolution is not None
        lengths = engine.contents.metric.length if self._has_lengths else access.weight
        self._searches = Pool(partial(_bound_search, roads))
        # Working out the arguments' types on each call would take longer than a short trace does.
        column, table, positions = np.empty(1), np.empty((1, 1)), np.empty(1, np.int64)
        fixes, line = Fixes(table, column, column, positions, 0.0), Line(table, positions, column)
        walk, trellis = Walk(np.empty((1, 1), np.int32), table), _new_trellis(0)
        found, places, parts, edges = (np.empty(1, k) for k in (OBSERVATION, PLACE, PART, EDGE))
        self._observe = bind(observe, like=(fixes, found, table))
        self._plan_steps = bind(plan_steps, like=(fixes, found, np.empty(1, np.int32)))
        self._choose = bind(placing.choose, like=(trellis, found, places, parts))
        self._lay_out = bind(
            placing.lay_out,
            roads,
            paces := engine.roads.paces,
            lengths.astype(np.float64, copy=False),
            like=(trellis.pieces, trellis.states, parts, walk, edges),
        )
        self._place = bind(
            placing.place, paces, like=(fixes, trellis, found, 0, walk, edges, line, 0, places)
        )

    def match(
        self,
        lon: Any,
        lat: Any,
        times: Any,
        accuracy: Any,
        max_gap: Any,
        bearings: Any,
        approaches: Any,
        leg_ends: Any,
    ) -> Matched:
        requests = requests_of(lon, lat, 0.0, bearings, approaches)
        fixes, count = checked_fixes(requests, times, accuracy, max_gap), len(requests)
        kept, found = fixes.positions, np.empty(count, OBSERVATION)
        is_cut = None if leg_ends is None else _marked(leg_ends, count)[kept]
        found = found[: self._observe(fixes, found, requests)]
        near = self._locator.locate(requests[: len(found)], True, CANDIDATES)
        candidates = Candidates(*_CANDIDATES_OF(near))
        found = found[: self._plan_steps(fixes, found, near.row)]

        places = _NOWHERE.repeat(len(kept))
        trellis, parts = self._viterbi(found, candidates), np.empty(len(found), PART)
        parts = parts[: self._choose(trellis, found, places, parts) if len(found) else 0][::-1]
        routes, legs, confidences = [], [], []
        for number in range(len(parts)):
            heed_deadline()
            part = parts[number : number + 1].copy()
            sureness, first, last, _, _ = part.item()
            own = found[first : last + 1]
            route, walk, edges = self._route(fixes, trellis, own, part, number, places)
            span = slice(own["first"].item(0), own["end"].item(-1))
            routes.append(route)
            confidences.append(sureness / (span.stop - span.start))
            if is_cut is not None:
                legs.append(self._legs(walk, edges, places[span], is_cut[span]))
        if len(kept) < count:
            known, places = places, _NOWHERE.repeat(count)
            places[kept] = known
        return Matched(
            routes=routes,
            distance=sum((route.distance for route in routes), 0.0),
            length=sum((route.length or 0 for route in routes), 0.0) if self._has_lengths else None,
            confidence=sum(parts["sureness"].tolist()) / max(len(kept), 1),
            confidences=confidences,
            legs=None if is_cut is None else legs,
            places=self._places(places),
            parts=places["part"].astype(np.int64),
            distances=places["weight"].copy(),
            lengths=places["length"].copy() if self._has_lengths else None,
            alternatives=places["alternatives"].astype(np.int64),
        )

    def _viterbi(self, found: Table, candidates: Candidates) -> Trellis:
        trellis, done, search = _new_trellis(len(found)), 0, self._searches.borrow()
        while done < len(found):
            heed_deadline()
            done, lacks_states, lacks_pieces = search(found, candidates, trellis, done)
            if lacks_states:
                trellis = trellis._replace(states=_doubled(trellis.states))
            if lacks_pieces:
                trellis = trellis._replace(pieces=_doubled(trellis.pieces))
        self._searches.give_back(search)
        return trellis

    def _route(
        self, fixes: Fixes, trellis: Trellis, found: Table, part: Table, number: int, places: Table
    ) -> tuple[Route, Walk, Table]:
        """One part's route. Its fixes' `places` are filled in too."""
        *_, size, dropped = part.item()
        walk, edges = Walk(np.empty((4, size), np.int32), np.empty((4, size))), np.empty(size, EDGE)
        last = trellis.states[found["state"].item(-1) :]
        self._lay_out(trellis.pieces, last, part, walk, edges)
        trace = self._map.atlas.tracer.trace(walk)
        line = Line(trace.line, trace.first_point, np.empty(len(trace.line)))
        self._place(fixes, trellis, found, dropped, walk, edges, line, number, places)
        return self._map.route_along(walk, trace=trace), walk, edges

    def _legs(self, walk: Walk, edges: Table, places: Table, is_cut: Bools) -> list[Route]:
        inner = places[1:-1][is_cut[1:-1] & (places["part"][1:-1] != NONE)]
        legs = []
        for start, end in pairwise([places[0], *inner, places[-1]]):
            heed_deadline()
            legs.append(self._map.route_along(placing.leg_between(walk, edges, start, end)))
        return legs

    def _places(self, places: Table) -> Places:
        columns = [places[name].copy() for name in ("along", "against", "share")]
        positions = Positions(columns[0], columns[1], columns[2], _NO_VERTEX.repeat(len(places)))
        lon, lat, moved = [places[name].copy() for name in ("lon", "lat", "moved")]
        return places_at(self._map.engine, positions, lon, lat, moved, places["row"])


def _marked(leg_ends: Any, count: int) -> Bools:
    ends, is_cut = np.asarray(leg_ends), np.zeros(count, np.bool_)
    if ends.size and (ends.dtype.kind not in "iu" or ends.min() < 0 or ends.max() >= count):
        raise ArgumentError(f"leg_ends must be positions of fixes, from 0 to {count - 1:,}")
    is_cut[ends.astype(np.int64)] = True
    return is_cut


def _pace(roadmap: RoadMap) -> float:
    """The median of metres for a unit of weight, over some edges."""
    contents = roadmap.engine.contents
    some = slice(None, None, len(contents.topology.tail) // _SAMPLED_EDGES + 1)
    metres = metres_between(*(roadmap.geography.points[end[some]] for end in contents.topology[:2]))
    weights = contents.metric.weight[some]
    is_usable = (metres > 0) & (weights > 0) & (weights < np.inf)
    return float(np.median(metres[is_usable] / weights[is_usable])) if is_usable.any() else 0.0


def _new_trellis(count: int) -> Trellis:
    states, pieces = np.empty(8 * count + 64, STATE), np.empty(16 * count + 4096, PIECE)
    return Trellis(states, np.zeros(count + 1, np.int64), pieces, np.zeros(1, np.int64))


def _doubled(table: Table) -> Table:
    grown = np.empty(2 * len(table), table.dtype)
    grown.view(np.uint8)[: table.nbytes] = table.view(np.uint8)
    return grown


def _bound_search(roads: Roads) -> Any:
    candidates = Candidates(*np.empty((3, 1), np.int32), *np.empty((4, 1)))
    like = np.empty(1, OBSERVATION), candidates, _new_trellis(0), 0
    return bind(advance, roads, new_search(len(roads.stretches.entry)), like=like)

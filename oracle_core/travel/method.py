"""`Journeys`: the method of a view that has a time, or that minimizes length."""

import math
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline, slices
from oracle_core.contents import Contents
from oracle_core.engine.engine import Engine
from oracle_core.engine.matrix import resolution_along
from oracle_core.engine.methods.travelling import Travelling
from oracle_core.engine.places import Positions, Roads, Stops, at_vertices, stop_count
from oracle_core.engine.routes import NO_PATH, Path, Piece, Trip
from oracle_core.graph.schedule import BANNED
from oracle_core.graph.topology import rows_of
from oracle_core.results import Route, with_times
from oracle_core.travel.clock import later
from oracle_core.travel.crossing import Clock, cross_each, retrace
from oracle_core.travel.finder import Finder, Way
from oracle_core.travel.guides import NOTHING_AVOIDED, Avoided
from oracle_core.travel.links import Pieces, PiecesAt, at_node, moved, pieces_of
from oracle_core.travel.search import Course
from oracle_core.travel.shortest import LENGTH, WEIGHT, Shortest, Table
from oracle_core.travel.tables import NODES_A_PAIR, TripTables

_FEWEST_LOOKED_UP, _PAIRS_AT_ONCE = 4, 256
_HALVINGS = 24
_MOMENT = 1e-3


class _Items(NamedTuple):
    """What a trip's path holds in place of arcs."""

    amounts: Floats
    """As `itemised` returns them."""
    leaves: float
    """In seconds after the view's time."""


class Journeys(Travelling):
    def __init__(
        self, plain: Engine, finder: Finder, names: set[str], moment: datetime | None
    ) -> None:
        """`plain` is the engine of the same view without these conditions."""
        super().__init__(plain.contents, names)
        self._plain, self._finder, self._moment = plain, finder, moment
        self._timetable, self._is_backward = finder.timetable, "arrive_by" in names
        self._may_expire = moment is not None and len(finder.timetable.expiries) > 0
        self.roads, self.has_guides = self._roads_at(0.0), finder.guides is not None
        self.may_look_up = self.has_guides and moment is None
        self._decimals = max(8, -plain.contents.resolution.exponent)

    def trip(self, source: Stops, target: Stops, after: float = 0.0) -> Trip:
        if not self._is_backward:
            starts = self.pieces(source, False, after)
            way, ends = self._way_to(starts, partial(self.pieces, target, True), after)
            return self._trip(way, starts, ends, after)
        starts_at, ends = partial(self.pieces, source, False), self.pieces(target, True)
        # To go back to before a ban gives the latest departure that there can be. It stands
        # unless that makes the trip meet another ban.
        for may_go_back in True, False:
            way, starts = self._way_to(ends, starts_at, 0.0, may_go_back)
            if way is None:
                break
            # The very last moment may be the one at which a road closes.
            for leaves in -self.rounded(way.time), -self.rounded(way.time) - _MOMENT:
                if (trip := self._trip(way, starts, ends, leaves)).distance + leaves < _MOMENT:
                    return trip
        return self._trip(None, starts, ends, 0.0)

    def passes(
        self, source: Stops, target: Stops, after: float, start: tuple[int, int]
    ) -> Iterator[tuple[Trip, int, int]]:
        starts, links = self.pieces(source, False, after), self._course.links
        ends = self.pieces(target, True, after)

        def piece_at(at: int, time: float) -> Pieces:
            whole = ends if time == after else self.pieces(target, True, time)
            return Pieces._make(column[at : at + 1] for column in whole)

        if start[1] != NONE:
            starts.node[starts.way == start[0]] = start[1]
        for at, (node, side) in enumerate(zip(ends.node.tolist(), ends.way.tolist(), strict=True)):
            way, end = self._way_to(starts, partial(piece_at, at), after)
            if way is not None:
                own = slice(*links.first[node : node + 2])
                onward = links.head[own][links.entry[own] == side >> 1]
                reached = onward.max(initial=NONE) if len(way.nodes) else starts.node[way.first]
                yield self._trip(way, starts, end, after), side, int(reached)

    def itemised(self, trip: Trip) -> Floats:
        items: Any = trip.path.arcs
        return np.asarray(items.amounts)

    def stamped(self, route: Route, first: Trip) -> Route:
        if self._moment is None or route.distance == math.inf:
            return route
        items: Any = first.path.arcs
        try:
            times = (later(self._moment, items.leaves + more) for more in (0, route.distance))
            return with_times(route, *times)
        except OverflowError:
            return route

    def next_hop(self, source: int, target: int) -> int:
        self._require_forward("next_hop")
        way = self._way(at_node(source), at_node(target), 0.0)
        return NONE if way is None or len(way.nodes) < 2 else way.nodes.item(1)

    def pairs(self, sources: Stops, targets: Stops) -> Floats:
        count, sides = stop_count(sources), (at_vertices(sources), at_vertices(targets))
        if count < _FEWEST_LOOKED_UP or not (shortest := self.labels(count * NODES_A_PAIR)):
            return self.searched_pairs(*sides)
        out = np.empty((2, count))
        for some in slices(count, _PAIRS_AT_ONCE):
            heed_deadline()
            cells = self.look_ups(shortest, sides[1].take(some))(sides[0].take(some))
            out[:, some] = cells.diagonal(axis1=1, axis2=2)
        return out

    def searched_pairs(self, sources: Positions, targets: Positions) -> Floats:
        out = np.empty((2, stop_count(sources)))
        for pair in range(out.shape[1]):
            heed_deadline()
            one = slice(pair, pair + 1)
            trip = self.trip(sources.take(one), targets.take(one))
            out[:, pair] = trip.distance, math.inf if trip.length is None else trip.length
        return out

    def tables(self, sources: Stops, targets: Stops) -> TripTables:
        self._require_forward("a query for many targets")
        return TripTables(self, at_vertices(sources), at_vertices(targets))

    def weights_and_lengths(self, sources: Stops, targets: Stops) -> Floats:
        return self.tables(sources, targets).weights_and_lengths()

    def row(
        self, source: Positions, ends_at: PiecesAt, out: Floats, wanted: int, limit: float
    ) -> int:
        """As `Finder.row` has it."""
        if "minimize" in self.names:  # The nearest by length need not be those that weigh least.
            wanted = out.shape[1]
        starts, ends, limit = self.pieces(source, False), ends_at(0.0), limit * (1 + 1e-9)
        settled = self._finder.row(self._course, starts, ends, out, wanted, limit)
        for expiry in self._expiries(0.0):  # As in `_way_to`.
            done = int(np.count_nonzero(out[0] <= expiry))
            if done >= wanted or expiry >= limit:
                break
            if (new := moved(starts, ends, ends_at(expiry))) is not None:
                ends, again = new, np.empty_like(out)
                more = min(wanted + done, len(np.unique(ends.stop)))
                settled += self._finder.row(self._course, starts, ends, again, more, limit)
                np.copyto(out, again, where=(out[0] > expiry) & (again[0] >= expiry))
        out[:] = self.rounded(out)
        return settled

    def labels(self, saving: int) -> Shortest | None:
        """Those of the shortest ways, once they pay. `saving` is in nodes that need no search."""
        if not self.may_look_up or (guides := self._finder.guides) is None:
            return None
        guides.charge(["labels"], self._avoided, saving)
        return guides.shortest(self._avoided)

    def look_ups(self, shortest: Shortest, targets: Positions) -> Callable[[Positions], Floats]:
        """The result gives some sources' matrix of weights, and that of lengths."""
        ends, closed = self.pieces(targets, True), self._avoided.node
        table = Table(shortest, self._timetable, closed, ends, stop_count(targets))
        metres = resolution_along(self.contents, "length")

        def look_up(sources: Positions) -> Floats:
            cells = table.cells(self.pieces(sources, False), stop_count(sources))
            lengths = cells[..., LENGTH] * metres.multiplier / metres.divisor
            return np.asarray(self.rounded(np.stack([cells[..., WEIGHT], lengths])))

        return look_up

    def sweep(self, stops: Stops, limit: float, backwards: bool) -> tuple[Floats, Int64s]:
        if backwards or self.names != {"depart_at"}:
            self.refuse("a search towards its stops" if backwards else "this query")
        starts = self.pieces(stops, False)
        times, origins = self._finder.sweep(self._course, starts, limit * (1 + 1e-9))
        return self.rounded(times), origins

    def entering(self, places: Positions, reached: Floats) -> Floats:
        ends = self.pieces(places, True)
        entries, times = (ends.way >> 1).astype(np.int32), reached[ends.node]
        self._cross_each(entries, ends.kind, ends.part, times)
        least = np.full(stop_count(places), np.inf)
        np.minimum.at(least, ends.stop, times)
        return least

    def covered(self, entries: Int32s, times: Floats, limit: float) -> Floats:
        def is_in_time(which: Any, shares: Floats) -> Bools:
            then, own = times[which].copy(), entries[which]
            self._cross_each(own, np.zeros_like(own), shares, then)
            return np.asarray(then <= limit)

        shares = is_in_time(slice(None), np.ones(len(entries))).astype(np.float64)
        partly = np.flatnonzero(shares == 0)
        for halving in range(1, _HALVINGS):
            step = 0.5**halving
            shares[partly] += step * is_in_time(partly, shares[partly] + step)
        return shares

    def open_now(self) -> Contents | None:
        timetable = self._timetable
        if not len(timetable.schedule.rule) or not any(BANNED in r.states for r in timetable.rules):
            return None
        state, _ = timetable.rules_at(self._clock)
        return self._finder.open_roads.made(state.tobytes(), lambda: timetable.with_closed(state))

    def pieces(self, stops: Stops, arriving: bool, time: float = 0.0) -> Pieces:
        timetable, plain, roads = self._timetable, self._plain, self._roads_at(time)
        ends = roads.ends(plain.method("exact") if plain.closures else self, stops, arriving)
        return pieces_of(ends, arriving, None if timetable.expansion is None else timetable.forward)

    def rounded(self, sums: Any) -> Any:
        """Without what adding floats leaves behind."""
        scale = 10.0**self._decimals
        if type(sums) is float and abs(sums * scale) < math.inf:  # The same, but much quicker.
            return round(sums * scale) / scale
        with np.errstate(over="ignore", invalid="ignore"):
            return np.round(sums, self._decimals)

    @cached_property
    def _clock(self) -> Clock:
        return self._timetable.clock(self._moment, 1.0)

    @cached_property
    def _running(self) -> Clock:
        """The clock of a search, which runs backwards from a deadline."""
        return self._timetable.clock(self._moment, -1.0) if self._is_backward else self._clock

    @cached_property
    def _course(self) -> Course:
        timetable, clock = self._timetable, self._running
        links = timetable.backward if self._is_backward else timetable.forward
        entries, nodes = self._avoided.entry, self._avoided.node
        return Course(links, timetable.costs, clock, entries, nodes, "minimize" in self.names)

    @property
    def _avoided(self) -> Avoided:
        """The plain view keeps it, for every time that it is asked at."""
        if (closures := self._plain.closures) is None:
            return NOTHING_AVOIDED
        contents = self.contents
        if Journeys not in self._plain.memo:
            tail, head, _ = topology = contents.topology
            is_avoided = np.zeros(contents.facts.vertices, np.bool_)
            is_avoided[closures.vertices] = True
            by_entry = closures.closes(tail, head, rows_of(topology))
            by_node = is_avoided[self._plain.vertex_of(np.arange(contents.nodes, dtype=np.int32))]
            by_entry = by_entry | is_avoided[tail] | is_avoided[head]
            self._plain.memo[Journeys] = Avoided(by_entry, by_node)
        avoided: Avoided = self._plain.memo[Journeys]
        return avoided

    def _roads_at(self, time: float) -> Roads:
        if not self._may_expire:
            return self._timetable.roads_in(0)
        clock = self._running
        return self._timetable.roads_in(clock.phase.item(clock.until.searchsorted(time, "right")))

    def _expiries(self, after: float) -> list[float]:
        """The times of a search at which a layer ends or, going backwards, comes back."""
        if not self._may_expire:
            return []
        times = self._running.until[np.flatnonzero(np.diff(self._running.phase))]
        return list(times[times > after].tolist())

    def _way_to(
        self, near: Pieces, far_at: PiecesAt, after: float, may_go_back: bool = False
    ) -> tuple[Way | None, Pieces]:
        """The best way, and its far end as the layers have it when the search gets there."""
        way = self._way(near, far := far_at(after), after, may_go_back)
        for expiry in self._expiries(after):
            if way is None or way.time <= expiry:
                break
            if (new := moved(near, far, far_at(expiry))) is not None:
                other = self._way(near, new, after, may_go_back)
                if other is not None and other.time >= expiry:
                    way, far = other, new
        return way, far

    def _way(
        self, starts: Pieces, ends: Pieces, after: float, may_go_back: bool = False
    ) -> Way | None:
        return self._finder.way(self._course, self._avoided, starts, ends, after, may_go_back)

    def _cross_each(self, *columns: Any) -> None:
        cross_each(self._timetable.costs, self._clock, self._finder.leave(False), *columns)

    def _require_forward(self, query: str) -> None:
        if self._is_backward:
            self.refuse(query)

    def _trip(self, way: Way | None, starts: Pieces, ends: Pieces, leaves: float) -> Trip:
        """Travel a way forwards from some time, to learn what each edge takes."""
        if way is None:
            return self._plain.router.whole(NO_PATH)
        costs, first, last = self._timetable.costs, way.first, way.last
        sides = [starts.way.item(first), ends.way.item(last)]
        shares = [(starts.share.item(first), 1.0), (0.0, ends.share.item(last))]
        opening, closing = (
            (1.0, 1.0) if side == NONE else (own.part.item(at), own.extent.item(at))
            for side, own, at in zip(sides, (starts, ends), (first, last), strict=True)
        )
        if not len(way.nodes):
            sides[1], shares[0], closing = NONE, (shares[0][0], shares[1][1]), (1.0, 1.0)
            part = ends.progress.item(last) - starts.progress.item(first)
            opening = part, shares[0][1] - shares[0][0]
        whole = way.entries[: len(way.entries) - (len(way.entries) and way.entries[-1] == NONE)]
        entries, kinds = np.empty((2, len(whole) + 2), np.int32)
        entries[0], entries[1:-1], entries[-1] = sides[0] >> 1, whole, sides[1] >> 1
        kinds[0], kinds[1:-1], kinds[-1] = 0, way.kinds[: len(whole)], ends.kind[last]
        taken = slice(sides[0] == NONE, len(entries) - (sides[1] == NONE))
        clock, begins = self._clock, leaves
        if self._is_backward and self._moment is not None and -leaves < 1e9:
            clock, begins = self._timetable.clock(later(self._moment, leaves), 1.0), 0.0
        amounts, leave = np.empty((3, taken.stop - taken.start)), self._finder.leave(True)
        time, metres = retrace(
            costs, clock, leave, entries[taken], kinds[taken], opening, closing, begins, amounts
        )
        if (distance := self.rounded(time - begins)) == math.inf:
            return self._plain.router.whole(NO_PATH)
        if not (has_lengths := self.contents.length_resolution is not None):
            amounts[1] = amounts[0]
        pieces = [
            None if side == NONE else self._piece(side, *shares[at], *amounts[:2, -at].tolist())
            for at, side in enumerate(sides)
        ]
        vertices = self._plain.vertex_of(np.ascontiguousarray(way.nodes[: len(whole) + 1]))
        items: Any = _Items(amounts, leaves)
        path = Path(vertices, self.roads.rows(whole), items, 0, 0, True)
        length = float(self.rounded(metres)) if has_lengths else None
        return Trip(pieces[0], path, pieces[1], float(distance), length)

    def _piece(self, way: int, *amounts: float) -> Piece:
        (entry, flipped), (tail, head, row) = divmod(way, 2), self.contents.topology
        ends = (tail.item(entry), head.item(entry))[:: -1 if flipped else 1]
        return Piece._make([row.item(entry) if len(row) else entry, *ends, *amounts, way])

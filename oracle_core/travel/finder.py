"""`Finder` runs searches over one timetable. It picks their guides, and keeps their scratch."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.tasks import Pool
from oracle_core.contents import Contents
from oracle_core.travel import search
from oracle_core.travel.crossing import ANY_ESTATE, Leave
from oracle_core.travel.guides import Avoided, Guides, Shelf, Stage
from oracle_core.travel.kept import Kept
from oracle_core.travel.links import Pieces
from oracle_core.travel.periods import ALWAYS
from oracle_core.travel.potentials import NO_GUIDE, new_aim, take_aim
from oracle_core.travel.relay import Errand, Relay, Spare
from oracle_core.travel.search import GOING, OVER, REACHED, SETTLED, TIME, Course, Goals, Leg
from oracle_core.travel.timetable import Timetable

_UNGUIDED = Leg(NO_GUIDE, new_aim(0), np.inf, 1)


class Way(NamedTuple):
    """A trip in the order of travel, whichever way the search ran."""

    first: int
    last: int
    """The pieces of the source and of the target."""
    nodes: Int32s
    """Empty if it stays on one edge."""
    entries: Int32s
    kinds: Int32s
    """By step from a node to the next."""
    time: float


class Scratch:
    def __init__(self, timetable: Timetable, guides: Guides | None) -> None:
        nodes, estates = timetable.contents.nodes, int(timetable.costs.estate.max(initial=NONE)) + 1
        self.labels = search.new_labels(nodes, len(timetable.forward.head), estates)
        self.nodes, self.settled = np.empty(nodes, np.int32), 0
        self.spare = None if guides is None else Spare(guides, self.labels.bounds)

    def run(self, course: Course, goals: Goals, starts: Pieces, after: float, *legs: Leg) -> bool:
        """Search afresh. Returns whether that came to its end before the last leg closed."""
        search.begin(course, self.labels, goals, starts, after)
        for leg in legs:
            arguments, is_new = (course, self.labels, goals, leg), True
            while (outcome := search.advance(*arguments, is_new, self.nodes)) == GOING:
                heed_deadline()
                is_new = False
            if outcome == OVER:
                break
        self.settled += self.labels.counts.item(SETTLED)
        return outcome == OVER


class Finder:
    """Threads may share it."""

    def __init__(self, timetable: Timetable, shelf: Shelf | None = None) -> None:
        """Without a shelf to keep guides on, it uses none."""
        self.timetable, self.guides = timetable, None
        if shelf is not None and timetable.contents.separators is not None:
            self.guides = Guides(timetable, shelf)
        self.open_roads = Kept[Contents](lambda contents: contents.metric.weight.nbytes)
        self._pool = Pool(partial(Scratch, timetable, self.guides))

    def leave(self, is_found: bool) -> Leave:
        """For travel outside a search. A way that one has found may take any LOCAL road."""
        estates = np.array([ANY_ESTATE if is_found else NONE, NONE, 0])
        return Leave(estates, np.empty(len(self.timetable.costs.estate), np.bool_))

    def way(
        self,
        course: Course,
        avoided: Avoided,
        starts: Pieces,
        ends: Pieces,
        after: float,
        may_go_back: bool = False,
    ) -> Way | None:
        """The best trip between two stops. A search that runs backwards starts at the target."""
        order = np.argsort(ends.node, kind="stable")
        goals = _goals(Pieces._make(column[order] for column in ends), 1, 1, np.inf)
        with self._scratch(goals, starts, self._estate(ends), may_go_back) as scratch:
            labels = scratch.labels
            self._search(course, avoided, scratch, goals, starts, after)
            if (time := goals.amounts.item(0, TIME)) == np.inf:
                return None
            first, last, nodes = goals.direct.item(), goals.last.item(), scratch.nodes[:0]
            if first == NONE:
                count = search.climb(labels, goals.pieces.node.item(last), scratch.nodes)
                nodes = scratch.nodes[:count].copy()
                first = labels.link.item(nodes[-1])
            links = labels.link[nodes[:-1]]
        entries, kinds, last = course.links.entry[links], course.links.kind[links], order.item(last)
        if course.clock.sign < 0:
            return Way(last, first, nodes, entries, kinds, time)
        return Way(first, last, nodes[::-1], entries[::-1], kinds[::-1], time)

    def row(
        self, course: Course, starts: Pieces, ends: Pieces, out: Floats, wanted: int, limit: float
    ) -> int:
        """Write the weight to each stop into a row of `out`, and the length into any second row.

        `ends` are sorted by node. Only the `wanted` nearest stops within the limit are right.
        Returns how many nodes were settled.
        """
        out[:], estates, settled = np.inf, [NONE], 0
        for estate in estates:
            goals = _goals(ends, out.shape[1], wanted, limit)
            with self._scratch(goals, starts, estate) as scratch:
                scratch.run(course, goals, starts, 0.0, _UNGUIDED)
                settled += scratch.settled
                own = np.flatnonzero(goals.amounts[:, TIME] < np.inf)
                if estate == NONE:
                    # A trip may enter the estate that it ends in, so each takes its own search.
                    met = np.flatnonzero(scratch.labels.leave.met)
                    estates += np.intersect1d(met, self._estates(ends)).tolist() if len(met) else []
                else:
                    own = np.intersect1d(own, ends.stop[self._estates(ends) == estate])
                out[0, own] = goals.amounts[own, TIME]
                if len(out) > 1:
                    search.measure(course, scratch.labels, goals, starts, own, out[1])
        return settled

    def sweep(self, course: Course, starts: Pieces, limit: float) -> tuple[Floats, Int64s]:
        """By node: the time at which it is reached, and from which stop."""
        goals = _goals(Pieces._make(column[:0] for column in starts), 0, 1, limit)
        times = np.full(len(course.links.first) - 1, np.inf)
        stops = np.full(len(times), NONE)
        with self._scratch(goals, starts, NONE) as scratch:
            labels = scratch.labels
            scratch.run(course, goals, starts, 0.0, _UNGUIDED)
            nodes = labels.reached[: labels.counts[REACHED]]
            nodes = nodes[labels.amounts[nodes, TIME] <= limit]
            times[nodes] = labels.amounts[nodes, TIME]
            search.find_origins(labels, starts, nodes, stops)
        return times, stops

    @contextmanager
    def _scratch(
        self, goals: Goals, starts: Pieces, estate: int, may_go_back: bool = False
    ) -> Iterator[Scratch]:
        scratch, nodes = self._pool.borrow(), goals.pieces.node
        labels, scratch.settled = scratch.labels, 0
        labels.first_goal[nodes] = nodes.searchsorted(nodes)
        labels.leave.estates[:], labels.leave.met[:] = (
            (self._estate(starts), estate, may_go_back),
            0,
        )
        try:
            yield scratch
        finally:
            labels.first_goal[nodes] = NONE
            self._pool.give_back(scratch)

    def _search(
        self,
        course: Course,
        avoided: Avoided,
        scratch: Scratch,
        goals: Goals,
        starts: Pieces,
        after: float,
    ) -> None:
        """Search for one goal with the best guides there are, and pay towards those it lacks."""
        guides, spare, clock = self.guides, scratch.spare, course.clock
        run = partial(scratch.run, course, goals, starts, after)
        if guides is None or spare is None:
            run(_UNGUIDED)
            return
        towards = self.timetable.backward if clock.sign > 0 else self.timetable.forward

        def alone(stage: Stage | None) -> bool:
            if stage is None:
                return run(_UNGUIDED)
            take_aim(stage.guide, spare.aim(0), towards, goals.pieces, spare.stack)
            return run(Leg(stage.guide, spare.aim(0), stage.closes, 1))

        if course.by_length:
            alone(guides.lasting("length", clock, after, avoided))
            guides.charge(["length"], avoided, scratch.settled)
            return
        stages = guides.stages(clock, after, avoided)
        if not (is_found := alone(first := next(stages, None))) and first is not None:
            errand = Errand(course, towards, scratch.labels.leave, starts, goals.pieces)
            is_found = any(
                run(*legs) and goals.amounts.item(0, TIME) <= legs[-1].closes
                for legs in Relay(errand, spare, first, stages).attempts()
            )
        if not is_found:
            alone(guides.lasting(ALWAYS, clock, after, avoided))
        arrival = time if (time := goals.amounts.item(0, TIME)) < np.inf else after
        passed = itertools.takewhile(
            lambda each: each.opens <= arrival, guides.periods(clock, after)
        )
        if guides.charge([each.span for each in passed], avoided, scratch.settled) or not is_found:
            guides.charge([ALWAYS], avoided, scratch.settled)

    def _estates(self, pieces: Pieces) -> Int32s:
        timetable = self.timetable
        expansion = timetable.expansion
        vertices = pieces.node if expansion is None else expansion.vertex[pieces.node]
        return np.asarray(timetable.estate_of_vertex[vertices])

    def _estate(self, pieces: Pieces) -> int:
        if not len(self.timetable.costs.estate):
            return NONE
        return int(self._estates(pieces).max(initial=NONE))


def _goals(pieces: Pieces, count: int, wanted: int, limit: float) -> Goals:
    last, direct = np.empty((2, count), np.int32)
    return Goals(pieces, np.empty((count, 2)), last, direct, wanted, limit, np.empty(1))

"""The bounds for a trip that runs on into other periods.

Balls go from the start, one period after another, until one meets the goal's. That gives the
earliest arrival if nothing were banned. From such a *deadline*, balls go back, each only where the
first ones have been. They tell how late a trip may be at each node, and the search skips the rest:
usually all but the route itself. If bans make it miss the deadline, it gets a later one.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from oracle_core.graph.schedule import WEEK
from oracle_core.travel.cells import Cells, reversed_cells
from oracle_core.travel.clock import mirrored, without_bans
from oracle_core.travel.crossing import Leave
from oracle_core.travel.frontier import (
    SHARED,
    SOONEST,
    WHOLE,
    Ball,
    Front,
    Sweep,
    new_front,
    set_out,
    spread,
    start_ball,
)
from oracle_core.travel.guides import Guides, Stage
from oracle_core.travel.links import Links, Pieces
from oracle_core.travel.potentials import Aim, Bounds, new_aim, reversed_guide, take_aim
from oracle_core.travel.search import Course, Leg

_DELAYS = 0, 0.004, 0.016, 0.064, 0.256
"""What the deadlines allow for bans, as shares of the trip."""
_LEEWAY = 0.01
"""Seconds, for all the margins of a sweep."""


class Spare:
    """One search's scratch for guides. Each part is made when it is first needed."""

    def __init__(self, guides: Guides, bounds: Bounds) -> None:
        self._guides, self._aims, self.stack = guides, dict[int, Aim](), bounds.stack

    def aim(self, number: int) -> Aim:
        if number not in self._aims:
            self._aims[number] = new_aim(self._guides.ranks)
        return self._aims[number]

    @cached_property
    def cells(self) -> dict[float, Cells]:
        """By the sign of a clock."""
        return {1.0: self._guides.cells, -1.0: reversed_cells(self._guides.cells)}

    @cached_property
    def fronts(self) -> list[Front]:
        return [new_front(self._guides.cells, len(self.stack) // 2) for _ in range(2)]


class Errand(NamedTuple):
    """A trip as its search sees it, which may be backwards."""

    course: Course
    towards: Links
    """The course's links, reversed."""
    leave: Leave
    starts: Pieces
    goals: Pieces


class Relay:
    def __init__(self, errand: Errand, spare: Spare, first: Stage, rest: Iterator[Stage]) -> None:
        self._errand, self._spare, self._stages, self._rest = errand, spare, [first], rest
        course, self._front = errand.course, spare.fronts[0]
        clock, cells = without_bans(course.clock), spare.cells[course.clock.sign]
        self._sweep = Sweep(course.links, course.costs, clock, errand.leave, cells)
        self._balls: list[Ball] = []
        """From the start, for all the stages but the last."""

    def attempts(self) -> Iterator[list[Leg]]:
        """The legs of searches, the last of which close at later and later deadlines."""
        stages, soonest = self._stages, math.inf
        began = stages[0].opens
        set_out(self._sweep, stages[0].guide, self._errand.starts, began, self._front)
        while soonest == math.inf and self._extend():
            soonest = spread(self._sweep, self._balls[-1], self._last, SOONEST, self._front)
        for delay in _DELAYS if soonest < math.inf else ():
            # Each ball rounds its times down to whole units.
            rounding = _LEEWAY + sum(stage.guide.unit for stage in stages)
            if (deadline := soonest + delay * (soonest - began) + rounding) > began + WEEK:
                return
            while deadline > stages[-1].closes:
                if not self._extend():
                    return
            self._go_back(deadline)
            legs = [Leg(s.guide, self._spare.aim(at), s.closes, 0) for at, s in enumerate(stages)]
            yield [*legs[:-1], legs[-1]._replace(closes=deadline, is_last=1)]

    @property
    def _last(self) -> Ball:
        guide, opens, closes = self._stages[-1]
        return Ball(guide, self._spare.aim(len(self._stages) - 1), opens, closes)

    def _extend(self) -> bool:
        """Add a stage, if there is a guide for one."""
        stages, errand = self._stages, self._errand
        if (following := next(self._rest, None)) is None:
            return False
        if self._balls:
            spread(self._sweep, self._balls[-1], self._last, WHOLE, self._front)
        guide, opens, closes = stages[-1]
        self._balls.append(
            Ball(reversed_guide(guide), self._spare.aim(-len(stages)), opens, closes)
        )
        start_ball(self._balls[-1], self._front)
        stages.append(following)
        take_aim(following.guide, self._last.aim, errand.towards, errand.goals, self._spare.stack)
        return True

    def _go_back(self, deadline: float) -> None:
        """Aim each earlier stage at where a trip must be as it closes."""
        errand, front, clock = self._errand, self._spare.fronts[1], self._sweep.clock
        cells = self._spare.cells[-clock.sign]
        sweep = Sweep(
            errand.towards, errand.course.costs, mirrored(clock, deadline), errand.leave, cells
        )
        ball = self._last._replace(opens=0.0, closes=deadline - self._stages[-1].opens)
        set_out(sweep, ball.guide, errand.goals, 0.0, front)
        for at in reversed(range(len(self._balls))):
            guide, opens, closes = self._stages[at]
            times = deadline - closes, deadline - opens
            spread(sweep, ball, Ball(*self._balls[at][:2], *times), SHARED, front)
            ball = Ball(guide, self._spare.aim(at), *times)
            start_ball(ball, front)

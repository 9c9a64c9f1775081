"""The *periods* of the week, in each of which no weight changes."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oracle_core.graph.schedule import WEEK, Patterns
from oracle_core.travel.crossing import HORIZON, NUDGE, Clock

_SHORTEST = 900
"""Changes that follow each other more closely share a period, which has their lowest weights."""


class Span(NamedTuple):
    """Some seconds of the week, which may run on past its end."""

    start: int
    end: int
    phase: int | None
    """How many times layers have expired, or None for any."""


ALWAYS = Span(0, WEEK, None)


class Period(NamedTuple):
    span: Span
    opens: float
    closes: float
    """By a search's clock."""


def breaks_of(patterns: Patterns) -> list[int]:
    """The times of the week at which a period starts."""
    before = np.roll(patterns.slot, 1)
    before[patterns.first_piece[:-1]] = patterns.slot[patterns.first_piece[1:] - 1]
    changes, breaks = np.unique(patterns.start[patterns.slot != before]), list[int]()
    lasts = np.diff(changes, append=changes[:1] + WEEK)
    for change, seconds in zip(changes.tolist(), lasts.tolist(), strict=True):
        if not breaks or max(seconds, change - breaks[-1]) >= _SHORTEST:
            breaks.append(change)
    return breaks


def periods(breaks: list[int], clock: Clock, time: float) -> Iterator[Period]:
    """Those that a search passes from some time on. Each era starts a new one."""
    for until, origin, phase in zip(*(column.tolist() for column in clock[:3]), strict=True):
        while time < min(until, HORIZON - WEEK):
            start, end, closes = 0, WEEK, until
            if breaks:
                second = (origin + clock.sign * (time + NUDGE)) % WEEK
                at = bisect_right(breaks, second)
                start = breaks[at - 1] - WEEK * (at == 0)
                end = breaks[at % len(breaks)] + WEEK * (at == len(breaks))
                lasts = end - second if clock.sign > 0 else second - start
                closes = min(time + NUDGE + lasts, until)
            yield Period(Span(start % WEEK, start % WEEK + end - start, phase), time, closes)
            time = closes

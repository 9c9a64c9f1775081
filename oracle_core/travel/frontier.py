"""Where trips can be when a period ends, found by going down the hierarchy.

Within a period, a guide's distances tell when each rank is reached. The ranks that are reached in
time form a *ball*, and its *frontier* is the next rank along each link that leaves it. The next
period's ball starts from there.

A ball is seldom listed whole. A cell is skipped if the ball touches none of its border, if it has
all its exits, or if another ball, from the trip's other end, does not touch it.

All of this ignores bans, so no real trip is sooner. A *sweep* may run either way in time.
"""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.graph.heap import Heap, clear, is_empty, new_heap, pop, push
from oracle_core.travel.cells import Cells
from oracle_core.travel.crossing import NUDGE, Clock, Costs, Leave, timed_travel
from oracle_core.travel.links import Links, Pieces
from oracle_core.travel.potentials import (
    WHOLE_CELL,
    Aim,
    Guide,
    add_goal,
    by_rank,
    forget,
    in_units,
    link_bound,
    rise,
)

WHOLE, SHARED, SOONEST = range(3)
"""What `spread` finds: all of a frontier, its part in the other ball, or only the best of that."""
MARGIN = 1e-4
"""Seconds by which a sweep errs early, so that rounding never makes it rule out a real trip."""


class Sweep(NamedTuple):
    links: Links
    costs: Costs
    clock: Clock
    leave: Leave
    cells: Cells


class Ball(NamedTuple):
    """The aim's distances, by the guide, are times since it opened."""

    guide: Guide
    aim: Aim
    opens: float
    closes: float


class Front(NamedTuple):
    """Scratch for a frontier."""

    time: Floats
    """By rank. inf if it is not listed, and -inf for a cell that the ball has passed."""
    ranks: Int32s
    listed: Int64s
    cells: Heap
    walked: Int32s
    walked_at: Floats


def new_front(cells: Cells, room: int) -> Front:
    count = len(cells.node)
    listed = np.full(count, np.inf), np.empty(count, np.int32), np.zeros(1, np.int64)
    return Front(*listed, new_heap(len(cells.top)), np.empty(room, np.int32), np.empty(room))


@kernel
def set_out(sweep: Sweep, guide: Guide, starts: Pieces, time: float, front: Front) -> None:
    """Make a frontier of the first ranks after a stop."""
    _keep_after(front, math.inf)
    for piece, node in enumerate(starts.node):
        then = time
        if starts.way[piece] != NONE:
            entry, kind, part = starts.way[piece] >> 1, starts.kind[piece], starts.part[piece]
            then = _sooner(sweep, entry, kind, part, time)
        front.walked[0], front.walked_at[0] = node, then
        for at in range(_walk(sweep, guide, -math.inf, front) if guide.rank[node] == NONE else 1):
            if guide.rank[front.walked[at]] != NONE:
                _list(front, guide.rank[front.walked[at]], front.walked_at[at])


@kernel
def start_ball(ball: Ball, front: Front) -> None:
    """Start it from the part of a frontier that is reached before it closes."""
    forget(ball.aim)
    for rank in front.ranks[: front.listed[0]]:
        time = front.time[rank]
        if time <= ball.closes:
            units = int(min(max(time - ball.opens, 0.0) / ball.guide.unit, INFINITY))
            add_goal(ball.guide, ball.aim, rank, WHOLE_CELL if time == -math.inf else units)
    rise(ball.guide, ball.aim)


@kernel
def spread(sweep: Sweep, own: Ball, other: Ball, mode: int, front: Front) -> float:
    """Move a frontier on to where a ball closes. The ranks that it visits within are listed too.

    `other` is for the next period, with distances to the trip's other end. For SOONEST, the
    frontier stays behind, and the result is the time at that end, or inf if `other` closes first.
    """
    cells, heap, closes, best = sweep.cells, front.cells, own.closes, math.inf
    budget = int((closes - own.opens + MARGIN) / own.guide.unit)
    _keep_after(front, closes)
    for rank in front.ranks[: front.listed[0] * (mode == SOONEST)]:
        best = min(best, front.time[rank] + _left(other, rank))
    clear(heap)
    push(heap, len(cells.top) - 1, 0)
    while not is_empty(heap):
        cell, nearest = pop(heap)
        if closes + nearest * other.guide.unit >= best:
            break
        rank = min(cells.top[cell], len(cells.node) - 1)
        while rank >= cells.low[cell]:
            units, limit = by_rank(own.guide, own.aim, rank), min(best, other.closes + MARGIN)
            inner = NONE if rank == cells.top[cell] else cells.of_top[rank]
            if inner != NONE:
                if _nearest(own, cells, cells.first_entrance, inner) <= budget:
                    if mode != WHOLE:
                        by_rank(other.guide, other.aim, rank)
                        nearest = _nearest(other, cells, cells.first_exit, inner)
                        if nearest < INFINITY and closes + nearest * other.guide.unit <= limit:
                            push(heap, inner, nearest)
                    elif other.aim.down[rank] == NONE and _has_passed(own, cells, inner, budget):
                        _list(front, rank, -math.inf)
                    else:
                        push(heap, inner, 0)
                rank = cells.low[inner]
            elif units <= budget:
                front.walked[0] = cells.node[rank]
                front.walked_at[0] = own.opens + units * own.guide.unit
                # The guide leads to where the ball starts, so its arcs are reversed.
                may_leave = units + own.guide.reach_in[np.uint32(rank)] >= budget
                for at in range(_walk(sweep, own.guide, closes, front) if may_leave else 1):
                    onward = own.guide.rank[front.walked[at]] if at else rank
                    time = front.walked_at[at]
                    if at == 0 or (onward != NONE and time > closes):
                        left = 0.0 if mode == WHOLE else _left(other, onward)
                        if mode == SOONEST:
                            best = min(best, max(time, closes) + left)
                        elif closes + left <= limit:
                            _list(front, onward, max(time, closes))
            rank -= 1
    return best if best <= other.closes else math.inf


@step
def _walk(sweep: Sweep, guide: Guide, closes: float, front: Front) -> int:
    """From the first node that is `walked`, list those up to the next ranks. Returns how many."""
    links, at, end = sweep.links, 0, 1
    while at < end:
        node, time = np.uint32(front.walked[at]), front.walked_at[at]
        goes_on = at == 0 or guide.rank[node] == NONE
        at += 1
        for link in range(links.first[node], links.first[node + goes_on]):
            units = link_bound(guide, links, link)
            if units < INFINITY and links.head[link] != node:
                then = time + units * guide.unit
                if then > closes and links.entry[link] != NONE:
                    then = _sooner(sweep, links.entry[link], links.kind[link], 1.0, time)
                    then = max(then, closes + NUDGE)  # The next period may take no time over it.
                front.walked[end], front.walked_at[end] = links.head[link], then
                end += then < math.inf
    return end


@step
def _sooner(sweep: Sweep, entry: int, kind: int, part: float, time: float) -> float:
    return timed_travel(sweep.costs, sweep.clock, sweep.leave, entry, kind, part, time - MARGIN)


@step
def _left(ball: Ball, rank: int) -> float:
    units = by_rank(ball.guide, ball.aim, rank)
    return math.inf if units == INFINITY else float(units * ball.guide.unit)


@step
def _nearest(ball: Ball, cells: Cells, first: Int64s, cell: int) -> int:
    """A lower bound on the distances in a cell, once its top has one."""
    if ball.aim.down[cells.top[cell]] != NONE:
        return 0
    least = ball.guide.far
    for rank in cells.border[first[cell] : first[cell + 1]]:
        least = min(least, ball.aim.known[np.uint32(rank)])
    return in_units(ball.guide, least)


@step
def _has_passed(ball: Ball, cells: Cells, cell: int, budget: int) -> bool:
    most = 0
    for rank in cells.border[cells.first_exit[cell] : cells.first_exit[cell + 1]]:
        most = max(most, ball.aim.known[np.uint32(rank)])
    return in_units(ball.guide, most) <= budget


@step
def _list(front: Front, rank: int, time: float) -> None:
    if time < front.time[rank]:
        if front.time[rank] == math.inf:
            front.ranks[front.listed[0]] = rank
            front.listed[0] += 1
        front.time[rank] = time


@step
def _keep_after(front: Front, time: float) -> None:
    count = 0
    for rank in front.ranks[: front.listed[0]]:
        if front.time[rank] > time:
            front.ranks[count] = rank
            count += 1
        else:
            front.time[rank] = math.inf
    front.listed[0] = count

"""Growing a ball in H, and choosing the shell at which to cut it."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s, freeze
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Tick
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.graph.dijkstra import offer, settle, start
from oracle_core.graph.heap import least_key
from oracle_core.indexes.ramsey.clusters import BEGIN, END, FREE, WORK, Hierarchy, Remainder

_DIGIT_BITS = 31
_SORTED_AT_ONCE = 2**12


class Arcs(NamedTuple):
    """Like `Adjacency`, but each vertex's arcs are sorted by weight, so a search can stop early."""

    first_out: Int64s
    head: Int32s
    weight: Int64s


class Ball(NamedTuple):
    """Nested balls around one centre. Their vertices are in the free slots, nearest first."""

    end: Int64s
    """At h, the slot at which the ball of radius 2^(i−1) + h·ρ ends."""
    marked: Int64s
    """At j, how many marked vertices lie within 2^(i−1) + 2j·ρ."""
    digits: Int64s
    """Scratch for the digits of two big integers."""


def lightest_first(graph: Adjacency, tick: Tick) -> Arcs:
    head, weight = np.empty_like(graph.head), np.empty_like(graph.weight)
    count = vertex_count(graph)
    for first in range(0, count, _SORTED_AT_ONCE):
        offsets = graph.first_out[first : first + _SORTED_AT_ONCE + 1]
        arcs = slice(offsets[0], offsets[-1])
        tail = np.repeat(np.arange(len(offsets) - 1, dtype=np.uint16), np.diff(offsets))
        order = np.lexsort((graph.weight[arcs], tail))
        head[arcs], weight[arcs] = graph.head[arcs][order], graph.weight[arcs][order]
        tick(first / count)
    return freeze(Arcs(graph.first_out, head, weight))


def new_ball(k: int) -> Ball:
    return Ball(*(np.zeros(shape, np.int64) for shape in (2 * k + 1, k + 1, (2, k + 1))))


@kernel
def grow_ball(
    arcs: Arcs,
    hierarchy: Hierarchy,
    rest: Remainder,
    ball: Ball,
    centre: int,
    radii: Int64s,
    fast: bool,
) -> int:
    """Fill `ball` for the given radii, and return its number of shells.

    A `fast` search stops after a shell with no marked vertex, since no shell is cheaper to cut. It
    is skipped altogether for a first child with its parent's centre, whose distances are still in
    the slots.
    """
    search, state = rest.search, rest.state
    slot = listed = state[FREE]
    if fast and slot == state[BEGIN] and centre == hierarchy.vertex[slot]:
        listed = state[END]
    else:
        start(search, centre)
    reach, marked, work = radii[-1], 0, 0
    for steps in range(len(radii)):
        while least_key(search.heap) <= radii[steps]:
            vertex, distance = settle(search)
            hierarchy.vertex[listed], hierarchy.depth[listed] = vertex, distance
            listed += 1
            for arc in range(arcs.first_out[vertex], arcs.first_out[vertex + 1]):
                work += 1
                if distance + arcs.weight[arc] > reach:
                    break
                offer(search, arcs.head[arc], distance + arcs.weight[arc], vertex)
        while slot < listed and hierarchy.depth[slot] <= radii[steps]:
            marked += hierarchy.marked[hierarchy.vertex[slot]]
            slot += 1
        ball.end[steps] = slot
        if steps % 2 == 0:
            shells = steps // 2
            ball.marked[shells] = marked
            if fast and shells > 0 and marked == ball.marked[shells - 1]:
                break
    state[WORK] += work
    return shells


@step
def cheapest_shell(ball: Ball, shells: int) -> int:
    """The j at which the marked count grows by the least factor. It passes the paper's test."""
    marked, best = ball.marked, 0
    for j in range(1, shells):
        if marked[j + 1] * marked[best] < marked[best + 1] * marked[j]:
            best = j
    return best


@kernel
def first_cheap_shell(ball: Ball) -> int:
    """The paper's j: the least at which the marked count grows by a factor of at most Z^(1/k).

    Both sides are raised to the power k and compared in whole numbers, so that ties are exact.
    """
    marked, k = ball.marked, len(ball.marked) - 1
    grown, allowed = ball.digits[0], ball.digits[1]
    for j in range(k - 1):
        _write_product(grown, marked[0], marked[j + 1])
        _write_product(allowed, marked[k], marked[j])
        place = k
        while place > 0 and grown[place] == allowed[place]:
            place -= 1
        if grown[place] <= allowed[place]:
            return j
    return k - 1


@step
def _write_product(digits: Int64s, factor: int, base: int) -> None:
    """Write factor·base^k in k + 1 digits, the lowest first."""
    digits[0] = factor
    for length in range(1, len(digits)):
        carry = 0
        for place in range(length):
            carry += digits[place] * base
            digits[place] = carry & ((1 << _DIGIT_BITS) - 1)
            carry >>= _DIGIT_BITS
        digits[length] = carry

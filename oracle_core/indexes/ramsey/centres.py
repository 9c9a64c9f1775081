"""Choosing the centre of the next ball.

Padding and stretch hold for any centre. Only the bound on the number of survivors needs the paper's
choice, the vertex with the largest marked ball, and finding that takes a search from every vertex.
"""

from oracle_core.base.arrays import NONE
from oracle_core.base.jit.kernel import step
from oracle_core.graph.heap import Heap, clear, least_key, pop, push
from oracle_core.indexes.ramsey.clusters import (
    BEGIN,
    CANDIDATE,
    END,
    MARKED,
    Hierarchy,
    Remainder,
    contains,
)

NEAREST = 0
"""The parent's centre, then each time the marked vertex that is nearest to it."""
LARGEST_OF_MARKED = 1
"""The largest marked ball around a marked vertex, which is all that the paper's count needs."""
LARGEST = 2
"""The largest marked ball around any vertex, as the paper has it."""


@step
def next_nearest(hierarchy: Hierarchy, rest: Remainder) -> int:
    slot = rest.state[CANDIDATE]
    if slot > rest.state[BEGIN]:
        while not (hierarchy.marked[rest.members[slot]] and contains(rest, rest.members[slot])):
            slot += 1
    rest.state[CANDIDATE] = slot + 1
    return int(rest.members[slot])


@step
def nominate_all(candidates: Heap, rest: Remainder) -> None:
    """Queue a new H's vertices by an upper bound on their marked balls, which only shrink."""
    clear(candidates)
    for slot in range(rest.state[BEGIN], rest.state[END]):
        push(candidates, slot, _rank(rest.state[MARKED], slot))


@step
def next_nominee(candidates: Heap, hierarchy: Hierarchy, rest: Remainder, rule: int) -> int:
    """The vertex with the highest bound, or NONE if it can no longer be a centre."""
    slot, _ = pop(candidates)
    rest.state[CANDIDATE] = slot
    vertex = rest.members[slot]
    if contains(rest, vertex) and (rule == LARGEST or hierarchy.marked[vertex]):
        return int(vertex)
    return NONE


@step
def is_largest(candidates: Heap, rest: Remainder, marked: int) -> bool:
    """Whether the nominee's marked ball beats every other's bound. If not, it is queued again."""
    slot = rest.state[CANDIDATE]
    if _rank(marked, slot) < least_key(candidates):
        return True
    push(candidates, slot, _rank(marked, slot))
    return False


@step
def _rank(marked: int, slot: int) -> int:
    """The key of a candidate. Of equal balls, the one nearer to the parent's centre comes first."""
    return slot - (marked << 31)

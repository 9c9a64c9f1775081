"""The k nearest candidates so far, as a sorted row. A candidate may be offered more than once."""

from oracle_core.base.arrays import NONE, Int64s
from oracle_core.base.jit.kernel import step


@step
def admit(found: Int64s, distances: Int64s, column: int, distance: int) -> None:
    """Insert a candidate in order.

    It replaces its own earlier, longer entry, or else the last one.
    """
    place = 0
    while place < len(found) - 1 and found[place] != column and found[place] != NONE:
        place += 1
    if found[place] == column and distances[place] <= distance:
        return
    while place > 0 and (distance, column) < (distances[place - 1], found[place - 1]):
        found[place], distances[place] = found[place - 1], distances[place - 1]
        place -= 1
    found[place], distances[place] = column, distance

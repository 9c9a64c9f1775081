"""The exact search between two vertices, in pieces that a deadline or Ctrl-C can come between.

`upper` is the length of some path, or INFINITY. Only what might beat it is searched. Where the
terrain has covered vertices, no path through one may be shorter.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind, kernel, step
from oracle_core.engine.search import best_first, breadth_first
from oracle_core.engine.search.breadth_first import Levels, new_levels
from oracle_core.engine.search.terrain import BACKWARD, Query, Terrain, at_least, is_settled
from oracle_core.graph.dijkstra import Search, new_search

_ARCS_PER_CHUNK = 200_000

_PAUSED = -2
_SETTLED, _BREADTH_FIRST, _DIJKSTRA, _A_STAR = range(4)
_KIND, _SOURCE, _TARGET, _SHORTEST, _MEETING, _ARCS_LEFT = range(6)


class Scratch(NamedTuple):
    """It needs no cleaning, even after a search was cut short."""

    forward: Search
    backward: Search
    levels: Levels
    state: Int64s
    """From _KIND to _ARCS_LEFT. _MEETING is NONE until the length to beat has been beaten."""


class PairSearch:
    """For one thread at a time."""

    def __init__(self, terrain: Terrain) -> None:
        count = len(terrain.outgoing.first_out) - 1
        levels = new_levels(count if terrain.only_weight else 0)
        self.scratch = Scratch(new_search(count), new_search(count), levels, np.zeros(6, np.int64))
        self._terrain = terrain
        self._search = bind(_search, terrain, self.scratch, like=(0, 0, 0, False, 0))
        self._write_route = bind(_write_route, self.scratch, like=(np.empty(0, np.int32),))

    def distance(
        self, source: int, target: int, upper: int = INFINITY, arcs: int | None = None
    ) -> int:
        """INFINITY if there is no path. It gives up with NONE after about so many `arcs`."""
        length = self._search(source, target, upper, False, arcs or _ARCS_PER_CHUNK)
        if length != _PAUSED:
            return length
        return NONE if arcs else self._finish(False)

    def lower_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        """`distance`, pair by pair and in place."""
        done = 0
        while done < len(upper):
            rest = sources[done:], targets[done:], upper[done:]
            done += _search_pairs(self._terrain, self.scratch, *rest, _ARCS_PER_CHUNK)
            if done < len(upper):
                upper[done] = self._finish(False)
                done += 1

    def route(
        self, source: int, target: int, out: Int32s, upper: int = INFINITY, arcs: int | None = None
    ) -> int:
        """List a shortest route in `out`, with room for all vertices, and count it: 0 if no path.

        It gives up with NONE after about so many `arcs`.
        """
        # A search finds only what beats its bound, and the bound may be the distance itself.
        to_beat = upper + (upper < INFINITY)
        if self._search(source, target, to_beat, True, arcs or _ARCS_PER_CHUNK) == _PAUSED:
            if arcs:
                return NONE
            self._finish(True)
        return self._write_route(out)

    def _finish(self, for_route: bool) -> int:
        length = _PAUSED
        while length == _PAUSED:
            heed_deadline()
            length = self._search(NONE, NONE, NONE, for_route, _ARCS_PER_CHUNK)
        return length


@kernel
def _search(
    terrain: Terrain,
    scratch: Scratch,
    source: int,
    target: int,
    to_beat: int,
    for_route: bool,
    arcs: int,
) -> int:
    """The distance, or _PAUSED after about so many arcs. With NONE as the source, it goes on."""
    state = scratch.state
    if source != NONE:
        state[_SOURCE], state[_TARGET] = source, target
    # The labels know how long a path through a covered vertex is, but not where it runs.
    query = Query(state[_SOURCE], state[_TARGET], len(terrain.is_covered) > 0 and not for_route)
    if source != NONE:
        _begin(terrain, scratch, query, to_beat)
    kind, shortest, meeting = state[_KIND], state[_SHORTEST], state[_MEETING]
    if kind == _BREADTH_FIRST:
        shortest, meeting, arcs = breadth_first.advance(
            terrain, scratch.levels, query, shortest, arcs
        )
    elif kind != _SETTLED:
        sides = scratch.forward, scratch.backward
        shortest, meeting, arcs = best_first.advance(
            terrain, sides, query, kind == _A_STAR, (shortest, meeting), arcs
        )
    state[_SHORTEST], state[_MEETING], state[_ARCS_LEFT] = shortest, meeting, arcs
    return _PAUSED if arcs == NONE else int(shortest)


@step
def _begin(terrain: Terrain, scratch: Scratch, query: Query, to_beat: int) -> None:
    source, target, _ = query
    state, lower = scratch.state, at_least(terrain.potential, terrain.directed, source, target)
    state[_KIND], state[_SHORTEST], state[_MEETING] = _SETTLED, to_beat, NONE
    if source == target:
        state[_SHORTEST], state[_MEETING] = 0, source
    elif lower >= to_beat or is_settled(terrain, query):
        return
    elif terrain.only_weight and lower < terrain.long_path:
        state[_KIND] = _BREADTH_FIRST
        breadth_first.begin(scratch.levels, source, target)
    else:
        guided = lower >= terrain.long_path
        state[_KIND] = _A_STAR if guided else _DIJKSTRA
        for search, root in ((scratch.forward, source), (scratch.backward, target)):
            best_first.begin(search, root, lower * guided)


@kernel
def _search_pairs(
    terrain: Terrain, scratch: Scratch, sources: Int32s, targets: Int32s, upper: Int64s, arcs: int
) -> int:
    """Counts the pairs that it finished. The next one is paused."""
    for pair in range(len(upper)):
        length = _search(terrain, scratch, sources[pair], targets[pair], upper[pair], False, arcs)
        if length == _PAUSED:
            return pair
        upper[pair], arcs = length, scratch.state[_ARCS_LEFT]
    return len(upper)


@kernel
def _write_route(scratch: Scratch, out: Int32s) -> int:
    kind, meeting = scratch.state[_KIND], scratch.state[_MEETING]
    if meeting == NONE:
        return 0
    out[0], count = meeting, 1
    if kind == _SETTLED:
        return count
    # Both halves hold the meeting, and the first is listed backwards.
    for side, search in enumerate((scratch.forward, scratch.backward)):
        if side == BACKWARD:
            for index in range(count // 2):
                out[index], out[count - 1 - index] = out[count - 1 - index], out[index]
        if kind == _BREADTH_FIRST:
            count += breadth_first.climb(scratch.levels, side, meeting, out[count - 1 :]) - 1
        else:
            count += best_first.climb(search, meeting, out[count - 1 :]) - 1
    return count

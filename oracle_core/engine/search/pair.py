"""The exact search between two vertices, with or without closed arcs.

It returns to Python every so often, for deadlines and Ctrl-C. `upper` is the length of a known
path, or INFINITY, and only shorter paths are searched. If the graph has covered vertices and there
is no mask, `upper` must account for every path through them.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind, kernel, step
from oracle_core.engine.search import best_first, breadth_first
from oracle_core.engine.search.breadth_first import Levels, new_levels
from oracle_core.engine.search.graph import (
    BACKWARD,
    Mask,
    Query,
    SearchGraph,
    at_least,
    is_settled,
    weight_of,
)
from oracle_core.graph.dijkstra import Search, new_search
from oracle_core.graph.walk import find_between

_ARCS_PER_CHUNK = 200_000

_PAUSED = -2
_SETTLED, _BREADTH_FIRST, _DIJKSTRA, _A_STAR = range(4)
_KIND, _SOURCE, _TARGET, _SKIPPED_ARC, _SHORTEST, _MEETING, _ARCS_LEFT = range(7)
_NO_MASK = Mask(np.empty(0, np.bool_), np.empty(0, np.bool_))
_LIKE_SEARCH = 0, 0, 0, 0, False, 0


class Scratch(NamedTuple):
    """A search's state. It can be reused as it is, even after a search was cut short."""

    forward: Search
    backward: Search
    levels: Levels
    state: Int64s
    """Indexed by _KIND to _ARCS_LEFT. _MEETING is NONE until a path beats `upper`."""


class PairSearch:
    """A search with its scratch space. Only one thread may use it at a time."""

    def __init__(self, graph: SearchGraph) -> None:
        count = len(graph.outgoing.first_out) - 1
        levels = new_levels(count if graph.only_weight else 0)
        self.scratch = Scratch(new_search(count), new_search(count), levels, np.zeros(7, np.int64))
        self._graph = graph
        self._search = bind(_search, graph, self.scratch, _NO_MASK, like=_LIKE_SEARCH)
        self._write_route = bind(_write_route, self.scratch, like=(np.empty(0, np.int32),))

    def distance(
        self, source: int, target: int, upper: int = INFINITY, arcs: int | None = None
    ) -> int:
        """INFINITY if there is no path. With `arcs`, gives up with NONE after about that many."""
        length = self._search(source, target, NONE, upper, False, arcs or _ARCS_PER_CHUNK)
        if length != _PAUSED:
            return length
        return NONE if arcs else _finish(self._search, False)

    def lower_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        """Replace each pair's upper bound by its distance."""
        self._fill(_search_pairs, _NO_MASK, self._search, sources, targets, upper)

    def fill_without_direct(
        self, mask: Mask, sources: Int32s, targets: Int32s, out: Int64s
    ) -> None:
        """Each pair's distance without the arc that joins it, or NONE if no arc does."""
        search = partial(self._masked_search, mask)
        self._fill(_search_without_direct, mask, search, sources, targets, out)

    def route(
        self,
        source: int,
        target: int,
        out: Int32s,
        upper: int = INFINITY,
        arcs: int | None = None,
        mask: Mask | None = None,
    ) -> int:
        """Write a shortest route into `out` and return its number of vertices: 0 if no path.

        With `arcs`, gives up with NONE after about that many. A `mask` must leave both ends open.
        """
        search = self._search if mask is None else partial(self._masked_search, mask)
        # A search finds only what beats its bound, and the bound may be the distance itself.
        to_beat = upper + (upper < INFINITY)
        if search(source, target, NONE, to_beat, True, arcs or _ARCS_PER_CHUNK) == _PAUSED:
            if arcs:
                return NONE
            _finish(search, True)
        return self._write_route(out)

    @property
    def route_weight(self) -> int:
        """The weight of the route that `route` found last."""
        return int(self.scratch.state[_SHORTEST])

    def _fill(
        self,
        batch: Callable[..., int],
        mask: Mask,
        search: Callable[..., int],
        sources: Int32s,
        targets: Int32s,
        out: Int64s,
    ) -> None:
        """Run a kernel over pairs. Whenever it pauses within a pair, `search` finishes that one."""
        done = 0
        while done < len(out):
            rest = sources[done:], targets[done:], out[done:]
            done += batch(self._graph, self.scratch, mask, *rest, _ARCS_PER_CHUNK)
            if done < len(out):
                out[done] = _finish(search, False)
                done += 1

    @cached_property
    def _masked_search(self) -> Callable[..., int]:
        return bind(_search, self._graph, self.scratch, like=(_NO_MASK, *_LIKE_SEARCH))


def _finish(search: Callable[..., int], for_route: bool) -> int:
    length = _PAUSED
    while length == _PAUSED:
        heed_deadline()
        length = search(NONE, NONE, NONE, NONE, for_route, _ARCS_PER_CHUNK)
    return length


@kernel
def _search(
    graph: SearchGraph,
    scratch: Scratch,
    mask: Mask,
    source: int,
    target: int,
    skipped_arc: int,
    to_beat: int,
    for_route: bool,
    arcs: int,
) -> int:
    """The distance, or _PAUSED after about `arcs` arcs. A source of NONE resumes the search."""
    state, is_masked = scratch.state, len(mask.node) > 0
    if source != NONE:
        state[_SOURCE], state[_TARGET], state[_SKIPPED_ARC] = source, target, skipped_arc
    # The labels know how long a path through a covered vertex is, but not where it runs.
    skips_covered = len(graph.is_covered) > 0 and not for_route and not is_masked
    query = Query(state[_SOURCE], state[_TARGET], skips_covered, is_masked, state[_SKIPPED_ARC])
    if source != NONE:
        _begin(graph, scratch, query, to_beat)
    kind, shortest, meeting = state[_KIND], state[_SHORTEST], state[_MEETING]
    if kind == _BREADTH_FIRST:
        shortest, meeting, arcs = breadth_first.advance(
            graph, mask, scratch.levels, query, shortest, arcs
        )
    elif kind != _SETTLED:
        sides = scratch.forward, scratch.backward
        shortest, meeting, arcs = best_first.advance(
            graph, mask, sides, query, kind == _A_STAR, (shortest, meeting), arcs
        )
    state[_SHORTEST], state[_MEETING], state[_ARCS_LEFT] = shortest, meeting, arcs
    return _PAUSED if arcs == NONE else int(shortest)


@step
def _begin(graph: SearchGraph, scratch: Scratch, query: Query, to_beat: int) -> None:
    source, target = query.source, query.target
    state, lower = scratch.state, at_least(graph.potential, graph.directed, source, target)
    state[_KIND], state[_SHORTEST], state[_MEETING] = _SETTLED, to_beat, NONE
    if source == target:
        state[_SHORTEST], state[_MEETING] = 0, source
    elif lower >= to_beat or is_settled(graph, query):
        return
    elif graph.only_weight and lower < graph.long_path:
        state[_KIND] = _BREADTH_FIRST
        breadth_first.begin(scratch.levels, source, target)
    else:
        guided = lower >= graph.long_path
        state[_KIND] = _A_STAR if guided else _DIJKSTRA
        for search, root in ((scratch.forward, source), (scratch.backward, target)):
            best_first.begin(search, root, lower * guided)


@kernel
def _search_pairs(
    graph: SearchGraph,
    scratch: Scratch,
    mask: Mask,
    sources: Int32s,
    targets: Int32s,
    upper: Int64s,
    arcs: int,
) -> int:
    """Returns how many pairs are done. Unless that is all, the next pair's search is paused."""
    for pair in range(len(upper)):
        source, target = sources[pair], targets[pair]
        length = _search(graph, scratch, mask, source, target, NONE, upper[pair], False, arcs)
        if length == _PAUSED:
            return pair
        upper[pair], arcs = length, scratch.state[_ARCS_LEFT]
    return len(upper)


@kernel
def _search_without_direct(
    graph: SearchGraph,
    scratch: Scratch,
    mask: Mask,
    sources: Int32s,
    targets: Int32s,
    out: Int64s,
    arcs: int,
) -> int:
    """As `_search_pairs`, but without each pair's own arc. A pair that has none gets NONE."""
    first_out, head, _ = graph.outgoing
    for pair in range(len(out)):
        source, target = sources[pair], targets[pair]
        direct = find_between(head, first_out[source], first_out[source + 1], target)
        if direct == NONE or mask.node[source] or mask.node[target]:
            out[pair] = NONE
            continue
        length = _by_one_neighbour(graph, mask, source, target)
        # Any other path has three arcs or more.
        if length > 3 * graph.lightest:
            length = _search(graph, scratch, mask, source, target, direct, length, False, arcs)
            if length == _PAUSED:
                return pair
            arcs = scratch.state[_ARCS_LEFT]
        out[pair] = length
    return len(out)


@step
def _by_one_neighbour(graph: SearchGraph, mask: Mask, source: int, target: int) -> int:
    """The shortest path of two arcs, found by merging the two sorted lists of neighbours."""
    outgoing, incoming, best = graph.outgoing, graph.incoming, INFINITY
    one, one_end = outgoing.first_out[source], outgoing.first_out[source + 1]
    other, other_end = incoming.first_out[target], incoming.first_out[target + 1]
    while one < one_end and other < other_end and best > 2 * graph.lightest:
        here, there = outgoing.head[np.uint64(one)], incoming.head[np.uint64(other)]
        if here == there and not (
            mask.node[here] or mask.arc[one] or mask.arc[graph.incoming_arc[other]]
        ):
            best = min(best, weight_of(outgoing, one) + weight_of(incoming, other))
        one += here <= there
        other += there <= here
    return best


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

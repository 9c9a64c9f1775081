"""Finding a shortest route round what is closed, by whichever search suits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool
from oracle_core.engine.detours import a_star, two_way
from oracle_core.engine.detours.a_star import Mask
from oracle_core.engine.methods.base import Method
from oracle_core.engine.sweeps import Sweeper
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import Search, new_search
from oracle_core.graph.heap import least_key

NO_ROUTE = np.empty(0, np.int32)
_ARCS_PER_CHUNK = 200_000
_LONG_SEARCH, _PROBE_ARCS = 8192, 4096
"""A* can tell that a target is sealed off only by trying every node. So once it has asked about
so many, a short search from both ends looks for that."""


class Scratch:
    def __init__(self, count: int) -> None:
        self.search, self.potentials = new_search(count), a_star.new_potentials(count)
        self.nodes = np.empty(count + 1, np.int32)
        self.arcs, self.values = np.empty((2, count), np.int64)
        self.targets = np.empty(count, np.int32)
        self._bound: tuple[Adjacency, Callable[..., int]] | None = None

    @cached_property
    def meeting(self) -> two_way.Meeting:
        return two_way.new_meeting(len(self.arcs))

    def a_star_on(self, graph: Adjacency, like: Mask) -> Callable[[Mask, int, int], int]:
        """Binding takes as long as a whole search, so the last is kept."""
        if self._bound is None or self._bound[0] is not graph:
            self._bound = (
                graph,
                bind(a_star.advance, graph, self.search, self.potentials, like=(like, 0, 0)),
            )
        return self._bound[1]

    def branch(self, search: Search, node: int) -> Int32s:
        return self.nodes[: two_way.write_branch(search, node, self.nodes)].copy()


class Detours:
    """What all of an engine's searches round closed arcs share."""

    def __init__(self, exact: Method, searches: bool) -> None:
        self.exact = exact
        self.has_index = not searches
        self._pool = Pool(partial(Scratch, exact.contents.nodes))

    @contextmanager
    def scratch(self) -> Iterator[Scratch]:
        scratch = self._pool.borrow()
        yield scratch
        potentials = scratch.potentials
        potentials.value[potentials.asked[: potentials.counts[0]]] = NONE
        potentials.counts[0] = 0
        self._pool.give_back(scratch)

    @cached_property
    def both_ways(self) -> two_way.BothWays:
        return both_ways(self.exact)

    @cached_property
    def backward(self) -> Sweeper:
        return Sweeper(self.exact.incoming[0])


def both_ways(method: Method) -> two_way.BothWays:
    arcs = method.network.arcs
    return two_way.BothWays(
        arcs, *method.incoming, int(arcs.weight.min()) if len(arcs.weight) else 0
    )


class Towards:
    """Searches to one target, which share their potentials."""

    def __init__(
        self, detours: Detours, method: Method, mask: Mask, scratch: Scratch, target: int
    ) -> None:
        """`method` has the network to search: the index's own, or one with heavier arcs."""
        self._detours, self._graph, self._scratch = detours, method.network.arcs, scratch
        self._target, self._potentials = target, scratch.potentials
        self._answered = 0
        self._advance = partial(scratch.a_star_on(self._graph, mask), mask, target)

    def potentials_around(self, nodes: Int32s) -> Int64s:
        """By node: known at least for these and for their neighbours."""
        a_star.ask_around(self._graph, self._potentials, nodes)
        self._answer()
        return self._potentials.value

    def search(self, source: int, limit: int = INFINITY - 1) -> Iterator[tuple[int, Int32s] | None]:
        """Yields None at each pause, then a weight and a route.

        With no route within the limit, the weight is a lower bound and the route is empty.
        """
        search = self._scratch.search
        a_star.begin(search, self._potentials, source)
        while (outcome := self._advance(limit)) == a_star.PAUSED:
            heed_deadline()
            self._answer()
            yield None
        if outcome == a_star.BEYOND:
            yield min(least_key(search.heap), INFINITY), NO_ROUTE
        else:
            nodes = self._scratch.branch(search, self._target)
            yield int(search.distance[self._target]), nodes[::-1].copy()

    @property
    def is_long(self) -> bool:
        return self._answered > _LONG_SEARCH

    def _answer(self) -> None:
        asked = self._potentials.asked[self._answered : self._potentials.counts[0]]
        if self._detours.has_index:
            values, targets = (
                self._scratch.values[: len(asked)],
                self._scratch.targets[: len(asked)],
            )
            targets.fill(self._target)
            self._detours.exact.fill_distances(asked, targets, values)
        else:
            values = self._all_distances[asked]
        self._potentials.value[asked] = values
        self._answered += len(asked)

    @cached_property
    def _all_distances(self) -> Int64s:
        return self._detours.backward.nearest(np.array([self._target], np.int32))[0]


def from_both_ends(
    graph: two_way.BothWays, mask: Mask, scratch: Scratch, source: int, target: int, probe: bool
) -> tuple[int, Int32s] | None:
    """A weight and a route. A probe gives up soon, with None."""
    meeting = scratch.meeting
    two_way.begin(meeting, source, target)
    if not probe:
        finish(graph, mask, meeting)
    elif not two_way.advance(graph, mask, meeting, _PROBE_ARCS):
        return None
    weight, tail, head = meeting.state[:3].tolist()
    if weight == INFINITY:
        return INFINITY, NO_ROUTE
    halves = scratch.branch(meeting.forward, tail)[::-1], scratch.branch(meeting.backward, head)
    return weight, _without_cycles(np.concatenate(halves))


def finish(graph: two_way.BothWays, mask: Mask, meeting: two_way.Meeting) -> None:
    heed_deadline()
    while not two_way.advance(graph, mask, meeting, _ARCS_PER_CHUNK):
        heed_deadline()


def fill_around_direct_arcs(
    graph: two_way.BothWays,
    mask: Mask,
    scratch: Scratch,
    sources: Int32s,
    targets: Int32s,
    out: Int64s,
) -> None:
    """NONE for a pair that no arc joins."""
    done, meeting = 0, scratch.meeting
    while done < len(out):
        rest = sources[done:], targets[done:], out[done:]
        done += two_way.around_direct_arcs(graph, mask, meeting, *rest, _ARCS_PER_CHUNK)
        if done < len(out):
            finish(graph, mask, meeting)
            out[done] = meeting.state[two_way.SHORTEST]
            done += 1


def _without_cycles(nodes: Int32s) -> Int32s:
    """Over edges of no weight, the two halves of a route can cross."""
    last = {node: position for position, node in enumerate(nodes.tolist())}
    kept, position = [], 0
    while position < len(nodes):
        kept.append(nodes[position])
        position = last[int(nodes[position])] + 1
    return np.array(kept, np.int32)

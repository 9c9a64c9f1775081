"""Drives the searches that go round closed arcs, and keeps their scratch space."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool
from oracle_core.engine.detours import a_star
from oracle_core.engine.methods.base import Method
from oracle_core.engine.search.graph import Mask, for_masks
from oracle_core.engine.search.pair import PairSearch
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import new_search
from oracle_core.graph.heap import least_key

NO_ROUTE = np.empty(0, np.int32)
_LONG_SEARCH = 8192
"""An A* search is long once it has asked for the potentials of this many nodes."""


class Scratch:
    def __init__(self, count: int) -> None:
        self.search, self.potentials = new_search(count), a_star.new_potentials(count)
        self.nodes = np.empty(count + 1, np.int32)
        self.arcs, self.values = np.empty((2, count), np.int64)
        self.targets = np.empty(count, np.int32)
        self._bound: tuple[Adjacency, Callable[..., int]] | None = None

    def a_star_on(self, graph: Adjacency, like: Mask) -> Callable[[Mask, int, int], int]:
        """The A* kernel, bound to a graph. Binding is as slow as a search, so it is cached."""
        if self._bound is None or self._bound[0] is not graph:
            self._bound = (
                graph,
                bind(a_star.advance, graph, self.search, self.potentials, like=(like, 0, 0)),
            )
        return self._bound[1]


class Detours:
    """The exact method and the pools of scratch space that all avoiding queries share."""

    def __init__(self, exact: Method, searches: bool) -> None:
        self.exact = exact
        self.has_index = not searches
        self._pool = Pool(partial(Scratch, exact.contents.nodes))

    @contextmanager
    def scratch(self) -> Iterator[Scratch]:
        scratch = self._pool.borrow()
        try:
            yield scratch
        finally:  # Also when a generator that holds it is dropped before its end, as Yen's is.
            potentials = scratch.potentials
            potentials.value[potentials.asked[: potentials.counts[0]]] = NONE
            potentials.counts[0] = 0
            self._pool.give_back(scratch)

    @cached_property
    def pair_searches(self) -> Pool[PairSearch]:
        return masked_searches(self.exact)


def masked_searches(method: Method) -> Pool[PairSearch]:
    """Searches from both ends over a method's network, which can take a `Mask`."""
    return Pool(partial(PairSearch, for_masks(method.search_graph, *method.incoming)))


class AStarSearch:
    """A* searches towards one target. They share their potentials, which the index supplies."""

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
            nodes = self._scratch.nodes
            nodes = nodes[: a_star.write_reversed_route(search, self._target, nodes)]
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
        return self._detours.exact.backward.nearest(np.array([self._target], np.int32))[0]

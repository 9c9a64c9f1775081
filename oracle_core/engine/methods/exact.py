"""What the exact methods share, and `exact` as a search where the labels are not complete."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.tasks import Pool
from oracle_core.contents import Contents
from oracle_core.engine.methods.base import FillRows, FindWithin, Matches, Method
from oracle_core.engine.search import exact
from oracle_core.engine.search.bidirectional import Scratch, new_scratch
from oracle_core.graph.dijkstra import Found, Search, new_found, new_search, reach

_MATCHES_PER_CHUNK = 2**18


class Exact(Method):
    always_exact = True

    def fill_bounds(self, sources: Int32s, targets: Int32s, upper: Int64s, lower: Int64s) -> None:
        self.fill_distances(sources, targets, upper)
        lower[:] = upper

    def prepare_within_all(self, everyone: Int32s, limit: float) -> FindWithin:
        graph, units = self.network.arcs, self.contents.resolution.units_within(limit)
        position = np.full(self.contents.nodes, NONE, np.int32)
        position[everyone] = np.arange(len(everyone))

        def find(sources: Int32s) -> Iterator[Matches]:
            search = self._searches.borrow()
            for source, vertex, distance in self._matches(
                sources, len(position), lambda rest, out: reach(graph, search, rest, units, out)
            ):
                found = position[vertex]
                # With turns, most nodes are not where a route ends.
                ends = slice(None) if len(everyone) == len(position) else found != NONE
                yield source[ends], found[ends], distance[ends]
            self._searches.give_back(search)

        return find

    def _matches(
        self, sources: Int32s, most: int, find_some: Callable[[Int32s, Found], tuple[int, int]]
    ) -> Iterator[Matches]:
        """Drive a kernel that stops when it has no room for the `most` that a source can find."""
        out, first = new_found(most + _MATCHES_PER_CHUNK), 0
        while first < len(sources):
            heed_deadline()
            done, count = find_some(sources[first:], out)
            distances = self.contents.resolution.to_floats(out.distance[:count])
            yield out.source[:count] + first, out.target[:count], distances
            first += done

    @cached_property
    def _searches(self) -> Pool[Search]:
        return Pool(lambda: new_search(self.contents.nodes))


class Searching(Exact):
    def __init__(self, contents: Contents, approximate: Method) -> None:
        super().__init__(contents)
        self._approximate = approximate
        self._graph, self._landmarks = self.network.arcs, self.contents.landmarks
        self._pool = Pool(lambda: new_scratch(self.contents.nodes))

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        upper, lower = self._approximate.bounds(source, target)
        if lower < upper:
            with self._scratch() as scratch:
                upper = exact.distance(self._graph, self._landmarks, scratch, source, target, upper)
        return upper, upper

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        for pair, ends in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            upper[pair], _ = self.bounds(*ends)

    def next_hop(self, source: int, target: int) -> int:
        upper, _ = self._approximate.bounds(source, target)
        if upper == INFINITY:
            return NONE
        with self._scratch() as scratch:
            return exact.next_hop(self._graph, self._landmarks, scratch, source, target, upper)

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        upper, _ = self._approximate.bounds(source, target)
        if upper == INFINITY:
            return 0
        with self._scratch() as scratch:
            return exact.route(self._graph, self._landmarks, scratch, source, target, out, upper)

    def tile_width(self, target_count: int) -> int:
        """One search serves any number of targets."""
        return target_count

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            units = np.empty((len(sources), len(targets)), np.int64)
            # The graph is undirected, so the searches can start from whichever side has fewer.
            sides = (sources, targets, units), (targets, sources, units.T)
            origins, ends, lines = sides[len(targets) < len(sources)]
            found = np.empty(len(ends), np.int64)
            with self._scratch() as scratch:
                for line, origin in zip(lines, origins.tolist(), strict=True):
                    exact.distances_from(self._graph, scratch, origin, ends, found)
                    line[:] = found
            self.contents.resolution.to_floats(units, rows[:, column : column + len(targets)])

        return fill

    @contextmanager
    def _scratch(self) -> Iterator[Scratch]:
        scratch = self._pool.borrow()
        yield scratch
        self._pool.give_back(scratch)

"""The base class of the exact methods, and `Searching`, which needs no exact index."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool
from oracle_core.contents import Contents
from oracle_core.engine.methods.base import FillRows, FindWithin, Matches, Method
from oracle_core.engine.search.graph import SearchGraph, search_graph_of
from oracle_core.engine.search.many_to_many import ManyToMany, fill_row
from oracle_core.engine.search.pair import PairSearch
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import Found, Search, new_found, new_search, reach
from oracle_core.indexes.labels import query as labels
from oracle_core.indexes.landmarks.guides import COMPONENT

_MATCHES_PER_CHUNK = 2**18
_MOST_CELLS = 2**23

_ARCS_UNAIDED = 10_000
"""In a small-world graph, search this many arcs before spending time on an upper bound."""

_PAIRS_PER_ROW = 16
"""Up to this many searches from both ends are cheaper than one search of the whole graph."""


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
        """Call a range kernel until all sources are done. `most` bounds one source's matches."""
        out, first = new_found(most + _MATCHES_PER_CHUNK), 0
        while first < len(sources):
            heed_deadline()
            done, count = find_some(sources[first:], out)
            distances = self.contents.resolution.to_floats(out.distance[:count])
            yield out.source[:count] + first, out.target[:count], distances
            first += done

    @cached_property
    def _searches(self) -> Pool[Search]:
        return Pool(partial(new_search, self.contents.nodes))


class Searching(Exact):
    """Searches the graph. Partial labels, or the `approximate` method, give an upper bound."""

    def __init__(self, contents: Contents, approximate: Method | None = None) -> None:
        super().__init__(contents)
        self._approximate = approximate
        self._labels = contents.labels and contents.labels.labels

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        search, distance = self._pairs.borrow(), NONE
        if self._is_small_world:
            distance = search.distance(source, target, INFINITY, _ARCS_UNAIDED)
        if distance == NONE:
            upper = self._upper(source, target)
            distance = INFINITY if upper == NONE else search.distance(source, target, upper)
        self._pairs.give_back(search)
        return distance, distance

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        upper[:] = INFINITY
        if self._labels is not None:
            labels.distances_of_pairs(self._labels, sources, targets, upper)
        pairs: slice | Int64s = slice(None)
        if self._approximate is not None and not self._is_small_world:
            unknown = np.flatnonzero(upper == INFINITY)
            estimates = upper[unknown]
            self._approximate.fill_distances(sources[unknown], targets[unknown], estimates)
            upper[unknown] = estimates
            pairs = np.flatnonzero(upper < INFINITY)
        search, lengths = self._pairs.borrow(), upper[pairs]
        search.lower_distances(sources[pairs], targets[pairs], lengths)
        upper[pairs] = lengths
        self._pairs.give_back(search)

    def write_route(self, source: int, target: int, out: Int32s, arcs: int | None = None) -> int:
        """With `arcs`, it gives up and returns NONE after scanning about that many."""
        if (upper := self._upper(source, target)) == NONE:
            return 0
        search = self._pairs.borrow()
        count = search.route(source, target, out, upper, arcs)
        self._pairs.give_back(search)
        return count

    def next_hop(self, source: int, target: int) -> int:
        """The first hop of a shortest route.

        A hop of positive weight comes closer to the target, so only arcs of weight 0 could make a
        loop. Vertices with such an arc therefore all follow one tree, grown from the target by a
        slower search.
        """
        if not self._could_loop(source):
            out = np.empty(self.contents.nodes, np.int32)
            return int(out[1]) if self.write_route(source, target, out) > 1 else NONE
        search, length = self._searches.borrow(), np.empty(1, np.int64)
        fill_row(self._reversed, search, target, np.array([source], np.int32), length)
        hop = int(search.parent[source]) if length[0] < INFINITY else NONE
        self._searches.give_back(search)
        return hop

    def tile_width(self, target_count: int) -> int:
        """One search serves any number of targets."""
        return target_count

    def block_shape(self, source_count: int, target_count: int) -> tuple[int, int]:
        """Only the shorter side is cut, into as many origins as one search serves."""
        longer = max(source_count, target_count)
        if longer <= _PAIRS_PER_ROW:
            return source_count, target_count
        origins = max(min(self._onwards.lanes, _MOST_CELLS // longer), 1)
        return (origins, longer) if source_count <= target_count else (longer, origins)

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        by_pairs = super().prepare_distances(targets, row_count)

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            if max(len(sources), len(targets)) <= _PAIRS_PER_ROW:
                by_pairs(sources, rows, column)
                return
            units = np.empty((len(sources), len(targets)), np.int64)
            search = self._searches.borrow()
            if len(sources) <= len(targets):
                self._onwards.fill(search, sources, targets, units)
            else:
                self._backwards.fill(search, targets, sources, units.T)
            self._searches.give_back(search)
            self.contents.resolution.to_floats(units, rows[:, column : column + len(targets)])

        return fill

    def _upper(self, source: int, target: int) -> int:
        """The length of some path; INFINITY if none is known, and NONE if there is none."""
        upper = self._by_labels(source, target)
        if upper < INFINITY or self._approximate is None:
            return upper
        upper, _ = self._approximate.bounds(source, target)
        return upper if upper < INFINITY else NONE

    def _could_loop(self, vertex: int) -> bool:
        """Whether the vertex has an arc of weight 0 that does not lead into a dead end."""
        first_out, head, weight = self.network.arcs
        arcs = slice(first_out[vertex], first_out[vertex + 1])
        if weight[arcs].all():
            return False
        heads = head[arcs][weight[arcs] == 0]
        return bool((first_out[heads] < first_out[heads + 1]).any())

    @cached_property
    def _by_labels(self) -> Callable[[int, int], int]:
        if self._labels is None:
            return lambda source, target: INFINITY
        return bind(labels.distance, self._labels, like=(0, 0))

    @cached_property
    def _is_small_world(self) -> bool:
        """Whether all weights are equal and every vertex is only a few hops from a landmark."""
        landmarks, graph = self.contents.landmarks, self.search_graph
        if landmarks is None or not graph.only_weight:
            return False
        return int(landmarks.distance[:, 0].max()) < 2 * graph.long_path

    @cached_property
    def _pairs(self) -> Pool[PairSearch]:
        return Pool(partial(PairSearch, self.search_graph))

    @cached_property
    def _reversed(self) -> Adjacency:
        return self.incoming[0] if self.contents.facts.directed else self.network.arcs

    @cached_property
    def search_graph(self) -> SearchGraph:
        contents, arcs = self.contents, self.network.arcs
        if not contents.facts.directed:
            return search_graph_of(
                arcs, potential=contents.landmarks and contents.landmarks.distance
            )
        rank, potential = contents.guides or (None, None)
        covered = contents.labels and contents.labels.covered
        return search_graph_of(arcs, self._reversed, potential, rank, covered)

    @cached_property
    def _order(self) -> Int32s:
        """The nodes in topological order of their strongly connected components, if known."""
        if (guides := self.contents.guides) is None:
            return np.arange(self.contents.nodes, dtype=np.int32)
        return np.argsort(-guides.rank[:, COMPONENT], kind="stable").astype(np.int32)

    @cached_property
    def _onwards(self) -> ManyToMany:
        return ManyToMany(self.network.arcs, self._order)

    @cached_property
    def _backwards(self) -> ManyToMany:
        return ManyToMany(self._reversed, self._order[::-1].copy())

"""The exact methods of a graph that has changed since its index was built."""

import contextlib
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s, Int64s
from oracle_core.base.chunks import heed_deadline
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool
from oracle_core.contents import Contents
from oracle_core.engine.methods.base import FillRows, FindNearest, FindWithin, Method
from oracle_core.engine.methods.exact import Exact, Searching
from oracle_core.engine.methods.hubs import HubLabels, labels_for
from oracle_core.graph.adjacency import widen
from oracle_core.graph.network import Network
from oracle_core.indexes.labels import descent
from oracle_core.indexes.labels.dynamic import ends_of, stale_part
from oracle_core.indexes.labels.index import LabelIndex
from oracle_core.indexes.labels.lengths import no_lengths
from oracle_core.indexes.labels.parent_arcs import no_paths
from oracle_core.indexes.labels.patching import both_ways
from oracle_core.indexes.labels.table import make_table, no_table
from oracle_core.indexes.landmarks import guides

T = TypeVar("T")

_NOTHING_ELSE = no_paths(), no_lengths(), 0, no_table(), np.empty(0, np.int32)

_TABLE_ROWS_PER_PAIR = 4
"""The table of top hubs halves a batch's time. It is made again once so many pairs are asked."""

_MOST_ARCS_CHECKED = 1024
"""With more stale arcs than this, a matrix is answered pair by pair."""

_PAIRS_PER_PROOF = 1024

_SECONDS_PER_ENTRY, _SECONDS_PER_ARC, _LEAST_SECONDS = 3e-7, 1e-5, 0.25
"""Roughly what a build takes: of complete labels, of those that guide a search, and of any."""


class GrownLabels(HubLabels):
    """Dynamic labels. Routes are always right, and distances are unless an arc is stale."""

    def __init__(self, contents: Contents) -> None:
        assert contents.dynamic_labels is not None
        self.dynamic = contents.dynamic_labels
        super().__init__(contents, LabelIndex(self.dynamic.labels, *_NOTHING_ELSE))
        self._pairs_to_table = len(self.labels.record) // _TABLE_ROWS_PER_PAIR
        self.routes: Pool[Int32s] = Pool(lambda: np.empty(contents.nodes + 1, np.int32))

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        self._pairs_to_table -= len(sources)
        if self._pairs_to_table < 0:
            self._pairs_to_table = INFINITY
            self._table = make_table(self.labels, INFINITY)
        super().fill_distances(sources, targets, upper)

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        if (distance := self._distance(source, target)) == INFINITY:
            return 0
        count = self.descend(source, target, distance, out)
        return self.searching.write_route(source, target, out) if count == NONE else count

    def next_hop(self, source: int, target: int) -> int:
        if source == target or (distance := self._distance(source, target)) == INFINITY:
            return NONE
        route = self.routes.borrow()
        hop = NONE if self.descend(source, target, distance, route) == NONE else int(route[1])
        self.routes.give_back(route)
        return self.searching.next_hop(source, target) if hop == NONE else hop

    @cached_property
    def searching(self) -> Searching:
        return Searching(self.contents)

    @cached_property
    def descent(self) -> descent.Descent:
        base, (labels, vertex, patch, _, _) = self.contents.base, self.dynamic
        graph = base.remembered(both_ways, base.graph.arcs, base.facts.directed)
        return descent.Descent(labels, vertex, graph, patch)

    @cached_property
    def descend(self) -> Callable[[int, int, int, Int32s], int]:
        return bind(descent.write_route, self.descent, like=(0, 0, 0, np.empty(0, np.int32)))


class StaleLabels(Exact):
    """The labels' answer where a route proves it, and a search where none does."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self._floor = GrownLabels(contents)

    @property
    def cost_of_new_weights(self) -> int:
        return self._floor.cost_of_new_weights

    def with_network(self, network: Network) -> Method | None:
        return self._floor.with_network(network)

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        floor = self._floor
        (distance, _), route = floor.bounds(source, target), floor.routes.borrow()
        is_proven = distance == INFINITY or floor.descend(source, target, distance, route) != NONE
        floor.routes.give_back(route)
        return (distance, distance) if is_proven else floor.searching.bounds(source, target)

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        floor, route = self._floor, self._floor.routes.borrow()
        floor.fill_distances(sources, targets, upper)
        for first in range(0, len(upper), _PAIRS_PER_PROOF):
            heed_deadline()
            some = slice(first, first + _PAIRS_PER_PROOF)
            descent.strike_unproven(floor.descent, sources[some], targets[some], upper[some], route)
        floor.routes.give_back(route)
        if len(unproven := np.flatnonzero(upper == NONE)):
            found = np.empty(len(unproven), np.int64)
            floor.searching.fill_distances(sources[unproven], targets[unproven], found)
            upper[unproven] = found

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        return self._floor.write_route(source, target, out)

    def next_hop(self, source: int, target: int) -> int:
        return self._floor.next_hop(source, target)

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        """Only a cell that has a shortest path over a stale arc is asked as a pair."""
        floor, resolution = self._floor, self.contents.resolution
        tail, head, weight = self._stale_arcs
        if len(tail) > min(_MOST_ARCS_CHECKED, 4 * min(row_count, len(targets))):
            return super().prepare_distances(targets, row_count)
        by_labels = floor.prepare_distances(targets, row_count + len(tail))
        to_ends = floor.prepare_distances(np.append(tail, head), row_count)
        onward = np.empty((len(head), len(targets)))
        by_labels(head, onward, 0)

        def fill(sources: Int32s, rows: Floats, column: int) -> None:
            cells, ends = (np.empty((len(sources), n)) for n in (len(targets), 2 * len(tail)))
            by_labels(sources, cells, 0)
            to_ends(sources, ends, 0)
            is_doubtful = np.zeros(cells.shape, np.bool_)
            descent.mark_crossing(cells, ends, weight, onward, is_doubtful)
            source, target = np.nonzero(is_doubtful & (cells < np.inf))
            units = np.empty(len(source), np.int64)
            self.fill_distances(sources[source], targets[target], units)
            cells[source, target] = resolution.to_floats(units)
            rows[:, column : column + len(targets)] = cells

        return fill

    @cached_property
    def _stale_arcs(self) -> tuple[Int32s, Int32s, Floats]:
        key, floor, _ = stale_part(self._floor.dynamic.patch)
        tail, is_reversed, head = ends_of(key)
        own = is_reversed == 0
        weight = self.contents.resolution.to_floats(floor[own])
        return tail[own].astype(np.int32), head[own].astype(np.int32), weight


class _AbandonedError(Exception):
    """Ends a build that nobody waits for any more."""


class Recovering(Exact):
    """Once its queries have taken as long as a build would, it builds the index beside them."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self.method: Method
        if (dynamic := contents.dynamic_labels) is None:
            self.method = Searching(contents)
            seconds = _SECONDS_PER_ARC * len(contents.base.network.row)
        else:
            self.method = (StaleLabels if dynamic.stale else GrownLabels)(contents)
            seconds = _SECONDS_PER_ENTRY * dynamic.built
        self._seconds_left = _LEAST_SECONDS + seconds
        self._has_begun = threading.Lock()

    @property
    def cost_of_new_weights(self) -> int:
        return self.method.cost_of_new_weights

    def with_network(self, network: Network) -> Method | None:
        return self.method.with_network(network)

    def tile_width(self, target_count: int) -> int:
        return self.method.tile_width(target_count)

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        return self._timed(self.method.bounds, source, target)

    def fill_distances(self, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
        self._timed(self.method.fill_distances, sources, targets, upper)

    def next_hop(self, source: int, target: int) -> int:
        return self._timed(self.method.next_hop, source, target)

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        return self._timed(self.method.write_route, source, target, out)

    def prepare_distances(self, targets: Int32s, row_count: int) -> FillRows:
        return partial(self._timed, self.method.prepare_distances(targets, row_count))

    def _prepare_lengths(self, targets: Int32s, row_count: int) -> FillRows:
        return partial(self._timed, self.method.prepare_lengths(targets, row_count))

    def prepare_within(self, candidates: Int32s, limit: float) -> FindWithin:
        if isinstance(self.method, HubLabels):
            return self.method.prepare_within(candidates, limit)
        return super().prepare_within(candidates, limit)

    def prepare_nearest(self, candidates: Int32s, limit: float) -> FindNearest:
        if isinstance(self.method, HubLabels):
            return self.method.prepare_nearest(candidates, limit)
        return super().prepare_nearest(candidates, limit)

    def _timed(self, query: Callable[..., T], *arguments: Any) -> T:
        start = time.thread_time()
        try:
            return query(*arguments)
        finally:
            self._seconds_left -= time.thread_time() - start
            if self._seconds_left < 0 and self._has_begun.acquire(blocking=False):
                given = weakref.ref(self), self.contents
                threading.Thread(target=_recover, args=given, name="recovery").start()


def _recover(method: weakref.ref[Recovering], old: Contents) -> None:
    def heed(share: float) -> None:
        if method() is None or not threading.main_thread().is_alive():
            raise _AbandonedError

    with contextlib.suppress(_AbandonedError, MemoryError):
        has_labels = old.dynamic_labels is not None or "labels" in old.facts.deferred
        labels = labels_for(old, old.network, heed) if has_labels else None
        better: Method | None = None
        if labels is not None and labels.complete:
            better = HubLabels(old, labels)
        elif old.dynamic_labels is None:
            new = replace(old, labels=labels, guides=guides.build(widen(old.network.arcs), heed))
            better = Searching(new)
        if better is not None and (waiting := method()) is not None:
            waiting.method = better

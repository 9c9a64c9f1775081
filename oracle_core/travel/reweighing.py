"""Other weights for a file's separator hierarchy, over all edges and turns that are ever open."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import (
    INFINITY,
    LONGEST_PATH,
    NONE,
    Bools,
    Floats,
    Int32s,
    Int64s,
    freeze,
    split,
)
from oracle_core.base.chunks import on_threads
from oracle_core.graph.adjacency import from_arcs
from oracle_core.graph.schedule import pieces_during
from oracle_core.graph.turns import Turns
from oracle_core.indexes.chains import build as chains
from oracle_core.indexes.separators import build as separators
from oracle_core.indexes.separators.customization import Version, customize, hierarchy_of
from oracle_core.indexes.separators.index import FAR, PARENT, SeparatorIndex, entry_count
from oracle_core.indexes.separators.shortcuts import Weighted, weighted
from oracle_core.indexes.separators.workspace import Workspace
from oracle_core.travel.periods import Span
from oracle_core.travel.potentials import NO_GUIDE, Guide
from oracle_core.travel.timetable import Timetable

_FINEST = 0.01
_CLOSED_FOR = 7200
"""A guide has a road that is closed for a while as so many seconds slower."""
_spread = partial(on_threads, threads=None)


class Weights(NamedTuple):
    """As in `Guide`."""

    weight: Int64s
    cost: Int64s
    unit: float

    def without(self, closed: Bools) -> "Weights":
        """`closed` is by entry, or else empty."""
        return (
            self._replace(weight=np.where(closed, INFINITY, self.weight)) if len(closed) else self
        )


def are_whole(numbers: Floats) -> bool:
    return bool(np.abs(numbers - np.rint(numbers)).max(initial=0) < 1e-6)


class Reweigher:
    """The file must have separator labels. Threads may share it."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable, self._contents = timetable, timetable.contents
        assert self._contents.separators is not None
        self.own = self._contents.separators

    def during(self, span: Span) -> Weights:
        """The lowest weights in a span of time."""
        timetable, unit = self._timetable, self._contents.resolution.value
        pieces = pieces_during(timetable.schedule.patterns, span.start, span.end)
        seconds = timetable.lowest(pieces, span.phase)
        seconds = np.where(seconds < np.inf, seconds, timetable.floor + _CLOSED_FOR)
        if unit > _FINEST and not are_whole(seconds[seconds < np.inf] / unit):
            unit = _FINEST
        weight, cost = self._whole(seconds / unit), self._whole(timetable.costs.turn_cost / unit)
        return Weights(weight, cost, unit).without(timetable.floor == np.inf)

    def lengths(self) -> Weights:
        costs, is_closed = self._timetable.costs, self._timetable.floor == np.inf
        cost = np.zeros(len(costs.turn_cost), np.int64)
        return Weights(self._whole(costs.length), cost, 1.0).without(is_closed)

    def is_own(self, weights: Weights) -> bool:
        """Whether the file's index has these very weights."""
        contents, turns = self._contents, self._contents.turns
        if weights.unit != contents.resolution.value:
            return False
        if turns is not None and not np.array_equal(turns.cost, weights.cost):
            return False
        own = np.rint(contents.metric.weight / weights.unit)
        return np.array_equal(own, np.where(weights.weight < INFINITY, weights.weight, np.inf))

    def graph(self, weights: Weights) -> Weighted:
        contents, expansion, units = self._contents, self._timetable.expansion, weights.weight
        if expansion is not None:
            turns = Turns(expansion, units, split(units[:0], np.uint32), weights.cost)
            return chains.graph_of(contents.net._replace(turns=turns))
        kept, topology = units < INFINITY, contents.topology
        tail, head, weight = topology.tail[kept], topology.head[kept], units[kept]
        if not contents.facts.directed:
            tail, head, weight = np.append(tail, head), np.append(head, tail), np.tile(weight, 2)
        return weighted(from_arcs(contents.nodes, tail, head, weight), None)

    def index(self, graph: Weighted, has_labels: bool) -> SeparatorIndex:
        assert self.base is not None
        hierarchy = hierarchy_of(self.base.separators)
        if not has_labels:
            hierarchy = hierarchy._replace(least_size=len(hierarchy.tree.rank) + 1)
        return customize(hierarchy, self.base.workspace, graph, None, _spread).separators

    def guide(self, index: SeparatorIndex, graph: Weighted, weights: Weights) -> Guide:
        shortcuts, far, upward = index.shortcuts.weight, index.labels.far, index.upward
        narrow, wide = NO_GUIDE.narrow, shortcuts
        if shortcuts.dtype != np.int64:
            narrow, wide = shortcuts.astype(np.int32, copy=False), NO_GUIDE.wide
        if shortcuts.dtype == np.int16:
            narrow[narrow == far] = far = FAR[narrow.dtype]
        arcs = upward.first[0], upward.first[-1], upward.head, narrow, wide
        weight = np.where(graph.weight.large < INFINITY, graph.weight.large, 0)
        (out, into), rank = np.zeros((2, len(upward.vertex)), np.int64), index.tree.rank
        np.maximum.at(out, rank.repeat(np.diff(graph.first_out)), weight)
        np.maximum.at(into, rank[graph.head], weight)
        sums = far, index.labels.tie_bits, out, into
        return freeze(Guide._make([*self._tree, *arcs, *sums, *weights]))

    @cached_property
    def base(self) -> Version | None:
        """The index whose hierarchy all others share. None if there can be none."""
        contents, old = self._contents, Version(self.own, self._contents.workspace)
        is_shut = (contents.metric.weight == np.inf) & (self._timetable.floor < np.inf)
        if contents.turns is not None or not is_shut.any():
            return old
        # Without turns, a hierarchy may lack the edges that were closed when it was made.
        before = weighted(contents.graph.arcs, contents.graph.length)
        after = self.graph(self.lengths())
        old = Version(self.own, Workspace(contents.workspace.schedule))
        budget = separators.Budget(entry_count(self.own), None)
        new = separators.update(old, before, after, budget, _spread)
        if new is not None and new.separators.tree is self.own.tree:
            return Version(self.own, contents.workspace)
        return new

    @cached_property
    def nodes(self) -> Int32s:
        """By rank."""
        assert self.base is not None
        vertex, found = self.base.separators.upward.vertex, self._contents.chains
        return vertex if found is None else found.node[found.first[1:] - 1][vertex]

    @cached_property
    def _tree(self) -> tuple[Int32s, Int32s]:
        assert self.base is not None
        rank = np.full(self._contents.nodes, NONE, np.int32)
        rank[self.nodes] = np.arange(len(self.nodes))
        return rank, np.ascontiguousarray(self.base.separators.tree.node[:-1, PARENT])

    def _whole(self, units: Floats) -> Int64s:
        return np.minimum(units + 1e-6, LONGEST_PATH // (2 * self._contents.nodes)).astype(np.int64)

"""Changes that wait to be put into the graph's arrays, so that an update copies none of those.

Distances from hub labels need no graph. Routes, searches and saving do, and the first of them makes
the arrays from an earlier version's and the backlog.
"""

from dataclasses import fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import Int64s
from oracle_core.contents import Contents
from oracle_core.graph.ids.columns import as_column
from oracle_core.graph.ids.index import IdTable
from oracle_core.graph.ids.numbering import extended
from oracle_core.graph.network import Network
from oracle_core.graph.topology import Metric, Topology
from oracle_core.updates import arcs, table
from oracle_core.updates.change import Growth
from oracle_core.updates.edits import Edits, entries_between, pair_keys
from oracle_core.updates.reach import with_graph
from oracle_core.updates.rounding import Load

_DEFERRED = {"graph", "topology", "metric"}
_CARRIED = [field.name for field in fields(Contents) if field.name not in _DEFERRED]
_CARRIED += ["resolution", "length_resolution"]

_FEW_PAIRS = 256
"""For more pairs than this, one pass over all entries is quicker than looking each up."""


class Backlog(NamedTuple):
    """What has changed since `base`. Its dicts and lists are copied, and never altered."""

    base: Contents
    ids: IdTable
    weights: dict[int, float]
    """By entry."""
    added: list[tuple[int, int, float]]
    """The tail, the head and the length of each new edge."""
    new_entries: dict[int, int]
    """By the key of its pair of vertices, a new edge's entry."""
    load: Load
    """What the changed weights add to the base's."""

    def with_edits(self, edits: Edits) -> "Backlog":
        ids, added, new_entries, growth = self.ids, self.added, self.new_entries, edits.growth
        if growth.ids:
            ids = extended(ids, as_column(growth.ids, "ids"))
        if count := len(growth.tail):
            ends = growth.tail.tolist(), growth.head.tolist()
            new = list(zip(*ends, growth.length.tolist() or [0] * count, strict=True))
            numbered = enumerate(new, self.base.entry_count + len(added))
            new_entries = new_entries | {self.key_of(*edge[:2]): at for at, edge in numbered}
            added = added + new
        weights = self.weights | dict(zip(edits.entry.tolist(), edits.weight.tolist(), strict=True))
        return Backlog(self.base, ids, weights, added, new_entries, self.load)

    def key_of(self, tail: int, head: int) -> int:
        """As `pair_keys` has it."""
        return tail << 32 | head if self.base.facts.directed or tail < head else head << 32 | tail

    def ends_of(self, entry: int) -> tuple[int, int]:
        tail, head, _ = self.base.topology
        if entry < len(tail):
            return tail.item(entry), head.item(entry)
        return self.added[entry - len(tail)][:2]

    def weight_of(self, entry: int) -> float:
        weight = self.weights.get(entry)
        return self.base.metric.weight.item(entry) if weight is None else weight

    def length_of(self, entry: int) -> float:
        length = self.base.metric.length
        return length.item(entry) if entry < len(length) else self.added[entry - len(length)][2]

    def entries_of(self, key: int) -> list[int]:
        """Those that join a pair of vertices, in ascending order."""
        if key in self.new_entries:
            return [self.new_entries[key]]
        keys, entries = self.base.remembered(_by_pair, self.base.topology, self.base.facts.directed)
        first = end = int(keys.searchsorted(key))
        while end < len(keys) and keys[end] == key:
            end += 1
        return sorted(entries[first:end].tolist())

    def edits(self) -> Edits:
        """All but the new ids."""
        entries = sorted(self.weights)
        added = np.array(self.added, np.float64).reshape(-1, 3).T
        length = added[2] if self.base.length_resolution else added[2, :0]
        growth = Growth((), added[0].astype(np.int32), added[1].astype(np.int32), length)
        weights = np.array([self.weights[entry] for entry in entries])
        return Edits(np.array(entries, np.int32), weights, growth)


class Pending(Contents):
    """Contents whose graph is made when it is first read.

    Until then `facts.edges` and `facts.components` are those of the base: `settled` has the new.
    """

    backlog: Backlog

    def __new__(cls, **values: Any) -> Any:
        """`dataclasses.replace` reads every field, and so gives ordinary contents."""
        return Contents(**values)

    @property
    def base(self) -> Contents:
        return self.backlog.base

    @property
    def ids(self) -> IdTable:
        return self.backlog.ids

    @property
    def nodes(self) -> int:
        return self.facts.vertices

    @property
    def entry_count(self) -> int:
        return self.base.entry_count + len(self.backlog.added)

    @cached_property
    def row_count(self) -> int:
        return self.base.row_count + len(self.backlog.added)

    @property
    def topology(self) -> Topology:
        return self._edited[0].topology

    @property
    def metric(self) -> Metric:
        return self._edited[0].metric

    @cached_property
    def graph(self) -> Network:
        return arcs.graph_with(*self._edited)

    @cached_property
    def settled(self) -> Contents:
        return with_graph(replace(self), self.graph, reaches_as_before=False)

    @cached_property
    def _edited(self) -> tuple[Contents, Edits]:
        edits, base = self.backlog.edits(), table.with_vertices(self.base, self.ids)
        return table.edited(base, edits), edits


def pending(old: Contents, backlog: Backlog, **changed: Any) -> Contents:
    new = object.__new__(Pending)
    vars(new).update({name: getattr(old, name) for name in _CARRIED}, backlog=backlog, **changed)
    return new


def backlog_of(contents: Contents) -> Backlog:
    if isinstance(contents, Pending):
        return contents.backlog
    return Backlog(contents, contents.ids, {}, [], {}, Load(0, 0))


def keeps_backlog(contents: Contents) -> bool:
    """Whether the graph has complete hub labels or none, over its own vertices."""
    return contents.separators is None and contents.turns is None and contents.streets is None


def find_entries(contents: Contents, keys: Int64s) -> tuple[Int64s, Int64s]:
    """As `entries_between`, but a few pairs cost no pass over a graph that keeps a backlog."""
    if len(keys) > _FEW_PAIRS or not keeps_backlog(contents):
        return entries_between(contents, keys)
    entries_of = backlog_of(contents).entries_of
    found = [(entry, pair) for pair, key in enumerate(keys.tolist()) for entry in entries_of(key)]
    entries, pairs = np.array(sorted(found), np.int64).reshape(-1, 2).T
    return entries, pairs


def _by_pair(topology: Topology, directed: bool) -> tuple[Int64s, Int64s]:
    keys = pair_keys(topology.tail, topology.head, directed)
    order = keys.argsort()
    return keys[order], order

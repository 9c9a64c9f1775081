"""Which guides a search gets, and when they are made.

A guide with a period's own weights is exact within that period, and one with the lowest weights of
the week holds at any time. Each costs new weights for the index, so it is made once the searches
that wanted it have cost as much. A view that avoids something earns its own in the same way.
"""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Literal, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import xxhash

from oracle_core.base.arrays import Bools
from oracle_core.contents import Contents
from oracle_core.travel.cells import Cells, cells_of
from oracle_core.travel.crossing import Clock
from oracle_core.travel.kept import GIGABYTE, Kept
from oracle_core.travel.periods import ALWAYS, Period, Span, breaks_of, periods
from oracle_core.travel.potentials import NO_GUIDE, Guide, reversed_guide
from oracle_core.travel.reweighing import Reweigher, Weights
from oracle_core.travel.shortest import Shortest, shortest_of
from oracle_core.travel.timetable import Timetable

Wish: TypeAlias = Span | Literal["length", "labels"]
"""A guide for some time, one for length, or the labels that give the shortest ways."""

_SWEEPS_A_GUIDE = 1
"""New weights take about as long as this many searches of the whole graph."""
_FEWEST_IN_ROOM, _MOST_KEPT, _MOST_PERIODS = 4, 48, 12
_NOTHING = np.empty(0, np.bool_)


class Stage(NamedTuple):
    """A guide, and from when until when it holds, by a search's clock."""

    guide: Guide
    opens: float
    closes: float


@dataclass(frozen=True, eq=False)
class Avoided:
    """What a view avoids. Both are empty if that is nothing."""

    entry: Bools
    node: Bools


NOTHING_AVOIDED = Avoided(_NOTHING, _NOTHING)


class _Made(NamedTuple):
    guide: Guide
    shortest: Shortest | None = None


@dataclass
class _Account:
    closed: Bools
    keys: dict[Wish, Hashable] = field(default_factory=dict)
    """They are the same for the same weights."""
    spent: Counter[Hashable] = field(default_factory=Counter)
    """The nodes that searches have settled for want of something, by its key or else its wish."""


Shelf: TypeAlias = Kept[_Made]


def shelf_for(contents: Contents) -> Shelf:
    """Room for all the guides of one version of a graph, and of its views."""
    return Kept(_size_of, 1, _MOST_KEPT, max(GIGABYTE, _FEWEST_IN_ROOM * _usual_size(contents)))


class Guides:
    """The file must have separator labels. Threads may share it."""

    def __init__(self, timetable: Timetable, shelf: Shelf) -> None:
        self._reweigher, self._nodes = Reweigher(timetable), timetable.contents.nodes
        self._timetable, self._kept = timetable, shelf
        self._breaks = breaks_of(timetable.schedule.patterns)
        self.ranks = len(self._reweigher.own.tree.rank)
        self._most_periods = min(shelf.room // _usual_size(timetable.contents) - 1, _MOST_PERIODS)
        self._own = object()
        """The key for the file's own weights. The others hold it, since the shelf is shared."""
        self._plain, self._views = _Account(_NOTHING), WeakKeyDictionary[Avoided, _Account]()

    def stages(self, clock: Clock, after: float, avoided: Avoided) -> Iterator[Stage]:
        """One for each period while there are guides, and then one for all the time after."""
        for span, _, closes in self.periods(clock, after):
            if (stage := self.lasting(span, clock, after, avoided)) is None:
                break
            yield Stage(stage.guide, after, closes)
            after = closes
        if after < math.inf and (stage := self.lasting(ALWAYS, clock, after, avoided)):
            yield stage

    def lasting(self, wish: Wish, clock: Clock, after: float, avoided: Avoided) -> Stage | None:
        """A stage that never closes, if there is its guide."""
        for account in self._accounts(avoided):
            if (guide := self._get(account, wish).guide) is not NO_GUIDE:
                return Stage(guide if clock.sign > 0 else reversed_guide(guide), after, math.inf)
        return None

    def shortest(self, avoided: Avoided) -> Shortest | None:
        return self._get(self._accounts(avoided)[0], "labels").shortest

    def periods(self, clock: Clock, after: float) -> Iterator[Period]:
        """As many as one trip may have guides for."""
        return itertools.islice(periods(self._breaks, clock, after), self._most_periods)

    def charge(self, wishes: Iterable[Wish], avoided: Avoided, nodes: int) -> bool:
        """Count what a search settled towards those that are not made.

        Returns whether it had to do without one altogether.
        """
        charged, did_without = set(), False
        for wish in wishes:
            for number, account in enumerate(self._accounts(avoided)):
                if (key := account.keys.get(wish, wish)) in self._kept:
                    break
                account.spent[key] += nodes * ((number, key) not in charged)
                charged.add((number, key))
            else:
                did_without = True
        return did_without

    @cached_property
    def cells(self) -> Cells:
        base = self._reweigher.base
        assert base is not None
        return cells_of(base.separators.tree, base.separators.upward, self._reweigher.nodes)

    def _accounts(self, avoided: Avoided) -> list[_Account]:
        if avoided is NOTHING_AVOIDED:
            return [self._plain]
        return [self._views.setdefault(avoided, _Account(avoided.entry)), self._plain]

    def _get(self, account: _Account, wish: Wish) -> _Made:
        key, spent = account.keys.get(wish), account.spent
        if key is not None and (made := self._kept.get(key)) is not None:
            return made
        price = _SWEEPS_A_GUIDE * self._nodes
        # Many views are asked only once, and a key takes a pass over all the weights.
        if key is None and (account is self._plain or spent[wish] >= price):
            key = account.keys[wish] = self._key(account, wish)
            spent[key] += spent.pop(wish, 0)
        if key is None or not (key is self._own or key in self._kept or spent[key] >= price):
            return _Made(NO_GUIDE)
        spent[key] = 0
        return self._kept.made(key, partial(self._make, account, wish, key))

    def _weights(self, wish: Wish) -> Weights:
        reweigher = self._reweigher
        return reweigher.during(wish) if isinstance(wish, Span) else reweigher.lengths()

    def _key(self, account: _Account, wish: Wish) -> Hashable:
        avoided = xxhash.xxh3_128_digest(account.closed.data)
        if not isinstance(wish, Span):
            return self._own, wish, avoided
        weights = self._weights(wish)
        if account is self._plain and self._reweigher.is_own(weights):
            return self._own
        return self._own, weights.unit, xxhash.xxh3_128_digest(weights.weight.data), avoided

    def _make(self, account: _Account, wish: Wish, key: Hashable) -> _Made:
        reweigher = self._reweigher
        if (base := reweigher.base) is None:
            return _Made(NO_GUIDE)
        if wish == "labels":
            found = shortest_of(self._timetable, reweigher, account.closed)
            return _Made(NO_GUIDE if found is None else found.guide, found)
        weights, index = self._weights(wish), reweigher.own
        graph = reweigher.graph(weights.without(account.closed))
        if key is not self._own or base.separators is not index:
            index = reweigher.index(graph, False)
        # A place may lie on an edge to an avoided vertex, so only the shortcuts lack those.
        return _Made(reweigher.guide(index, graph, weights))


def _usual_size(contents: Contents) -> int:
    if (index := contents.separators) is None:
        return 1
    shortcuts = max(index.shortcuts.weight.itemsize, 4) * len(index.upward.head)
    return shortcuts + 8 * contents.entry_count + 16 * len(index.tree.rank)


def _size_of(made: _Made) -> int:
    guide, shortest = made
    size = guide.narrow.nbytes + guide.wide.nbytes + guide.weight.nbytes + 2 * guide.reach_in.nbytes
    return size + (0 if shortest is None else shortest.reader.labels.entries.nbytes)

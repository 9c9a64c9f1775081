"""Adding hubs in batches: their searches run in parallel, and the results are added in order.

A search does not see the other hubs of its batch, so each entry is checked against those as it is
added. The batches depend only on the order of the hubs, so the labels are the same on any number of
threads.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Bools, Int32s, Int64s
from oracle_core.base.jit.instructions import prefetch
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.base.tasks import Pool, Spread
from oracle_core.indexes.labels.lists import Lists, append, make_room, room, room_to_append, span
from oracle_core.indexes.labels.pruning import (
    NO_HUB,
    UNTHINNED,
    Labeller,
    Searcher,
    flip_of,
    new_searcher,
    pruned_search,
)
from oracle_core.indexes.labels.slots import slots_of

_BATCH_SHARE = 6
"""A batch has one hub for every this many earlier ones, so that its searches overlap little."""
PARTS = 8
"""The number of parts into which a batch is split for the threads."""
_VISITS_PER_CHUNK = 1_000_000
_AHEAD = 8


class _Results(NamedTuple):
    """The slots that some searches kept.

    Each search starts with its root, whose distance is NONE.
    """

    slot: Int32s
    distance: Int64s


class Batches:
    def __init__(self, labeller: Labeller, spread: Spread) -> None:
        self.labeller = labeller
        self.searchers = Pool(lambda: new_searcher(labeller))
        self.done = 0
        self.spread = spread

    def ranked(self, vertices: Int32s) -> Bools:
        """Which of some vertices are hubs already."""
        return np.asarray(self.labeller.hub[vertices] != NO_HUB)

    def add(self, order: Int32s, pause: Callable[[], None], crowd: int = UNTHINNED) -> None:
        """Make hubs of the next batch of `order`. `pause` is called often, from any thread."""
        labeller, first = self.labeller, self.done
        vertices = order[first : first + first // _BATCH_SHARE + 2]
        roots = slots_of(vertices, labeller.mirror).reshape(-1, len(vertices))
        labeller.hub[roots] = np.arange(first, first + len(vertices))
        parts = np.array_split(roots.T.flatten(), min(PARTS, roots.size))
        searched = self.spread(lambda part: self._search(part, crowd, pause), parts)
        searcher = self.searchers.borrow()
        for kept_slots in (kept_slots for part in searched for kept_slots in part):
            entered = 0
            while entered < len(kept_slots.slot):
                entered, wanted = _add_entries(
                    labeller, searcher.to_hub, first, kept_slots, entered
                )
                if wanted:
                    make_room(labeller.labels, wanted)
            pause()
        self.searchers.give_back(searcher)
        self.done += len(vertices)

    def _search(self, roots: Int32s, crowd: int, pause: Callable[[], None]) -> list[_Results]:
        searcher, results = self.searchers.borrow(), []
        size = 2 * len(searcher.kept)
        out = _Results(np.empty(size, np.int32), np.empty(size, np.int64))
        while len(roots):
            searched, count = _search_some(self.labeller, searcher, roots, crowd, out)
            results.append(_Results(out.slot[:count].copy(), out.distance[:count].copy()))
            roots = roots[searched:]
            pause()
        self.searchers.give_back(searcher)
        return results


@kernel
def _search_some(
    labeller: Labeller, searcher: Searcher, roots: Int32s, crowd: int, out: _Results
) -> tuple[int, int]:
    count = visits = 0
    for searched in range(len(roots)):
        if visits > _VISITS_PER_CHUNK or count + len(searcher.kept) > len(out.slot):
            return searched, count
        kept = searcher.kept[: pruned_search(labeller, searcher, roots[searched], crowd)]
        for index, slot in enumerate(kept):
            out.slot[count] = slot
            out.distance[count] = searcher.search.distance[slot] if index else NONE
            count += 1
        visits += searcher.search.reached_count[0]
    return len(roots), count


@kernel
def _add_entries(
    labeller: Labeller, to_hub: Int64s, first_hub: int, kept_slots: _Results, index: int
) -> tuple[int, int]:
    """Add the results of searches to the labels, from `index` on.

    Returns the index reached, and how much more room the pool needs to go on, or 0.
    """
    labels, last = labeller.labels, len(kept_slots.slot) - 1
    while index <= last:
        root, end, wanted = kept_slots.slot[index], index, 0
        hub, flip = labeller.hub[root], flip_of(labeller, root)
        while end == index or (end <= last and kept_slots.distance[end] != NONE):
            wanted += room_to_append(labels, kept_slots.slot[end] + flip)
            end += 1
        if wanted > room(labels):
            return index, wanted
        recent, root_end = _recent(labels, root, first_hub)
        for entry in range(recent, root_end):
            to_hub[labels.key[entry]] = labels.value[entry]
        for found in range(index, end):
            soon = kept_slots.slot[min(found + _AHEAD, end - 1)] + flip
            prefetch(labels.key, span(labels, soon)[1])
            prefetch(labels.value, span(labels, soon)[1])
            slot, distance = kept_slots.slot[found] + flip, max(kept_slots.distance[found], 0)
            if recent < root_end and _is_covered_since(labels, slot, first_hub, to_hub, distance):
                continue
            append(labels, slot, hub, distance)
            if hub < labeller.top_row.shape[1]:
                labeller.top_row[slot, hub] = distance
                labeller.in_top_row[slot] += 1
        for entry in range(recent, root_end):
            to_hub[labels.key[entry]] = INFINITY
        index = end
    return index, 0


@step
def _recent(labels: Lists, slot: int, first_hub: int) -> tuple[int, int]:
    """The range of a slot's entries whose hubs are `first_hub` or later."""
    first, end = span(labels, slot)
    recent = end
    while recent > first and labels.key[recent - 1] >= first_hub:
        recent -= 1
    return recent, end


@step
def _is_covered_since(labels: Lists, slot: int, first_hub: int, to_hub: Int64s, limit: int) -> bool:
    recent, end = _recent(labels, slot, first_hub)
    best = INFINITY
    for entry in range(recent, end):
        best = min(best, to_hub[labels.key[entry]] + labels.value[entry])
    return best <= limit

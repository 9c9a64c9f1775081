"""Customization: computing the shortcuts' weights and the labels, in full or only where changed.

Small subtrees are independent, so they are shared among threads. The vertices above them get their
weights after those subtrees, and their labels before.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Bools, Int64s, Split, freeze
from oracle_core.base.tasks import Spread, Tick, ignore
from oracle_core.indexes.separators.fill import DONE, TOO_HEAVY, copy_labels, fill
from oracle_core.indexes.separators.hierarchy import downward_of, stages
from oracle_core.indexes.separators.index import (
    BLOCK,
    FAR,
    MARKS,
    PARENT,
    SIZE,
    STALE,
    Downward,
    Indices,
    Labels,
    SeparatorIndex,
    Shortcuts,
    Tree,
    Upward,
    label_blocks,
    packed_records,
)
from oracle_core.indexes.separators.shortcuts import (
    CLIMBS_FAR,
    FITS,
    OVERFLOWS,
    TOO_LONG,
    Range,
    Weighted,
    has_lengths,
    longest_climb,
    new_best,
    weigh,
    zero_cycles,
)
from oracle_core.indexes.separators.workspace import Arena, Schedule, Workspace

_GRAIN = 2**14
"""The vertices in one task."""

_RESERVATION = 2**17
"""The entries that a repair takes from the arena at a time. No label is longer."""

_FEWEST_FOR_16_BITS = 2**16
"""For fewer vertices, the memory saved is not worth compiling each kernel once more."""

_WIDE = np.dtype(np.int64)


class Hierarchy(NamedTuple):
    """The parts of an index that do not depend on the weights."""

    tree: Tree
    upward: Upward
    record: Int64s
    """As in `Labels`, but the bits that say where each label starts are ignored."""
    least_size: int
    dissected_depth: int


class Version(NamedTuple):
    separators: SeparatorIndex
    workspace: Workspace


def hierarchy_of(index: SeparatorIndex) -> Hierarchy:
    return Hierarchy(index.tree, index.upward, index.labels.record, *index[-2:])


def customize(
    hierarchy: Hierarchy,
    last: Workspace | None,
    graph: Weighted,
    room: int | None,
    spread: Spread,
    tick: Tick = ignore,
) -> Version:
    """Compute all weights and labels, in the narrowest type that holds them.

    Fewer vertices get labels if the index would take more than `room` bytes. `last` is None in a
    build, which saves memory in place of keeping what would speed up an update.
    """
    on_cycle, bits = zero_cycles(graph, len(hierarchy.record) == 2)
    arcs = len(hierarchy.upward.head)
    halves = np.empty((arcs, 2 - hierarchy.upward.is_pruned), np.int32)
    length = Split(np.empty(arcs * has_lengths(graph), np.uint32), np.empty(0, np.uint32))
    kinds = entry_types(hierarchy.tree, graph)
    while True:  # 64 bits hold any path.
        left = room and room - length.high.nbytes
        run = _Run(within_room(hierarchy, kinds[0], graph, left), last, graph, spread, tick)
        shortcuts = Shortcuts(np.empty(arcs, kinds[0]), halves, length, on_cycle)
        marks = np.zeros((MARKS, len(hierarchy.tree.node)), np.bool_)
        marks[STALE] = True
        outcome = run.weigh(shortcuts, bits, marks)
        if outcome == FITS and (home := run.fill_all(shortcuts, bits)):
            return run.version(shortcuts, *home)
        if outcome == TOO_LONG:
            length = Split(length.low, np.empty_like(length.low))
        else:
            del kinds[0]


def repair(
    old: Version, graph: Weighted, marks: Bools, room: int | None, spread: Spread
) -> Version:
    """Update only what has changed, if that is little.

    `marks[STALE]` has each changed arc's lower end.
    """
    index, hierarchy = old.separators, hierarchy_of(old.separators)
    if not _is_repairable(hierarchy, index.shortcuts, bits := index.labels.tie_bits, graph, marks):
        return customize(hierarchy, old.workspace, graph, room, spread)
    run = _Run(hierarchy, old.workspace, graph, spread, ignore)
    weight, halves, (low, high), on_cycle = index.shortcuts
    shortcuts = Shortcuts(weight.copy(), halves.copy(), Split(low.copy(), high.copy()), on_cycle)
    if run.weigh(shortcuts, bits, marks) == FITS:
        labels, arena = _in_arena(old)
        labels = labels._replace(record=labels.record.copy(), entries=arena.entries)
        outcome = run.fill(shortcuts, labels, marks, arena)
        if outcome == DONE:
            return run.version(shortcuts, labels, arena)
        if outcome != TOO_HEAVY and (home := run.fill_all(shortcuts, bits)):
            return run.version(shortcuts, *home)
    return customize(hierarchy, old.workspace, graph, room, spread)


def resume(
    hierarchy: Hierarchy,
    shortcuts: Shortcuts,
    tie_bits: int,
    graph: Weighted,
    marks: Bools,
    room: int | None,
    spread: Spread,
) -> Version:
    """As `customize`, for a new hierarchy in which only the STALE vertices' arcs lack weights."""
    last = Workspace()
    if _is_repairable(hierarchy, shortcuts, tie_bits, graph, marks):
        left = room and room - shortcuts.length.high.nbytes
        fitted = within_room(hierarchy, shortcuts.weight.dtype, graph, left)
        run = _Run(fitted, last, graph, spread, ignore)
        # Climbs may have grown longer where no weight has changed.
        outcome = run.weigh(shortcuts, tie_bits, marks, {CLIMBS_FAR})
        if outcome == FITS and (home := run.fill_all(shortcuts, tie_bits)):
            return run.version(shortcuts, *home)
    return customize(hierarchy, last, graph, room, spread)


def _is_repairable(
    hierarchy: Hierarchy, shortcuts: Shortcuts, tie_bits: int, graph: Weighted, marks: Bools
) -> bool:
    on_cycle, bits = zero_cycles(graph, len(hierarchy.record) == 2)
    return bool(
        64 * np.count_nonzero(marks[STALE]) <= _GRAIN + len(hierarchy.tree.rank)
        and bits == tie_bits
        and np.array_equal(on_cycle, shortcuts.on_zero_cycle)
        and has_lengths(graph) == (shortcuts.length.low.size > 0)
    )


def bytes_of(hierarchy: Hierarchy, kind: np.dtype[Any], graph: Weighted) -> tuple[int, int]:
    """The size in a file of all but the labels' entries, and of those."""
    tree, upward, record, least_size, _ = hierarchy
    arrays = tree.rank, tree.node, tree.shared, *upward[:4], record
    size = sum(array.nbytes for array in arrays) + len(tree.rank)
    size += (kind.itemsize + 4 * (2 - upward.is_pruned + has_lengths(graph))) * len(upward.head)
    return size, len(record) * kind.itemsize * BLOCK * int(label_blocks(tree, least_size).sum())


def within_room(
    hierarchy: Hierarchy, kind: np.dtype[Any], graph: Weighted, room: int | None
) -> Hierarchy:
    if room is None:
        return hierarchy
    blocks = (room - bytes_of(hierarchy, kind, graph)[0]) // (BLOCK * kind.itemsize)
    tree, sides = hierarchy.tree, len(hierarchy.record)
    least_size = least_size_for(tree, label_blocks(tree, 1), blocks // sides)
    return hierarchy._replace(least_size=max(least_size, hierarchy.least_size))


def least_size_for(tree: Tree, cost: Int64s, most: int) -> int:
    """The smallest subtree whose roots can all have labels. `cost` has a label's, by rank."""
    count = len(tree.rank)
    from_largest = np.cumsum(np.bincount(tree.node[:-1, SIZE], cost, count + 2)[:0:-1])
    return count + 2 - int(np.searchsorted(from_largest, most, "right"))


def packed(index: SeparatorIndex) -> SeparatorIndex:
    """The index with its labels in file order, which is the same whatever repairs came before."""
    labels = index.labels
    record, blocks = packed_records(labels.record, index.tree, index.least_size)
    entries = labels.entries[: BLOCK * blocks]
    if not np.array_equal(record, labels.record):
        entries = np.empty_like(entries)
        copy_labels(index.tree, index.upward, labels, record, entries)
    return index._replace(labels=labels._replace(record=record, entries=entries))


def entry_types(tree: Tree, graph: Weighted) -> list[np.dtype[Any]]:
    return list(FAR)[len(tree.rank) < _FEWEST_FOR_16_BITS or graph.heaviest_leaf != NONE :]


def heaviest_entry(kind: np.dtype[Any], least_size: int, graph: Weighted) -> int:
    """The limit on an entry, a climb and a leaf's arc, so that two of each add up to under `far`.

    In 64 bits no shortest path comes near it, so anything longer may count as no path.
    """
    if kind == _WIDE:
        return FAR[kind]
    return FAR[kind] >> (3 if graph.heaviest_leaf != NONE else 1 if least_size == 1 else 2)


def _in_arena(version: Version) -> tuple[Labels, Arena]:
    index, workspace = version
    home = workspace.home
    if home is None or home[1].is_nearly_full:
        record, blocks = packed_records(index.labels.record, index.tree, index.least_size)
        arena = Arena(BLOCK * blocks, index.labels.entries.dtype)
        copy_labels(index.tree, index.upward, index.labels, record, arena.entries)
        home = workspace.home = index.labels._replace(record=record, entries=arena.entries), arena
    return home


class _Run:
    def __init__(
        self,
        hierarchy: Hierarchy,
        last: Workspace | None,
        graph: Weighted,
        spread: Spread,
        tick: Tick,
    ) -> None:
        self._hierarchy, self._graph, self._spread, self._tick = hierarchy, graph, spread, tick
        self._count = len(hierarchy.tree.rank)
        if last is not None and last.schedule is None:
            last.schedule = _schedule(hierarchy, downward_of(hierarchy.upward, 0, self._count))
        self._kept = None if last is None else last.schedule
        self._schedule = self._kept or _schedule(hierarchy, None)

    def version(self, shortcuts: Shortcuts, labels: Labels, arena: Arena) -> Version:
        tree, upward, _, least_size, dissected_depth = self._hierarchy
        labels = labels._replace(entries=labels.entries.view())
        index = freeze(SeparatorIndex(tree, upward, shortcuts, labels, least_size, dissected_depth))
        return Version(index, Workspace(self._kept, (labels, arena)))

    def weigh(
        self, shortcuts: Shortcuts, tie_bits: int, marks: Bools, known: Iterable[int] = ()
    ) -> int:
        """Compute the shortcuts' weights. Returns FITS, TOO_LONG or OVERFLOWS.

        `known` are outcomes that hold for the arcs which are not stale.
        """
        tree, upward, _, least_size, _ = self._hierarchy
        kind = shortcuts.weight.dtype
        heaviest = heaviest_entry(kind, least_size, self._graph)
        if self._graph.heaviest_leaf << tie_bits >= heaviest and kind != _WIDE:
            return OVERFLOWS
        climbed = heaviest // (2 * min(least_size, tree.deepest + 1)) if kind != _WIDE else heaviest
        held = Range(FAR[kind], tie_bits, heaviest, climbed, least_size)
        outcomes = set(known)

        def run(downward: Downward, ranks: Indices) -> None:
            if len(ranks) and not outcomes & {TOO_LONG, OVERFLOWS}:
                self._tick(ranks[0] / self._count / 2)
                fixed = self._graph, tree, upward, downward, shortcuts, held, marks
                outcomes.add(weigh(*fixed, ranks, new_best(held, tree.deepest)))

        stale, (whole, below, above) = marks[STALE], self._schedule
        below = [ranks for ranks in below if stale[ranks[0] : ranks[-1] + 1].any()]
        for span in [(0, self._count)] if whole else stages(upward):
            bounds = np.array(span, np.uint32)
            *tasks, top = (ranks[slice(*ranks.searchsorted(bounds))] for ranks in (*below, above))
            run_some = partial(run, whole or downward_of(upward, *span))
            self._spread(run_some, tasks)
            run_some(top)
            del run_some
        if (outcome := max(outcomes, default=FITS)) != CLIMBS_FAR:
            return outcome
        sums = np.zeros(len(tree.node), np.int64)
        climb = longest_climb(tree, upward, shortcuts.weight, held, sums)
        return FITS if climb < heaviest // 2 else OVERFLOWS

    def fill_all(self, shortcuts: Shortcuts, tie_bits: int) -> tuple[Labels, Arena] | None:
        """Fill all labels in a new arena. None if an entry does not fit its type."""
        tree, _, record, least_size, _ = self._hierarchy
        record, blocks = packed_records(record, tree, least_size)
        arena = Arena(BLOCK * blocks, shortcuts.weight.dtype)
        labels = Labels(record, arena.entries, FAR[arena.entries.dtype], tie_bits)
        no_marks = np.empty((MARKS, 0), np.bool_)
        return (labels, arena) if self.fill(shortcuts, labels, no_marks, arena) == DONE else None

    def fill(self, shortcuts: Shortcuts, labels: Labels, marks: Bools, arena: Arena) -> int:
        """Fill labels. Returns DONE, TOO_HEAVY, or a rank for whose label the arena had no room."""
        tree, upward, _, least_size, _ = self._hierarchy
        heaviest = heaviest_entry(labels.entries.dtype, least_size, self._graph)
        fixed = tree, upward, shortcuts.weight, labels, heaviest, marks
        sides = range(len(labels.record))

        def run(task: tuple[int, tuple[int, int], tuple[int, int]]) -> int:
            side, sizes, (first, end) = task
            self._tick(1 - end / self._count / 2)
            # Most tasks of a repair need no room at all, so the first try is made without any.
            end, _ = fill(*fixed, side, sizes, (first, end), (0, 0))
            while end > 0:
                room = arena.reserve(_RESERVATION)
                stopped, free = fill(*fixed, side, sizes, (first, end), room)
                if stopped == end:
                    break
                arena.give_back(free, room[1])
                end = stopped
            return end

        spans = [(int(ranks[0]), int(ranks[-1]) + 1) for ranks in self._schedule.below[::-1]]
        above = [
            (side, (max(least_size, _GRAIN + 1), INFINITY), (0, self._count)) for side in sides
        ]
        below = [(side, (least_size, _GRAIN), span) for span in spans for side in sides]
        for tasks in (above, below):
            if outcomes := [end for end in self._spread(run, tasks) if end != DONE]:
                return min(outcomes)
        return DONE


def _schedule(hierarchy: Hierarchy, downward: Downward | None) -> Schedule:
    node = hierarchy.tree.node
    is_small = node[:-1, SIZE] <= _GRAIN
    small, above = (np.flatnonzero(each).astype(np.uint32) for each in (is_small, ~is_small))
    ends = np.flatnonzero(node[node[small, PARENT], SIZE] > _GRAIN)[:-1] + 1
    below = np.split(small, ends[np.diff(ends // _GRAIN, prepend=0) > 0])
    return Schedule(downward, below, above)

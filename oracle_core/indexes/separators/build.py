"""Building separator labels, and updating them after the graph has changed."""

import math

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s
from oracle_core.base.tasks import Spread, Tick, part_of
from oracle_core.graph.adjacency import Adjacency, tails
from oracle_core.graph.network import Network
from oracle_core.indexes.separators.customization import (
    Hierarchy,
    Version,
    customize,
    entry_types,
    heaviest_entry,
    hierarchy_of,
    repair,
)
from oracle_core.indexes.separators.dissection import Limits, dissect
from oracle_core.indexes.separators.hierarchy import common_ancestors, tree_of, upward_of
from oracle_core.indexes.separators.index import (
    BLOCK,
    DEEPEST,
    DEPTH,
    MARKS,
    SIZE,
    Tree,
    label_blocks,
)
from oracle_core.indexes.separators.shortcuts import (
    Weighted,
    mark_differences,
    weighted,
    zero_cycles,
)
from oracle_core.indexes.separators.skeleton import Skeleton, skeleton_between
from oracle_core.indexes.separators.workspace import Workspace

FEWEST_VERTICES = 50_000
"""Below this, hub labels are smaller, and take a second or so to build."""

_BY_DEFAULT = Limits(separator=96, depth=768)
_LONGEST_MEAN, _MOST_SHARED = 384, 112
"""Limits on the mean label size, and on the mean number of entries that a query compares.

Past any of these limits, hub labels are several times smaller, and faster.
"""

_MOST_BLOCKS = 2**31


def plan(
    skeleton: Skeleton, directed: bool, budget: int | None, live: bool, spread: Spread, tick: Tick
) -> Hierarchy | None:
    """The hierarchy for a graph.

    None if there are no small separators or, unless `live`, if hub labels would be better.
    """
    count = len(skeleton.mass)
    most = _deepest_allowed(count)
    order = dissect(skeleton, Limits(most, most) if live else _BY_DEFAULT, spread, tick)
    if order is None:
        return None
    tree, record = tree_of(skeleton, order)
    total = _total_depth(tree)
    if not live and (total > _LONGEST_MEAN * count or _shared(tree) > _MOST_SHARED * count**2):
        return None
    return _hierarchy(skeleton, tree, np.tile(record, (1 + directed, 1)), budget, total)


def build(
    skeleton: Skeleton,
    graph: Weighted,
    directed: bool,
    budget: int | None,
    live: bool,
    spread: Spread,
    tick: Tick,
) -> Version | None:
    hierarchy = plan(skeleton, directed, budget, live, spread, part_of(tick, 0, 0.85))
    return hierarchy and customize(hierarchy, Workspace(), graph, spread, part_of(tick, 0.85, 1))


def update(
    old: Version,
    was: Network,
    now: Network,
    budget: int | None,
    spread: Spread,
    suspects: Int32s | None = None,
) -> Version | None:
    """The labels of a changed graph on the same vertices, or None if new edges need a new order.

    `suspects` are the only vertices whose outgoing arcs may differ, if that is known.
    """
    tree, upward = old.separators.tree, old.separators.upward
    if suspects is None:
        suspects = np.arange(len(tree.rank), dtype=np.int32)
    before, graph = weighted(was.arcs, was.length), weighted(now.arcs, now.length)
    marks = np.zeros((MARKS, len(tree.node)), np.bool_)
    new_edges = np.empty((len(graph.head) + 1, 2), np.int32)
    count = mark_differences(before, graph, suspects, tree, upward, marks, new_edges)
    if not count:
        return repair(old, graph, marks, spread)
    hierarchy = _with_edges(hierarchy_of(old.separators), new_edges[:count], budget)
    return hierarchy and customize(hierarchy, Workspace(), graph, spread)


def expected_bytes(hierarchy: Hierarchy, graph: Adjacency, longest: int, has_lengths: bool) -> int:
    """The size in a file.

    Only the width of an entry is a guess, from an estimated longest distance.
    """
    tree, upward, record, least_size, _ = hierarchy
    _, bits = zero_cycles(weighted(graph, None), len(record) == 2)
    # A path that keeps within a subtree can be a good deal longer than a shortest one.
    fitting = (
        kind for kind in entry_types(tree) if 2 * longest << bits < heaviest_entry(kind, least_size)
    )
    width = next(fitting, np.dtype(np.int64)).itemsize
    by_side = width * BLOCK * int(label_blocks(tree, least_size).sum())
    by_side += (width + 8 + 8 * has_lengths) * len(upward.head)
    return (
        sum(array.nbytes for array in (tree.rank, tree.node, tree.shared, *upward, record))
        + len(record) * by_side
    )


def _with_edges(old: Hierarchy, ends: Int32s, budget: int | None) -> Hierarchy | None:
    """The hierarchy with new edges added, or None if that makes it too deep.

    An edge between two subtrees moves one of its ends into the separator between them.
    """
    tree, upward, count = old.tree, old.upward, len(old.tree.rank)
    low, high = np.sort(tree.rank[ends], axis=1).T.copy()
    meeting = np.empty_like(low)
    common_ancestors(tree.node, low, high, meeting)
    place = 2 * np.arange(count)
    np.maximum.at(place, high, 2 * meeting.astype(np.int64) + (meeting != high))
    order = upward.vertex[np.argsort(place, kind="stable")]
    # Use the old upward arcs as the old edges, so that closed edges keep their place.
    arcs = Adjacency(upward.first.astype(np.int64), upward.head, upward.head)
    tail = np.append(upward.vertex[tails(arcs)], ends[:, 0])
    head = np.append(upward.vertex[upward.head], ends[:, 1])
    skeleton = skeleton_between(count, tail, head)
    tree, record = tree_of(skeleton, order)
    if _total_depth(tree) > old.dissected_depth + old.dissected_depth // 4 + count:
        return None
    record = np.tile(record, (len(old.record), 1))
    return _hierarchy(skeleton, tree, record, budget, old.dissected_depth)


def _hierarchy(
    skeleton: Skeleton, tree: Tree, record: Int64s, budget: int | None, dissected_depth: int
) -> Hierarchy | None:
    if tree.deepest > DEEPEST or (upward := upward_of(skeleton, tree)) is None:
        return None
    return Hierarchy(tree, upward, record, _least_size(tree, budget, len(record)), dissected_depth)


def _deepest_allowed(count: int) -> int:
    """The depth limit.

    A grid with diagonals reaches about 3√n, and a small world a large share of n.
    """
    return min(max(6 * math.isqrt(count), 256), DEEPEST * 3 // 4)


def _total_depth(tree: Tree) -> int:
    return int(tree.node[:-1, DEPTH].sum(dtype=np.int64)) + len(tree.rank)


def _shared(tree: Tree) -> int:
    """The common ancestors of all pairs, in total: the sum of the squared subtree sizes."""
    sizes, counts = np.unique(tree.node[:-1, SIZE], return_counts=True)
    return sum(
        size * size * times for size, times in zip(sizes.tolist(), counts.tolist(), strict=True)
    )


def _least_size(tree: Tree, budget: int | None, sides: int) -> int:
    """The smallest subtree size whose roots can all have labels within the budget."""
    node, count = tree.node[:-1], len(tree.rank)
    most = (_MOST_BLOCKS // sides * 2 // 3 - count) * BLOCK
    most = most if budget is None else min(most, budget * count)
    from_largest = np.cumsum(np.bincount(node[:, SIZE], node[:, DEPTH] + 1, count + 2)[:0:-1])
    return count + 2 - int(np.searchsorted(from_largest, most, "right"))

"""Building separator labels, and updating them after the graph has changed."""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Bools, Int32s, Int64s, inverse
from oracle_core.base.tasks import Spread, Tick, part_of
from oracle_core.graph.adjacency import Adjacency, tails
from oracle_core.indexes.separators.customization import (
    Hierarchy,
    Version,
    bytes_of,
    customize,
    entry_types,
    heaviest_entry,
    hierarchy_of,
    least_size_for,
    repair,
    within_room,
)
from oracle_core.indexes.separators.dissection import Limits, dissect
from oracle_core.indexes.separators.hierarchy import common_ancestors, tree_of, two_sided, upward_of
from oracle_core.indexes.separators.index import (
    BLOCK,
    DEEPEST,
    DEPTH,
    MARKS,
    SIZE,
    Tree,
    Upward,
)
from oracle_core.indexes.separators.shortcuts import (
    Weighted,
    mark_differences,
    zero_cycles,
)
from oracle_core.indexes.separators.skeleton import Skeleton, skeleton_between, skeleton_of
from oracle_core.indexes.separators.workspace import Workspace

FEWEST_VERTICES = 50_000
"""Below this, hub labels are smaller, and take a second or so to build."""

_BY_DEFAULT = Limits(separator=96, depth=768)
_LONGEST_MEAN, _MOST_SHARED = 384, 112
"""Limits on the mean label size, and on the mean number of entries that a query compares.

Past any of these limits, hub labels are several times smaller, and faster.
"""

_MOST_BLOCKS = 2**31

_FOR_BUNDLES, _FOR_GRIDS = (4, 4, 4, 5), (2, 2, 2, 4)
"""Landmarks. Most shortcuts between roads are in small parts. A grid has good cuts everywhere."""
_GRID_DEGREE = 7


class Budget(NamedTuple):
    """None sets no limit."""

    entries: int | None
    """For all labels together."""
    bytes: int | None
    """For the whole index."""


class Shape(NamedTuple):
    """What an index is planned from."""

    skeleton: Skeleton
    directed: bool
    is_preferred: bool
    """Whether to take separator labels even where hub labels would be smaller."""
    bundle: Int32s | None = None
    """For a graph whose arcs never change, the skeleton's vertex that stands for each vertex."""


def bundled_shape(arcs: Adjacency, start: Int32s, end: Int32s) -> Shape:
    """For a directed graph whose vertices are roads, each from one point to another.

    The skeleton has one vertex for all the roads between two points. So a separator is a set of
    roads that cuts the map, and has both directions of each.
    """
    keys = np.minimum(start, end).astype(np.int64) << 32 | np.maximum(start, end)
    distinct = np.unique(keys)
    bundle = distinct.searchsorted(keys).astype(np.int32)
    skeleton = skeleton_between(len(distinct), bundle[tails(arcs)], bundle[arcs.head])
    return Shape(skeleton, True, True, bundle)


def plan(
    shape: Shape, graph: Weighted, budget: Budget, spread: Spread, tick: Tick
) -> Hierarchy | None:
    """The hierarchy for a graph.

    None if there are no small separators or, unless they are preferred, if hub labels are better.
    """
    skeleton, directed, is_preferred, bundle = shape
    most, arcs = _deepest_allowed(len(skeleton.mass)), None
    limits = Limits(most, most) if is_preferred else _BY_DEFAULT
    if bundle is not None:
        limits = limits._replace(landmarks=_FOR_BUNDLES)
    elif len(skeleton.head) > _GRID_DEGREE * len(skeleton.mass):
        limits = limits._replace(landmarks=_FOR_GRIDS)
    if (dissected := dissect(skeleton, limits, spread, tick)) is None:
        return None
    order, separator = dissected
    if bundle is not None:
        arcs = Adjacency(graph.first_out, graph.head, graph.head)
        place, rank = inverse(order)[bundle], tree_of(skeleton, order)[0].rank[bundle]
        order = np.lexsort((place, _leads_up(arcs, rank), separator[place])).astype(np.int32)
        skeleton = skeleton_of(arcs, directed)
    tree, record = tree_of(skeleton, order)
    count, total = len(order), _total_depth(tree)
    if not is_preferred and (
        total > _LONGEST_MEAN * count or _shared(tree) > _MOST_SHARED * count**2
    ):
        return None
    return _hierarchy(skeleton, tree, np.tile(record, (1 + directed, 1)), arcs, budget, total)


def build(
    shape: Shape, graph: Weighted, budget: Budget, spread: Spread, tick: Tick
) -> Version | None:
    if (hierarchy := plan(shape, graph, budget, spread, part_of(tick, 0, 0.85))) is None:
        return None
    return customize(hierarchy, None, graph, budget.bytes, spread, part_of(tick, 0.85, 1))


def update(
    old: Version,
    before: Weighted,
    graph: Weighted,
    budget: Budget,
    spread: Spread,
    suspects: Int32s | None = None,
) -> Version | None:
    """The labels of a changed graph on the same vertices, or None if new edges need a new order.

    `suspects` are the only vertices whose outgoing arcs may differ, if that is known.
    """
    tree, upward = old.separators.tree, old.separators.upward
    if suspects is None:
        suspects = np.arange(len(tree.rank), dtype=np.int32)
    marks = np.zeros((MARKS, len(tree.node)), np.bool_)
    new_edges = np.empty((len(graph.head) + 1, 2), np.int32)
    count = mark_differences(before, graph, suspects, tree, upward, marks, new_edges)
    if not count:
        return repair(old, graph, marks, budget.bytes, spread)
    hierarchy = _with_edges(hierarchy_of(old.separators), new_edges[:count], budget)
    return hierarchy and customize(hierarchy, Workspace(), graph, budget.bytes, spread)


def expected_bytes(hierarchy: Hierarchy, graph: Weighted, longest: int, room: int | None) -> int:
    """The size in a file.

    Only the width of an entry is a guess, from an estimated longest distance.
    """
    _, bits = zero_cycles(graph, len(hierarchy.record) == 2)
    # A path that keeps within a subtree can be a good deal longer than a shortest one.
    fitting = (
        kind
        for kind in entry_types(hierarchy.tree, graph)
        if 2 * longest << bits < heaviest_entry(kind, hierarchy.least_size, graph)
    )
    kind = next(fitting, np.dtype(np.int64))
    return sum(bytes_of(within_room(hierarchy, kind, graph, room), kind, graph))


def _leads_up(arcs: Adjacency, rank: Int32s) -> Bools:
    """For each vertex of a separator, whether it leads from the lower-ranked side to the higher.

    If all those of one direction are eliminated first, no path through them can come back, and
    so they need half the shortcuts (Buchhold, Wagner, Zeitz and Zündorf).
    """
    tail, (before, after) = tails(arcs), np.tile(rank, (2, 1))
    np.minimum.at(before, arcs.head, rank[tail])
    np.minimum.at(after, tail, rank[arcs.head])
    return np.asarray(before < after)


def _with_edges(old: Hierarchy, ends: Int32s, budget: Budget) -> Hierarchy | None:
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
    first = upward.first[0]
    tail = np.append(upward.vertex.repeat(np.diff(first)), ends[:, 0])
    head = np.append(upward.vertex[upward.head[: first[-1]]], ends[:, 1])
    skeleton = skeleton_between(count, tail, head)
    tree, record = tree_of(skeleton, order)
    if is_too_deep(tree, old.dissected_depth):
        return None
    record = np.tile(record, (len(old.record), 1))
    return _hierarchy(skeleton, tree, record, None, budget, old.dissected_depth)


def _hierarchy(
    skeleton: Skeleton,
    tree: Tree,
    record: Int64s,
    fixed_arcs: Adjacency | None,
    budget: Budget,
    dissected_depth: int,
) -> Hierarchy | None:
    if tree.deepest > DEEPEST or (upward := upward_of(skeleton, tree)) is None:
        return None
    if len(record) == 2:
        upward = two_sided(upward, tree, fixed_arcs)
    return labelled_within(tree, upward, record, budget, dissected_depth)


def labelled_within(
    tree: Tree, upward: Upward, record: Int64s, budget: Budget, dissected_depth: int
) -> Hierarchy:
    """The hierarchy in which as many vertices have labels as the budget's entries allow."""
    sides = len(record)
    most = (_MOST_BLOCKS // sides * 2 // 3 - len(tree.rank)) * BLOCK
    most = most if budget.entries is None else min(most, budget.entries // sides)
    least_size = least_size_for(tree, tree.node[:-1, DEPTH].astype(np.int64) + 1, most)
    return Hierarchy(tree, upward, record, least_size, dissected_depth)


def is_too_deep(tree: Tree, dissected_depth: int) -> bool:
    """Whether new edges have made the labels so long that a new order is due."""
    return _total_depth(tree) > dissected_depth + dissected_depth // 4 + len(tree.rank)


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

"""Matrices of the shortest ways, from labels over the file's own hierarchy.

An edge weighs its length, shifted left, plus its weight. So one least sum has both, and of two ways
of one length the faster wins, as it does in a search.
"""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Bools, Floats, Int32s, Int64s, offsets_of, spans
from oracle_core.base.jit.kernel import kernel
from oracle_core.indexes.separators.customization import packed
from oracle_core.indexes.separators.index import DEPTH, SIZE
from oracle_core.indexes.separators.matrix import Scratch, Tile, make_tile, new_scratch, sum_row
from oracle_core.indexes.separators.query import Leaves, Reader, in_units, read_leaf, reader_of
from oracle_core.indexes.separators.shortcuts import zero_cycles
from oracle_core.travel.links import Links, Pieces
from oracle_core.travel.potentials import Guide, walk_to_ranks
from oracle_core.travel.reweighing import Reweigher, Weights, are_whole
from oracle_core.travel.timetable import Timetable

LENGTH, WEIGHT = range(2)
_SUM_BITS = 60
"""No shortest way comes to more. A shortcut or a label's entry stays within a quarter of that."""
_HEAVIEST = 2 ** (_SUM_BITS - 2)


class Shortest(NamedTuple):
    guide: Guide
    """Its unit is that of the weights."""
    reader: Reader
    shift: int


class Sides(NamedTuple):
    """How some stops join the ranks. A *side* is all the pieces of a stop that are on one way."""

    stop: Int32s
    way: Int64s
    share: Floats
    progress: Floats
    amounts: Floats
    """A row with the LENGTH and the WEIGHT of its part of the edge, in the units of a search."""
    first_leaf: Int64s
    leaves: Leaves


def shortest_of(timetable: Timetable, reweigher: Reweigher, closed: Bools) -> Shortest | None:
    """None if the two weights do not fit one number."""
    costs, links, unit = timetable.costs, timetable.forward, timetable.contents.resolution.value
    weight = np.where(costs.usual < np.inf, costs.usual, 0) / unit
    exact = weight, costs.turn_cost / unit, costs.length
    if not all(map(are_whole, exact)):
        return None
    weight, cost, length = map(np.rint, exact)
    entry, kind = (column[links.entry != NONE] for column in links[2:])
    shift = _shift_for(weight[entry] + cost[kind], length[entry])
    if shift is None or 64 * (length.max(initial=0) + 1) * 2**shift >= 2 ** (_SUM_BITS + 1):
        return None  # The sum along a chain must fit too.
    units = (length.astype(np.int64) << shift) + weight.astype(np.int64)
    weights = (
        Weights(units, cost.astype(np.int64), unit).without(costs.usual == np.inf).without(closed)
    )
    graph = reweigher.graph(weights)
    _, tie_bits = zero_cycles(graph, len(reweigher.own.labels.record) == 2)
    if max(graph.heaviest_leaf, _heaviest(graph.weight.large)) << tie_bits >= _HEAVIEST:
        return None
    index = reweigher.index(graph, True)
    sums = index.shortcuts.weight, packed(index).labels.entries
    if sums[0].dtype != np.int64 or max(map(_heaviest, sums)) >= _HEAVIEST:
        return None
    return Shortest(reweigher.guide(index, graph, weights), reader_of(index), shift)


def _shift_for(weight: Floats, length: Floats) -> int | None:
    """The fewest bits that hold the weight of any way whose length fits the others.

    Half of them are for a pace that most links beat, and half for all that the rest lose.
    """
    for shift in range(31, 44):
        pace = 2.0 ** (2 * shift - 1 - _SUM_BITS)
        if np.maximum(weight - pace * length, 0).sum() < 2 ** (shift - 1):
            return shift
    return None


def _heaviest(sums: Int64s) -> int:
    return int(sums.max(initial=0, where=sums < INFINITY))


class Table:
    """The shortest ways to some stops. Threads may share it."""

    def __init__(
        self, shortest: Shortest, timetable: Timetable, closed: Bools, ends: Pieces, count: int
    ) -> None:
        """`closed` has the nodes that a view avoids, if any."""
        self._shortest, self._timetable = shortest, timetable
        self._closed, self._count = closed, count
        self._sides, self._side = self._sides_of(ends, timetable.backward)[:2]
        self._tile = make_tile(shortest.reader, None, self._sides.leaves)
        self._order = np.argsort(ends.node, kind="stable")
        self._nodes, self._turn = ends.node[self._order], shortest.guide.cost[ends.kind]

    def cells(self, starts: Pieces, count: int) -> Floats:
        """By source and target: the LENGTH, in the units of a search, and the WEIGHT."""
        shortest, timetable = self._shortest, self._timetable
        sides, _, (side, node, units) = self._sides_of(starts, timetable.forward)
        # A way may also end before it comes to any rank.
        first = self._nodes.searchsorted(node)
        owner, at = spans(first, self._nodes.searchsorted(node, "right") - first)
        piece = self._order[at]
        direct = np.stack([side[owner], self._side[piece], units[owner] + self._turn[piece]], 1)
        out, costs = np.full((count, self._count, 2), np.inf), timetable.costs
        scratch = new_scratch(shortest.reader, self._tile), np.empty(len(self._sides.way), np.int64)
        fixed = shortest.reader, shortest.shift, shortest.guide.unit, costs.length, costs.usual
        _fill(*fixed, self._tile, sides, self._sides, direct, *scratch, out)
        return out

    def _sides_of(self, pieces: Pieces, links: Links) -> tuple[Sides, Int64s, Int64s]:
        """Also the side of each piece, and rows of a side, a node that it passes and the sum."""
        guide, costs = self._shortest.guide, self._timetable.costs
        keys = pieces.stop.astype(np.int64) << 33 | pieces.way + 1
        _, own, side_of = np.unique(keys, return_index=True, return_inverse=True)
        way, taken = pieces.way[own], np.stack([pieces.extent[own], pieces.part[own]], axis=1)
        amounts, entry = np.zeros((len(own), 2)), way[way != NONE] >> 1
        amounts[way != NONE] = taken[way != NONE] * np.stack(
            [costs.length[entry], costs.usual[entry]], axis=1
        )
        amounts[:, LENGTH] = np.rint(1024 * amounts[:, LENGTH]) / 1024

        stack = np.empty(2 * (len(links.head) + len(links.first)), np.int64)
        walked = np.empty((3, 16 * len(keys)), np.int64)
        while (count := _walk(guide, links, pieces, side_of, stack, walked)) > walked.shape[1]:
            walked = np.empty((3, count), np.int64)
        walked = walked[:, np.argsort(walked[0, :count], kind="stable")]
        if len(self._closed):
            walked = walked[:, ~self._closed[walked[1]]]
        side, node, units = walked[:, guide.rank[walked[1]] != NONE]
        order = np.lexsort((units, rank := guide.rank[node], side))
        order = order[np.diff(side[order] << 32 | rank[order], prepend=NONE) != 0]
        side, rank, units = side[order], rank[order], units[order] << guide.tie_bits
        # A leaf's arcs lead to one rank and its ancestors.
        lowest = rank - self._shortest.reader.tree.node[rank, SIZE]
        first = np.flatnonzero((np.diff(side, prepend=NONE) != 0) | (np.roll(rank, 1) <= lowest))
        leaves = Leaves(np.append(first, len(rank)).astype(np.int32), rank, units, units)
        first_leaf = offsets_of(np.bincount(side[first], minlength=len(own)))
        behind = pieces.share[own], pieces.progress[own]
        sides = Sides(pieces.stop[own], way, *behind, amounts, first_leaf, leaves)
        return sides, side_of, walked


@kernel
def _walk(
    guide: Guide, links: Links, pieces: Pieces, side: Int64s, stack: Int64s, out: Int64s
) -> int:
    """Write as many columns as there is room for, and return how many there are in all."""
    count = 0
    for piece, node in enumerate(pieces.node):
        stack[0], stack[1] = node, guide.cost[pieces.kind[piece]]
        for at in range(0, walk_to_ranks(guide, links, stack), 2):
            if count < out.shape[1]:
                out[0, count], out[1, count], out[2, count] = side[piece], stack[at], stack[at + 1]
            count += stack[at + 1] < INFINITY
    return count


@kernel
def _fill(
    reader: Reader,
    shift: int,
    unit: float,
    lengths: Floats,
    weights: Floats,
    tile: Tile,
    sources: Sides,
    targets: Sides,
    direct: Int64s,
    scratch: Scratch,
    least: Int64s,
    out: Floats,
) -> None:
    """`direct` has rows of two sides and a sum, in the order of the first."""
    leaves, following = sources.leaves, 0
    for one, way in enumerate(sources.way):
        least[:] = INFINITY
        for leaf in range(sources.first_leaf[one], sources.first_leaf[one + 1]):
            rank = leaves.rank[leaves.first[leaf]]
            read_leaf(reader, 0, leaves, leaf, reader.tree.node[rank, DEPTH] + 1, scratch.label)
            sum_row(reader, tile, reader.upward.vertex[rank], scratch)
            for other in range(len(least)):
                for column in tile.column[
                    targets.first_leaf[other] : targets.first_leaf[other + 1]
                ]:
                    total = in_units(reader.labels, scratch.best[np.uint32(column)])
                    least[other] = min(least[other], total)
        while following < len(direct) and direct[following, 0] == one:
            other = direct[following, 1]
            least[other], following = min(least[other], direct[following, 2]), following + 1
        row, own = out[sources.stop[one]], sources.amounts[one]
        for other, total in enumerate(least):
            length = own[LENGTH] + (total >> shift) + targets.amounts[other, LENGTH]
            weight = own[WEIGHT] + total % (1 << shift) * unit + targets.amounts[other, WEIGHT]
            if total == INFINITY:
                length = weight = math.inf
            if way == targets.way[other] != NONE and targets.share[other] >= sources.share[one]:
                part = targets.share[other] - sources.share[one]
                length = np.rint(1024 * part * lengths[way >> 1]) / 1024
                weight = (targets.progress[other] - sources.progress[one]) * weights[way >> 1]
            stop = np.uint32(targets.stop[other])
            if (length, weight) < (row[stop, LENGTH], row[stop, WEIGHT]):
                row[stop, LENGTH], row[stop, WEIGHT] = length, weight

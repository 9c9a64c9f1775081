"""Routing tables and labels, in the format of `oracle_core.routing`, derived from the trees.

The paper cites Thorup and Zwick for routing within a tree, and prints no construction. Here sizes
are in words, a port is a neighbour's name, and a row of buckets makes the choice among heavy
children O(1). Beyond the paper, a table holds its component's range, so that a packet with no way
to its destination stops where it is.
"""

import operator
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, inverse
from oracle_core.base.jit.kernel import kernel
from oracle_core.errors import ArgumentError
from oracle_core.indexes.trees.index import TreeIndex
from oracle_core.routing import Label, Name, Table, TreeTable


class _Numbering(NamedTuple):
    """One forest in preorder with light children first. Arrays go by the forest's positions."""

    number: Int32s
    size: Int32s
    heavy_start: Int32s
    light_depth: Int32s
    last_light: Int32s
    """The lowest light child from the root down to here, or NONE."""
    root: Int32s
    """A root's number is its position."""


class RoutingScheme:
    """Makes one table or label at a time, so that an export of any size can stream.

    `names` holds each vertex's id, as a plain `int` or `str`.
    """

    def __init__(self, index: TreeIndex, branching: int, names: Sequence[Name]) -> None:
        if not isinstance(branching, int | np.integer) or branching < 2:
            raise ArgumentError(f"branching must be a whole number from 2 up, not {branching!r}")
        self._index, self._names = index, names
        self._numberings = []
        for parent in index.forests.parent:
            numbering = _Numbering(*(np.empty_like(parent) for _ in _Numbering._fields))
            # From b = n on, every child is heavy.
            _fill(numbering, parent, min(int(branching), len(parent)), np.empty_like(parent))
            self._numberings.append(numbering)
        self._position_of_number = [inverse(each.number) for each in self._numberings]

    def table(self, vertex: int) -> Table:
        """Fewer than b heavy children and at most b buckets for each tree."""
        positions = self._index.forests.position[vertex].tolist()
        return {
            "router": self._names[vertex],
            "trees": [self._tree_table(tree, here) for tree, here in enumerate(positions)],
        }

    def label(self, vertex: int) -> Label:
        """At most log_b n ports, since each light edge divides the subtree by more than b."""
        tree = self._index.home.item(vertex)
        numbering, parent = self._numberings[tree], self._index.forests.parent[tree]
        here = self._index.forests.position.item(vertex, tree)
        ports = []
        light = numbering.last_light.item(here)
        while light != NONE:
            ports.append(self._name(tree, light))
            light = numbering.last_light.item(parent.item(light))
        return {
            "destination": self._names[vertex],
            "tree": tree,
            "number": numbering.number.item(here),
            "light_ports": ports[::-1],
        }

    def _tree_table(self, tree: int, here: int) -> TreeTable:
        numbering = self._numberings[tree]
        number, heavy_start = numbering.number.item(here), numbering.heavy_start.item(here)
        end = number + numbering.size.item(here)

        ports, bounds = [], [heavy_start]
        while bounds[-1] < end:
            child = self._position_of_number[tree].item(bounds[-1])
            ports.append(self._name(tree, child))
            bounds.append(bounds[-1] + numbering.size.item(child))
        ends = bounds[1:]
        width = min(map(operator.sub, ends, bounds), default=1)

        root, parent = numbering.root.item(here), self._index.forests.parent.item(tree, here)
        return {
            "component": [root, root + numbering.size.item(root)],
            "number": number,
            "end": end,
            "parent": None if parent == NONE else self._name(tree, parent),
            "light_depth": numbering.light_depth.item(here),
            "heavy_start": heavy_start,
            "heavy_ports": ports,
            "heavy_ends": ends,
            "bucket_width": width,
            "buckets": [bisect_right(ends, first) for first in range(heavy_start, end, width)],
        }

    def _name(self, tree: int, position: int) -> Name:
        return self._names[int(self._index.forests.vertex.item(tree, position))]


@kernel
def _fill(numbering: _Numbering, parent: Int32s, branching: int, next_light: Int32s) -> None:
    """Light children take numbers from the start of their parent's range, heavy from its end."""
    number, size, heavy_start, light_depth, last_light, root = numbering
    size[:] = 1
    for here in range(len(parent) - 1, -1, -1):
        if parent[here] != NONE:
            size[parent[here]] += size[here]

    for here, above in enumerate(parent):
        if above == NONE:
            number[here] = root[here] = here
            light_depth[here], last_light[here] = 0, NONE
        elif branching * size[here] >= size[above]:
            heavy_start[above] -= size[here]
            number[here], root[here] = heavy_start[above], root[above]
            light_depth[here], last_light[here] = light_depth[above], last_light[above]
        else:
            number[here], root[here] = next_light[above], root[above]
            next_light[above] += size[here]
            light_depth[here], last_light[here] = light_depth[above] + 1, here
        next_light[here] = number[here] + 1
        heavy_start[here] = number[here] + size[here]

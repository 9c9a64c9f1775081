"""The graph that indexes are built from and queries walk: its lightest open arcs, and its ids."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Int32s, Integers
from oracle_core.base.checks import require, require_range
from oracle_core.graph import adjacency
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.ids import index as id_index
from oracle_core.graph.ids.index import IdTable


class Network(NamedTuple):
    arcs: Adjacency
    row: Int32s
    """By arc: the input row that it came from."""
    length: Integers
    """By arc: the second weight. Empty if there is none."""
    ids: IdTable


def check(network: Network, vertex_count: int) -> None:
    require(adjacency.vertex_count(network.arcs) == vertex_count > 0, "the vertex count is wrong")
    adjacency.check(network.arcs)
    arcs = network.arcs.head.shape
    require(network.row.shape == arcs, "arcs and rows differ in number")
    require(network.length.shape in (arcs, (0,)), "arcs and lengths differ in number")
    require_range(network.row, 0, np.iinfo(np.int32).max, "rows")
    id_index.check(network.ids, vertex_count)

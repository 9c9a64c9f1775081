"""The graph as its input states it: the edges (`Topology`) and their weights (`Metric`).

An *entry* is one edge of the input, or one arc if the graph is directed. Loops, parallel edges and
closed edges are all kept, so a change of weights never changes the topology.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arrays import Int32s, narrow
from oracle_core.base.checks import require, require_range

Written: TypeAlias = Annotated[NDArray[Any], "iuf"]
"""Numbers as the input wrote them: narrow integers if all are whole, else float64."""


class Topology(NamedTuple):
    """By entry, in input order."""

    tail: Int32s
    head: Int32s
    row: Int32s
    """Its input row: one row may give two arcs. Empty if each entry is a row."""


class Metric(NamedTuple):
    """The weights by entry, unrounded: an unused parallel edge may need a finer resolution."""

    weight: Written
    """inf if the edge is closed."""
    length: Written
    """The second weight. Empty if there is none."""


def rows_of(topology: Topology) -> Int32s:
    return topology.row if len(topology.row) else np.arange(len(topology.tail), dtype=np.int32)


def as_stored(values: Written | None) -> Written:
    if values is None:
        return np.empty(0, np.uint8)
    stored = values if values.dtype.kind == "f" else narrow(values)
    return stored.copy() if stored is values else stored


def as_written(stored: Written) -> Written:
    """Stored numbers widened back to int64 or float64."""
    return stored if stored.dtype.kind == "f" else stored.astype(np.int64, copy=False)


def check(topology: Topology, vertex_count: int) -> None:
    tail, head, row = topology
    require(tail.ndim == 1 and head.shape == tail.shape, "tails and heads differ in number")
    require(row.shape in (tail.shape, (0,)), "entries and rows differ in number")
    require_range(tail, 0, vertex_count, "tails")
    require_range(head, 0, vertex_count, "heads")
    require_range(row, 0, np.iinfo(np.int32).max, "rows")


def check_metric(metric: Metric, entry_count: int) -> None:
    require(metric.weight.shape == (entry_count,), "entries and weights differ in number")
    require(metric.length.shape in ((entry_count,), (0,)), "entries and lengths differ in number")
    require(all(column.min(initial=0) >= 0 for column in metric), "a weight is negative or NaN")

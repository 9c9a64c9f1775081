"""Rows that stand for an arc one way, the other way or both, as entries of one arc each."""

from dataclasses import replace

import numpy as np

from oracle_core.base.arrays import Bools, Floats, Int64s
from oracle_core.graph.edges import Bends, Edges
from oracle_core.readers.tables.columns import concatenate


def as_arcs(
    edges: Edges, forward: Bools, backward: Bools, backward_weights: Int64s | Floats | None = None
) -> Edges:
    """One entry for each direction that a row allows. A row that allows none keeps its ends."""
    count = len(forward)
    entries = np.flatnonzero(np.column_stack([forward, backward]))
    rows, is_backward = entries >> 1, entries & 1
    ends = concatenate([edges.sources, edges.targets])
    weights = None if edges.weights is None else edges.weights[rows]
    if weights is not None and backward_weights is not None:
        weights = np.where(is_backward, backward_weights[rows], weights)
    closed = np.flatnonzero(~forward & ~backward)
    vertices = [] if edges.vertices is None else [edges.vertices]
    if len(closed):
        vertices.append(ends.take(np.concatenate([closed, closed + count])))
    return replace(
        edges,
        sources=ends.take(rows + count * is_backward),
        targets=ends.take(rows + count * (1 - is_backward)),
        weights=weights,
        lengths=None if edges.lengths is None else edges.lengths[rows],
        vertices=concatenate(vertices) if vertices else None,
        bends=None if edges.bends is None else reverse_bends(edges.bends, backward & ~forward),
        rows=rows,
        declares_arcs=True,
        locate=lambda entry: edges.locate(int(rows[entry])),
    )


def reverse_bends(bends: Bends, is_reversed: Bools) -> Bends:
    first, points = bends
    rows = np.repeat(np.arange(len(is_reversed)), np.diff(first))
    own = np.arange(len(points))
    mirrored = first[rows] + first[rows + 1] - 1 - own
    return Bends(first, points[np.where(is_reversed[rows], mirrored, own)])

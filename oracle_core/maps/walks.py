"""Trips as `Walk`s: laid out in columns, joined, and measured."""

import functools
from collections.abc import Callable

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int32s
from oracle_core.base.jit.kernel import bind, brief, step
from oracle_core.engine.methods.base import Method
from oracle_core.engine.methods.travelling import Travelling
from oracle_core.engine.routes import Trip
from oracle_core.graph.topology import Topology
from oracle_core.maps.atlas import Atlas
from oracle_core.maps.stretches import NO_ROW, Stretches, find_edge, row_of
from oracle_core.maps.trace import COST, END, HEAD, LENGTH, ROW, START, TAIL, TURNED, Walk

_Part = tuple[int, int, int, float, float, float, float]
OWN_COST = 4
"""A further row of a walk's amounts if they depend on the time: each edge without its turn."""
_NO_PART = NONE, NONE, NONE, 0.0, 0.0, 0.0, 0.0


def walk_of(atlas: Atlas, trip: Trip, method: Method | None) -> Walk:
    """A trip's edges. Costs and lengths are set only if the `method` that found it is given."""
    first, path, last, _, _ = trip
    start = int(first is not None)
    end = start + len(path.rows)
    size = end + (last is not None)
    is_timed = method is not None and method.follows_trips
    if size == 0:
        return Walk(
            np.array([[NO_ROW], *[path.vertices] * 2, [0]], np.int32), np.zeros((4 + is_timed, 1))
        )
    edges, amounts = np.zeros((4, size), np.int32), np.empty((4, size))
    parts = (first or _NO_PART)[:7], (last or _NO_PART)[:7]
    _bound_lay_out()(path.rows, path.vertices, *parts, edges, amounts)
    for at, piece in (0, first), (end, last):
        if piece is not None and piece.tail == piece.head:
            edges[TURNED, at] = _is_turned(atlas, piece.way)
    if is_timed and isinstance(method, Travelling):
        amounts = np.vstack([amounts[:COST], method.itemised(trip)])
    elif method is not None:
        contents, (weights, lengths) = method.contents, method.amounts(path.arcs)
        metres, costs = contents.length_resolution, amounts[COST, start:end]
        np.multiply(weights, contents.resolution.value, costs)
        if metres is None:
            amounts[LENGTH] = amounts[COST]
        else:
            np.multiply(lengths, metres.value, amounts[LENGTH, start:end])
    return Walk(edges, amounts)


def walk_on(atlas: Atlas, along: int, against: int, share: float) -> Walk:
    """The walk that stays at one place."""
    topology, entry = atlas.topology, along if along != NONE else against
    row, tail, head = row_of(topology, entry), topology.tail.item(entry), topology.head.item(entry)
    share = share if along != NONE or not atlas.is_directed else 1 - share
    edges = np.array((row, tail, head, tail == head and _is_turned(atlas, 2 * entry)), np.int32)
    return Walk(edges.reshape(4, 1), np.array((share, share, 0.0, 0.0)).reshape(4, 1))


def _is_turned(atlas: Atlas, way: int) -> bool:
    """Whether a way round a loop runs against its row's bends, as the row's second entry does."""
    topology, entry = atlas.topology, way >> 1
    vertex, row = topology.tail[entry], row_of(topology, entry)
    return bool(way & 1 or find_edge(atlas.stretches, topology, row, vertex, vertex)[1] != entry)


@functools.cache
def _bound_lay_out() -> Callable[..., None]:
    column = np.empty(1, np.int32)
    return bind(_lay_out, like=(column, column, _NO_PART, _NO_PART, column[None], np.empty((1, 1))))


@brief
def _lay_out(
    rows: Int32s, vertices: Int32s, first: _Part, last: _Part, edges: Int32s, amounts: Floats
) -> None:
    start = int(first[0] != NONE)
    for index, row in enumerate(rows):
        whole = row + 0, vertices[index] + 0, vertices[index + 1] + 0, 0.0, 1.0, 0.0, 0.0
        _put(whole, edges, amounts, start + index)
    _put(first, edges, amounts, 0)
    _put(last, edges, amounts, start + len(rows))


@step
def _put(part: _Part, edges: Int32s, amounts: Floats, at: int) -> None:
    if part[0] != NONE:
        edges[ROW, at], edges[TAIL, at], edges[HEAD, at] = part[:3]
        amounts[START, at], amounts[END, at], amounts[COST, at], amounts[LENGTH, at] = part[3:]


def joined(walks: list[Walk]) -> Walk:
    """Concatenate walks. Where one ends on an edge and the next continues it, they merge.

    A part of no length at the very end of an edge is dropped.
    """
    edges, amounts = (np.concatenate(parts, axis=1) for parts in zip(*walks, strict=True))
    if (is_edge := (edges[ROW] != NO_ROW) & (amounts[START] < 1)).any():
        edges, amounts = edges[:, is_edge], amounts[:, is_edge]
    is_same_edge = (edges[:, 1:] == edges[:, :-1]).all(axis=0)
    goes_on = is_same_edge & (amounts[START, 1:] == amounts[END, :-1])
    firsts = np.flatnonzero(np.append(True, ~goes_on))
    merged = np.add.reduceat(amounts, firsts, axis=1)
    merged[START], merged[END] = amounts[START, firsts], np.maximum.reduceat(amounts[END], firsts)
    return Walk(np.ascontiguousarray(edges[:, firsts]), np.ascontiguousarray(merged))


def entries_of(atlas: Atlas, walk: Walk) -> Int32s:
    """NONE for a walk that stays at a vertex."""
    entries = np.empty(walk.edges.shape[1], np.int32)
    _find_entries(atlas.stretches, atlas.topology, walk.edges, entries)
    return entries


@brief
def _find_entries(stretches: Stretches, topology: Topology, edges: Int32s, out: Int32s) -> None:
    for at in range(len(out)):
        side, entry = find_edge(
            stretches, topology, edges[ROW, at], edges[TAIL, at], edges[HEAD, at]
        )
        out[at] = stretches.entry[side ^ 1] if edges[TURNED, at] else entry

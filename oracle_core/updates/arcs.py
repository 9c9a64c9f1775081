"""Updates the graph of the lightest open arcs after the table of edges has changed.

`rebuilt` makes it again, as a build would. When few edges have changed, `spliced` recomputes only
their arcs and puts them into a copy of the old graph.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import (
    NONE,
    Bools,
    Int32s,
    Int64s,
    Integers,
    freeze,
    narrow,
)
from oracle_core.base.jit.kernel import kernel
from oracle_core.contents import Contents
from oracle_core.graph.adjacency import Adjacency, unweighted
from oracle_core.graph.layout import network_of
from oracle_core.graph.network import Network
from oracle_core.graph.simple import SimpleEdges, lightest_edges
from oracle_core.graph.topology import as_written
from oracle_core.graph.turns import turns_of
from oracle_core.graph.walk import find_arc
from oracle_core.graph.weights import Locate, Weights, in_units
from oracle_core.updates import links, rounding
from oracle_core.updates.edits import Edits, entries_between, pair_keys
from oracle_core.updates.reach import have_detours, with_graph

_FEW = 64
"""Splicing is the faster way while at most one entry in this many has changed."""


class _Arcs(NamedTuple):
    """Pairs of vertices in the order of a graph's arcs, each with the entry that now counts."""

    tail: Int32s
    head: Int32s
    entry: Int64s
    """NONE if all are closed."""


def rebuilt(contents: Contents, locate: Locate) -> Contents:
    """Make the graph again. `contents` has the new table of edges and the old graph."""
    facts, topology, metric, turns = (
        contents.facts,
        contents.topology,
        contents.metric,
        contents.turns,
    )
    edges = lightest_edges(
        facts.vertices,
        topology,
        metric,
        has_lengths=facts.length_exponent is not None,
        directed=facts.directed,
        expansion=turns and turns.expansion,
        resolution=contents.resolution if facts.resolution_is_given else None,
        locate=locate,
    )
    refilled = _refilled(contents.graph, edges)
    graph = refilled or network_of(facts.vertices, edges, contents.graph.ids)
    facts = replace(
        facts,
        weight_exponent=edges.resolution.exponent,
        length_exponent=None if edges.length is None else edges.length_resolution.exponent,
    )
    metres = None if edges.length is None else edges.length_resolution
    turns = turns and turns_of(turns.expansion, metric, edges.resolution, metres)
    return with_graph(replace(contents, facts=facts, turns=turns), graph, refilled is not None)


def spliced(contents: Contents, edits: Edits) -> tuple[Contents, Int32s] | None:
    """Like `rebuilt`, and also returns the tails of the arcs that may have changed.

    Returns None if many entries have changed, or if the resolution may have to change.
    """
    old, metric = contents.graph.arcs, contents.metric
    if len(edits.entry) > _FEW + contents.entry_count // _FEW:
        return None
    if contents.turns is not None:
        if (turns := links.with_edits(contents, contents.turns, edits)) is None:
            return None
        contents = replace(contents, turns=turns)
    arcs = _lightest(contents, edits)
    entries, metres = arcs.entry[arcs.entry != NONE], contents.length_resolution
    error = rounding.error_of(as_written(metric.weight[entries]), contents.resolution)
    if error > rounding.TOLERANCE or (
        metres
        and rounding.error_of(as_written(metric.length[entries]), metres) > rounding.TOLERANCE
    ):
        return None
    graph, was_open = _with_arcs(contents, arcs)
    if contents.turns is None and (error or not rounding.has_ample_room(graph.arcs)):
        load = rounding.load_of(graph.arcs, contents.facts.directed)
        if not rounding.resolution_stands(contents, contents.facts.vertices, load, error):
            return None
    is_open = arcs.entry != NONE
    same = all(
        have_detours(around, arcs.tail[flipped], arcs.head[flipped])
        for around, flipped in ((graph.arcs, was_open & ~is_open), (old, is_open & ~was_open))
    )
    return with_graph(contents, graph, same), np.unique(arcs.tail)


def graph_with(contents: Contents, edits: Edits) -> Network:
    """Only the graph of `spliced`, for edits that are known to suit the resolution."""
    return _with_arcs(contents, _lightest(contents, edits))[0]


def _with_arcs(contents: Contents, arcs: _Arcs) -> tuple[Network, Bools]:
    """A copy of the graph with some arcs put in or taken out, and which of those it had."""
    graph, topology, metric = contents.graph, contents.topology, contents.metric
    is_open = arcs.entry != NONE
    entries = arcs.entry[is_open]
    units = in_units(as_written(metric.weight[entries]), contents.resolution)
    columns = [arcs.head[is_open], units, topology.row[entries] if len(topology.row) else entries]
    if contents.length_resolution is not None:
        columns.append(in_units(as_written(metric.length[entries]), contents.length_resolution))

    place, was_open = np.empty(len(is_open), np.int64), np.empty(len(is_open), np.bool_)
    _find_places(unweighted(graph.arcs), arcs.tail, arcs.head, place, was_open)
    stored = graph.arcs.head, graph.arcs.weight, graph.row, graph.length
    head, weight, row, *length = (
        _splice(column, place, was_open, is_open, values)
        for column, values in zip(stored, columns, strict=False)
    )
    first_out, toggled = graph.arcs.first_out, was_open != is_open
    if toggled.any():
        shift = np.cumsum(np.append(0, np.where(is_open, 1, -1)[toggled]))
        runs = np.diff(arcs.tail[toggled] + 1, prepend=0, append=len(first_out))
        first_out = first_out + np.repeat(shift, runs)
    new = Adjacency(first_out, head, narrow(weight))
    graph = graph._replace(arcs=new, row=row, length=narrow(*length) if length else graph.length)
    return freeze(graph), was_open


def _refilled(graph: Network, edges: SimpleEdges) -> Network | None:
    """The graph with new weights, if it has exactly these edges. This saves sorting the arcs."""
    count, edge = len(edges.tail), np.empty(len(graph.row), np.int32)
    if len(edge) != count * (1 if edges.directed else 2):
        return None
    if not _find_edges(unweighted(graph.arcs), edges.tail, edges.head, edges.directed, edge):
        return None
    length = graph.length if edges.length is None else narrow(edges.length).take(edge, mode="wrap")
    arcs = graph.arcs._replace(weight=narrow(edges.weight).take(edge, mode="wrap"))
    row = np.append(edges.row, edges.back_row).take(edge)
    return freeze(Network(arcs, row, length, graph.ids))


def _lightest(contents: Contents, edits: Edits) -> _Arcs:
    """The lightest entry for each changed pair of vertices.

    Of equal weights the first wins, unless an identical entry runs in the arc's own direction.
    """
    directed, topology, metric = contents.facts.directed, contents.topology, contents.metric
    keys = pair_keys(topology.tail[edits.entry], topology.head[edits.entry], directed)
    entry, _ = entries_between(contents, np.unique(keys))
    entry = entry[topology.tail[entry] != topology.head[entry]]
    tail, head = topology.tail[entry], topology.head[entry]
    best = _first_of_each(_Arcs(tail, head, entry), metric.weight[entry])
    if not directed:
        tail, head, entry = best
        both = _Arcs(np.append(tail, head), np.append(head, tail), np.append(entry, entry))
        best = _first_of_each(both, metric.weight[both.entry])
        own = np.searchsorted(pair_keys(best.tail, best.head, True), pair_keys(tail, head, True))
        is_like = metric.weight[entry] == metric.weight[best.entry[own]]
        if len(metric.length):
            is_like &= metric.length[entry] == metric.length[best.entry[own]]
        best.entry[own[is_like]] = entry[is_like]
    return best._replace(entry=np.where(metric.weight[best.entry] < np.inf, best.entry, NONE))


def _first_of_each(arcs: _Arcs, weight: Weights) -> _Arcs:
    keys = pair_keys(arcs.tail, arcs.head, True)
    order = np.lexsort((arcs.entry, weight, keys))
    first = order[np.diff(keys[order], prepend=-1) > 0]
    return _Arcs._make(column[first] for column in arcs)


def _splice(column: Integers, place: Int64s, was: Bools, now: Bools, values: Integers) -> Integers:
    """A column of arcs with `values` put in. `was` and `now` say if each place has an arc."""
    values = narrow(values)
    kind = np.result_type(column, values)
    if (was == now).all():
        if np.array_equal(column[place[now]], values):
            return column
        column = column.astype(kind)
        column[place[now]] = values
        return column
    result = np.empty(len(column) + len(values) - np.count_nonzero(was), kind)
    _interleave(column.astype(kind, copy=False), place, was, now, values.astype(kind), result)
    return result


@kernel
def _interleave(
    column: Integers, place: Int64s, was: Bools, now: Bools, values: Integers, result: Integers
) -> None:
    source = target = used = 0
    for index in range(len(place) + 1):
        end = place[index] if index < len(place) else len(column)
        run, copy = column[source:end], result[target:]
        for at in range(len(run)):
            copy[at] = run[at]
        source, target = end, target + len(run)
        if index < len(place):
            source += was[index]
            if now[index]:
                result[target] = values[used]
                target, used = target + 1, used + 1


@kernel
def _find_edges(graph: Adjacency, tail: Int32s, head: Int32s, directed: bool, edge: Int32s) -> bool:
    """Write each arc's edge number, plus the edge count for a reversed one. False if one lacks."""
    for index in range(len(tail)):
        arc = find_arc(graph, tail[index], head[index])
        if arc == NONE:
            return False
        edge[arc] = index
        if not directed:
            edge[find_arc(graph, head[index], tail[index])] = index + len(tail)
    return True


@kernel
def _find_places(graph: Adjacency, tail: Int32s, head: Int32s, place: Int64s, found: Bools) -> None:
    """Write each arc's position in the graph or, if it is not there, where it would be inserted."""
    for index in range(len(tail)):
        arc = find_arc(graph, tail[index], head[index])
        found[index] = arc != NONE
        if arc == NONE:
            arc = graph.first_out[tail[index]]
            while arc < graph.first_out[tail[index] + 1] and graph.head[arc] < head[index]:
                arc += 1
        place[index] = arc

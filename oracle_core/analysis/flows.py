"""A demand's flow over the routing graph, in parts of a few origins each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from oracle_core.analysis.accumulation import Arcs, Demand, Rules, Totals, accumulate, new_scratch
from oracle_core.analysis.running import Run
from oracle_core.base.arrays import NONE, Floats, Int32s, Int64s, Integers, offsets_of
from oracle_core.base.chunks import heed_deadline, slices
from oracle_core.base.grouping import group_by
from oracle_core.base.jit.vectors import STRIP_LANES
from oracle_core.base.tasks import Pool
from oracle_core.engine.engine import Engine
from oracle_core.engine.search.many_to_many import ManyToMany
from oracle_core.engine.search.wave import LANES
from oracle_core.errors import MethodUnavailableError, shorten
from oracle_core.graph.adjacency import Adjacency, tails, vertex_count
from oracle_core.graph.dijkstra import new_search
from oracle_core.graph.layout import reverse
from oracle_core.graph.strong import strong_components, strong_parts
from oracle_core.graph.topology import rows_of
from oracle_core.oracle import Oracle, engine_of

_CELLS_IN_CACHE = 2**21
_ARCS_PER_CALL = 2**25


@dataclass(frozen=True, kw_only=True)
class Flow:
    """What to send, and what to add up."""

    to_all: float = 0
    """What each origin exchanges with every other vertex, besides its own demand."""
    backwards: bool = False
    """Whether the origins are where the routes end."""
    by_hops: bool = False
    counts_ends: bool = False
    by_arc: bool = True
    """Whether the totals are for the network's arcs, or else for its nodes."""


class _Part(NamedTuple):
    origins: Int32s
    demand: Demand


def flow_totals(run: Run, flow: Flow, origins: Int32s, demand: Demand | None = None) -> Floats:
    """`origins` and the demand's ends are nodes."""
    engine = engine_of(run.oracle)
    _refuse_free_circuits(engine, run.name)
    nodes, arcs = vertex_count(engine.network.arcs), len(engine.network.row)
    first, end, amount = demand or (np.zeros(len(origins) + 1, np.int64), origins[:0], np.empty(0))
    strips, parts = -(-_CELLS_IN_CACHE // (nodes * STRIP_LANES)), []
    for some in slices(len(origins), min(strips * STRIP_LANES, LANES)):
        pairs = slice(first[some.start], first[some.stop])
        own = Demand(first[some.start : some.stop + 1] - pairs.start, end[pairs], amount[pairs])
        parts.append(_Part(origins[some], own))
    return run.total(partial(_prepare, flow), parts, np.zeros(arcs if flow.by_arc else nodes))


def by_origin(origins: Int32s, ends: Int32s, amounts: Floats) -> tuple[Int32s, Demand]:
    """Group a demand by origin. `amounts` is one number, one for each pair, or a matrix."""
    if amounts.ndim == 2:
        rows = np.argsort(origins, kind="stable")
        first = len(ends) * np.arange(len(rows) + 1)
        return origins[rows], Demand(first, np.tile(ends, len(rows)), amounts[rows].ravel())
    starts, order = group_by(int(origins.max(initial=0)) + 1, origins, np.arange(len(origins)))
    distinct = np.flatnonzero(np.diff(starts))
    first, amounts = np.append(starts[distinct], len(order)), np.broadcast_to(amounts, order.shape)
    return distinct.astype(np.int32), Demand(first, ends[order], amounts[order])


def by_row(engine: Engine, loads: Floats) -> Floats:
    """From the loads on arcs to those on input rows. Parallel edges that tie get equal shares.

    In an undirected graph, rows that are written in the direction of travel come before the others.
    A file that lists both directions of a link thus gets a load for each.
    """
    contents, network = engine.contents, engine.network
    if contents.turns is not None or len(loads) == 0:
        return _sums(network.row - NONE, loads, contents.row_count + 1)[1:]
    (tail, head, _), rows = contents.topology, rows_of(contents.topology)
    weight = contents.metric.weight
    entry = np.arange(len(rows))
    if engine.closures is not None:
        entry = entry[~np.isin(rows, engine.closures.rows)]
    tail, head, is_flipped = tail[entry], head[entry], np.zeros(len(entry), np.bool_)
    if not contents.facts.directed:
        tail, head = np.append(tail, head), np.append(head, tail)
        entry, is_flipped = np.append(entry, entry), np.append(is_flipped, ~is_flipped)
    keys, wanted = _keys(tails(network.arcs), network.arcs.head), _keys(tail, head)
    arc = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    least = np.full(len(keys), np.inf)
    is_arc = keys[arc] == wanted
    np.minimum.at(least, arc[is_arc], weight[entry[is_arc]].astype(np.float64))
    ties = is_arc & (weight[entry] == least[arc])
    has_own_row = np.bincount(arc[ties & ~is_flipped], minlength=len(keys)) > 0
    ties &= ~(is_flipped & has_own_row[arc])
    arc, entry = arc[ties], entry[ties]
    return _sums(rows[entry], loads[arc] / np.bincount(arc)[arc], contents.row_count)


def _sums(group: Integers, values: Floats, count: int) -> Floats:
    return np.bincount(group, values, count).astype(np.float64, copy=False)


def _keys(tail: Int32s, head: Int32s) -> Int64s:
    return np.asarray(tail.astype(np.int64) << 32 | head)


def _prepare(flow: Flow, oracle: Oracle) -> Callable[[_Part], Floats]:
    engine = engine_of(oracle)
    graph = engine.network.arcs
    nodes, number = vertex_count(graph), np.arange(len(graph.head))
    ends = np.arange(engine.contents.facts.vertices, dtype=np.int32)
    if flow.backwards:
        graph, number = reverse(graph)
    to_all = np.zeros(nodes)
    to_all[ends if flow.backwards else engine.sinks(ends)] = flow.to_all
    rules = Rules(to_all, flow.by_hops, flow.counts_ends)
    arcs, order = _ordered_arcs(graph)
    number, searcher = number[order], ManyToMany(graph, np.arange(nodes, dtype=np.int32))
    scratches = Pool(lambda: (new_search(nodes), new_scratch(nodes, len(number))))

    def work(part: _Part) -> Floats:
        search, scratch = borrowed = scratches.borrow()
        table, far = searcher.table(search, part.origins), searcher.far
        totals = Totals(np.zeros(nodes * (not flow.by_arc)), np.zeros(len(number) * flow.by_arc))
        for lanes in slices(len(part.origins), _ARCS_PER_CALL // (len(number) + nodes) + 1):
            heed_deadline()
            accumulate(arcs, rules, *part, table, far, lanes.start, lanes.stop, scratch, totals)
        scratches.give_back(borrowed)
        return _sums(number, totals.by_arc, 0) if flow.by_arc else totals.by_node

    return work


def _ordered_arcs(graph: Adjacency) -> tuple[Arcs, Int64s | slice]:
    """The arcs as the accumulation takes them, and their numbers in the graph."""
    tail = tails(graph)
    order: Int64s | slice = slice(None)
    if (is_free := graph.weight == 0).any():
        first_out = offsets_of(np.bincount(tail[is_free], minlength=vertex_count(graph)))
        rank = strong_components(first_out, graph.head[is_free])
        order = np.argsort(-rank[tail], kind="stable")
    one, other = (column[order].view(np.uint32) for column in (tail, graph.head))
    return Arcs(one, other, graph.weight[order].astype(np.int64)), order


def _refuse_free_circuits(engine: Engine, name: str) -> None:
    graph, row = engine.network[:2]
    is_free = (graph.weight == 0) & (row != NONE)
    if not is_free.any():
        return
    tail, head = (engine.vertex_of(ends[is_free]) for ends in (tails(graph), graph.head))
    component = strong_parts(engine.contents.facts.vertices, tail, head)
    for arc in np.flatnonzero(component[tail] == component[head])[:1]:
        one, other = (shorten(str(engine.ids.id_of(ends[arc]))) for ends in (tail, head))
        raise MethodUnavailableError(
            f"edges of zero weight lead from {one} to {other} and back, so endless routes tie, and "
            f"{name.lower()} cannot be shared among them: give such edges a small weight"
        )

"""Building the routing graph, in which every path obeys the rules about turns.

A *state* is the part of a route's past that some rule depends on. Usually that is the last arc. For
rules of three or more arcs, it is the longest sequence of last arcs that starts such a rule.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s, Integers, inverse, spans
from oracle_core.base.grouping import group_by
from oracle_core.errors import InputError, shorten
from oracle_core.graph.edges import Edges, TurnRules, TurnTable
from oracle_core.graph.ids.columns import IdColumn, entry
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.topology import Topology, as_stored
from oracle_core.graph.turns import Expansion, Links
from oracle_core.graph.weights import Locate, validated


class _Moves(NamedTuple):
    """The allowed moves: from a state, along an entry, into the next state, at a turn's cost."""

    state: Int64s
    entry: Int64s
    next_state: Int64s
    cost: Floats


def expand(edges: Edges, ids: Ids, count: int, topology: Topology) -> Expansion:
    """Split the vertices that have rules into nodes, and link them.

    Entries must be one-way arcs.
    """
    tail, head, _ = topology
    rules = _all_rules(edges, ids, count, topology)
    local = np.zeros(len(tail), np.bool_) if edges.local is None else edges.local
    is_closed, is_split = np.zeros((2, count), np.bool_)
    if edges.no_through is not None:
        is_closed[_vertices_of(ids, edges.no_through, lambda _: "the zones")] = True
    for vertices in is_closed, head[np.delete(rules.entry, rules.first[1:] - 1)]:
        is_split[vertices] = True
    is_split[tail[local]] = is_split[head[local]] = True

    last, moves = _moves(rules, count, topology, is_split & ~is_closed)
    last, moves, entered = _with_local_copies(last, moves, local)
    own = np.flatnonzero(is_split[head[last]])
    split = np.flatnonzero(is_split)
    node = head[last].astype(np.int64)
    node[own] = count + np.arange(len(own))
    sink = np.arange(count, dtype=np.int32)
    sink[split] = count + len(own) + np.arange(len(split))

    # A vertex on an ordinary road is outside the local zone, so its routes may not cut through.
    entries = np.arange(len(tail))
    starts_outside, ends_outside = (
        np.bincount(end[~local], minlength=count) > 0 for end in topology[:2]
    )
    first_state = np.where(local & starts_outside[tail], entered[entries], entries)
    ending = own[(own < len(entered)) | ~ends_outside[head[last[own]]]]
    marks = sink[is_closed]
    stops = len(ending) + len(split) + len(marks)
    link_entry = np.concatenate([np.full(stops, NONE), entries, moves.entry])
    order = np.argsort(link_entry, kind="stable")
    columns = (
        np.concatenate([node[ending], split, marks, tail, node[moves.state]]),
        np.concatenate(
            [
                sink[head[last[ending]]],
                sink[split],
                marks,
                node[first_state],
                node[moves.next_state],
            ]
        ),
        link_entry,
    )
    cost = np.concatenate([np.zeros(stops + len(tail)), moves.cost])[order]
    link_tail, link_head, link_entry = (column[order].astype(np.int32) for column in columns)
    links = Links(link_tail, link_head, link_entry, as_stored(validated(cost, "turn {}".format)))
    vertex = np.concatenate([np.arange(count), head[last[own]], split]).astype(np.int32)
    return Expansion(vertex, sink, node[entries].astype(np.int32), links)


def renumbered(expansion: Expansion, number: Int32s) -> Expansion:
    """The expansion for renumbered vertices. Each vertex's extra nodes become consecutive."""
    count, links = len(number), expansion.links
    further = count + inverse(np.argsort(number[expansion.vertex[count:]], kind="stable"))
    node = np.concatenate([number, further])
    return Expansion(
        number[expansion.vertex][inverse(node)],
        node[expansion.sink][inverse(number)],
        node[expansion.arrival],
        links._replace(tail=node[links.tail], head=node[links.head]),
    )


def as_two_way_arcs(edges: Edges, topology: Topology, rows: Int32s) -> tuple[Edges, Topology]:
    """Follow each entry by its reverse.

    In the new `Edges`, only weights and lengths are doubled.
    """

    def twice(column: Integers | None) -> Integers | None:
        return None if column is None else np.repeat(column, 2)

    tail, head, _ = topology
    both = np.column_stack([tail, head]).ravel(), np.column_stack([head, tail]).ravel()
    doubled = replace(
        edges,
        weights=twice(edges.weights),
        lengths=twice(edges.lengths),
        locate=lambda index: edges.locate(index // 2),
    )
    return doubled, Topology(*both, np.repeat(rows, 2))


def _moves(
    rules: TurnRules, count: int, topology: Topology, may_pass: Bools
) -> tuple[Int64s, _Moves]:
    """The last entry of each state, and the moves at split vertices.

    State e, for each entry e, means only that e was the last arc.
    """
    tail, head, _ = topology
    size, entries = np.diff(rules.first), len(tail)
    long_costs: dict[tuple[int, ...], float] = defaultdict(float)
    for rule in np.flatnonzero(size > 2):
        run = rules.entry[rules.first[rule] : rules.first[rule + 1]]
        long_costs[tuple(run.tolist())] += rules.cost[rule]
    beginnings = sorted({run[:end] for run in long_costs for end in range(2, len(run))})
    number = {run: entries + index for index, run in enumerate(beginnings)}
    last = np.append(np.arange(entries), np.array([run[-1] for run in beginnings], np.int64))

    first_out, leaving = group_by(count, tail, np.arange(entries, dtype=np.int64))
    at = head[last]
    state, position = spans(first_out[at], np.diff(first_out)[at] * may_pass[at])
    taken = leaving[position]
    pairs = rules.first[:-1][size == 2]
    keys = rules.entry[pairs].astype(np.int64) * entries + rules.entry[pairs + 1]
    cost = _sums_by_key(keys, rules.cost[size == 2], last[state] * entries + taken)

    next_state = taken.copy()
    for past, current in ({run[:1]: run[0] for run in beginnings} | number).items():
        for move in range(*np.searchsorted(state, [current, current + 1])):
            walked = (*past, int(taken[move]))
            endings = [walked[start:] for start in range(len(past))]
            cost[move] += sum(long_costs.get(ending, 0) for ending in endings)
            next_state[move] = next((number[e] for e in endings if e in number), taken[move])
    allowed = cost < np.inf
    return last, _Moves(
        state[allowed], taken[allowed], next_state[allowed], _without_rounding_error(cost[allowed])
    )


def _with_local_copies(last: Int64s, moves: _Moves, local: Bools) -> tuple[Int64s, _Moves, Int64s]:
    """Copy each local state for routes that entered from outside, which must stay on local arcs.

    Returns the new `last` and `moves`, and the number of each old state's copy.
    """
    is_local, inward = local[last], local[moves.entry]
    entered = np.where(is_local, len(last) + np.cumsum(is_local) - 1, NONE)
    enters, stays = inward & ~is_local[moves.state], inward & is_local[moves.state]
    first = moves._replace(next_state=np.where(enters, entered[moves.next_state], moves.next_state))
    inner = _Moves._make(column[stays] for column in moves)
    copies = inner._replace(state=entered[inner.state], next_state=entered[inner.next_state])
    joined = _Moves._make(map(np.concatenate, zip(first, copies, strict=True)))
    return np.append(last, last[is_local]), joined, entered


def _sums_by_key(keys: Int64s, values: Floats, wanted: Int64s) -> Floats:
    distinct, position = np.unique(np.append(keys, np.iinfo(np.int64).max), return_inverse=True)
    sums = np.bincount(position, np.append(values, 0))
    found = np.searchsorted(distinct, wanted)
    return np.where(distinct[found] == wanted, sums[found], 0.0)


def _without_rounding_error(costs: Floats) -> Floats:
    """Round sums such as 0.1 + 0.2, so that they need no finer resolution than their terms."""
    distinct, position = np.unique(costs, return_inverse=True)
    return np.array([float(f"{cost:.15g}") for cost in distinct.tolist()])[position]


def _all_rules(edges: Edges, ids: Ids, count: int, topology: Topology) -> TurnRules:
    rules = edges.turns or TurnRules(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
    if edges.turn_table is None:
        return rules
    pairs, costs = _table_rules(edges.turn_table, ids, count, topology)
    return TurnRules(
        np.append(rules.first, rules.first[-1] + 2 * np.arange(1, len(costs) + 1)),
        np.append(rules.entry, pairs.ravel()).astype(np.int32),
        np.append(rules.cost, costs),
    )


def _table_rules(
    table: TurnTable, ids: Ids, count: int, topology: Topology
) -> tuple[Int64s, Floats]:
    """A table's turns as pairs of entries, one for each choice of parallel edges, and costs."""
    costs = np.asarray(table.costs, np.float64)
    validated(np.where(costs == np.inf, 0, costs), table.locate, "turn's cost")
    corners = np.column_stack([_vertices_of(ids, column, table.locate) for column in table[:3]])
    _, kept, same = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    if (clash := np.flatnonzero(costs != costs[kept][same])).size:
        earlier = table.locate(int(kept[same[clash[0]]]))
        raise InputError(f"{table.locate(int(clash[0]))}: this turn has another cost at {earlier}")
    keys = topology.tail.astype(np.int64) * count + topology.head
    by_key = np.argsort(keys, kind="stable")

    def entries(turns: Int64s, leg: int) -> tuple[Int64s, Int64s]:
        wanted = corners[turns, leg].astype(np.int64) * count + corners[turns, leg + 1]
        first, end = (np.searchsorted(keys[by_key], wanted + more) for more in (0, 1))
        if (first == end).any():
            turn = int(turns[first == end].min())
            ends = (shorten(entry(column, turn)) for column in table[:3][leg : leg + 2])
            raise InputError("{}: no edge leads from {} to {}".format(table.locate(turn), *ends))
        owner, position = spans(first, end - first)
        return owner, by_key[position]

    turn, inward = entries(kept, 0)
    way, outward = entries(kept[turn], 1)
    return np.column_stack([inward[way], outward]), costs[kept[turn[way]]]


def _vertices_of(ids: Ids, column: IdColumn, locate: Locate) -> Int32s:
    vertices = ids.find_all(column)
    if vertices.min(initial=0) == NONE:
        row = int(vertices.argmin())
        raise InputError(f"{locate(row)}: the graph has no vertex {shorten(entry(column, row))}")
    return vertices

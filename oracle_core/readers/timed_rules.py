"""Giving a graph the rules of its map that hold only at times."""

import itertools
import json
from dataclasses import replace

import numpy as np

from oracle_core.base.arrays import NONE, Integers, freeze, inverse
from oracle_core.graph.schedule import (
    BANNED,
    MOST_CONDITIONS,
    NO_SCHEDULE,
    Rule,
    TimedRules,
    TimedTurns,
    as_bytes,
    relinked,
)
from oracle_core.graph.simple import SimpleGraph, lightest_edges
from oracle_core.graph.turns import Expansion, link_offsets, links_taken


def with_rules(graph: SimpleGraph, timed: TimedRules) -> SimpleGraph:
    """Close what is closed when no time is given, and list it in the schedule."""
    numbers = {rule: number for number, rule in enumerate(timed.rules)}
    shut = np.flatnonzero(timed.is_shut).astype(np.int32)
    schedule = NO_SCHEDULE._replace(
        rule=timed.rule[: np.flatnonzero(timed.rule != NONE).max(initial=-1) + 1],
        shut=shut,
        shut_weight=graph.metric.weight[shut].astype(np.float64),
    )
    if graph.expansion is not None and timed.runs:
        turns, is_timed = _timed_turns(graph, graph.expansion, timed, numbers)
        banned = relinked(graph.expansion, turns, np.zeros(len(turns.node), np.bool_))
        graph = replace(graph, expansion=banned)
        schedule = schedule._replace(turns=TimedTurns._make(each[is_timed] for each in turns))
    if len(shut):
        metric = graph.metric._replace(weight=np.where(timed.is_shut, np.inf, graph.metric.weight))
        edges = lightest_edges(
            len(graph.ids),
            graph.topology,
            metric,
            has_lengths=graph.length is not None,
            directed=graph.directed,
            expansion=graph.expansion,
            resolution=graph.resolution,
            length_resolution=None if graph.length is None else graph.length_resolution,
        )
        graph = replace(graph, **vars(edges), metric=metric)
    return replace(
        graph, schedule=freeze(schedule._replace(rules=as_bytes(json.dumps([*numbers]))))
    )


def _timed_turns(
    graph: SimpleGraph, expansion: Expansion, timed: TimedRules, numbers: dict[Rule, int]
) -> tuple[TimedTurns, Integers]:
    """The links that end some runs, and whether each is ever open. New rules join `numbers`."""
    column, found = inverse(expansion.exit), dict[tuple[int, int, int, float], list[Rule]]()
    for run, rule in timed.runs:
        vertex = graph.topology.tail[run[0]]
        onward = np.append(vertex, np.arange(*expansion.first_node[vertex : vertex + 2])[:-1])
        for taken in run:
            nodes = np.unique(onward[onward != NONE])
            link = link_offsets(expansion, nodes) + column[taken]
            onward, code = links_taken(expansion, link, np.full(len(link), taken, np.int32))
        columns = nodes.tolist(), onward.tolist(), expansion.costs[code].tolist()
        for node, reached, cost in zip(*columns, strict=True):
            if reached != NONE:
                found.setdefault((node, run[-1], reached, cost), []).append(rule)
    merged = [_any_of(rules) for rules in found.values()]
    rule_numbers = [NONE if r is None else numbers.setdefault(r, len(numbers)) for r in merged]
    table = np.array([*found]).reshape(-1, 4).T
    node, entries, reached, rules = np.array([*table[:3], rule_numbers], np.int32)
    return TimedTurns(node, entries, reached, table[3].copy(), rules), rules != NONE


def _any_of(rules: list[Rule]) -> Rule | None:
    """The rule that bans a turn whenever one of some does. None if it would be too large."""
    rules = sorted(set(rules))
    conditions = tuple(itertools.chain(*(rule.conditions for rule in rules)))
    if len(conditions) > MOST_CONDITIONS:
        return None
    outcomes = itertools.product(*(rule.states for rule in reversed(rules)))
    states = tuple(BANNED * (BANNED in each) for each in outcomes)
    return Rule(conditions, states, (1.0,) * len(states))

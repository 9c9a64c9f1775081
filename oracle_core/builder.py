"""Which indexes a graph gets, and the order in which their tasks run."""

from concurrent.futures import Future
from functools import partial
from typing import Any

from oracle_core.base.arguments import thread_count
from oracle_core.base.tasks import Progress, Tasks
from oracle_core.contents import Contents, Facts
from oracle_core.errors import ArgumentError
from oracle_core.graph.adjacency import Adjacency, widen
from oracle_core.graph.components import contract_zero_edges
from oracle_core.graph.graph import Graph
from oracle_core.graph.layout import lay_out
from oracle_core.indexes.bunches import build as bunches
from oracle_core.indexes.geo import build as geography
from oracle_core.indexes.labels import build as labels
from oracle_core.indexes.landmarks import bounds as landmarks
from oracle_core.indexes.ramsey import build as ramsey
from oracle_core.indexes.ramsey.index import copy_count
from oracle_core.indexes.trees import build as trees
from oracle_core.options import DEFAULT_BUDGET, Options, checked_options
from oracle_core.oracle import Oracle


def build(
    graph: Graph,
    *,
    k: int = 4,
    epsilon: float = 0.5,
    tree_k: int = 8,
    paper_rules: bool = False,
    bunches: bool = False,
    label_budget: int | None = DEFAULT_BUDGET,
    exact: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Oracle:
    """Build an oracle in memory. The same graph and options give the same bytes, on any threads.

    `k` and `epsilon` set the Ramsey oracle's stretch, 8(1+ε)k, and `tree_k` that of the trees.
    `paper_rules` picks centres and radii as the paper prints them, which is slower. `bunches`
    adds the oracle of stretch 2k-1. Labels are thinned past `label_budget` entries a vertex,
    left out at 0, and never thinned if it is None or `exact` is set. `progress` is told each
    task's name and the share of it that is done, from any thread.
    """
    if exact and label_budget not in (DEFAULT_BUDGET, None):
        raise ArgumentError("exact lifts the label budget, so give one or the other")
    options = checked_options(
        k, epsilon, tree_k, paper_rules, bunches, None if exact else label_budget
    )
    check_buildable(graph, options)
    simple, budget = graph._simple, options.label_budget
    network, number = lay_out(simple)
    arcs = widen(network.arcs)
    sections: dict[str, Any] = {}
    exact_budget = None
    with Tasks(thread_count(threads), progress) as tasks:
        # The labels take longest, so they go first.
        labelling = placing = None
        if budget != 0:
            length = None if simple.length is None else network.length
            work = partial(labels.build, arcs, length, simple.directed, budget, tasks.spread)
            labelling = tasks.start("Hub labels", work)
        if (points := simple.points) is not None:
            placing = tasks.start("Map", lambda _: geography.build(simple, points, arcs, number))
        if not simple.directed:
            sections |= _paper_sections(tasks, arcs, options)
        if labelling is not None:
            sections["labels"], exact_budget = tasks.result(labelling)
        if exact_budget is not None:
            marking = tasks.start("Landmarks", partial(landmarks.build, arcs))
            sections["landmarks"] = tasks.result(marking)
        if placing is not None:
            sections["geography"] = tasks.result(placing)
    facts = Facts(
        vertices=len(number),
        edges=len(simple.tail),
        components=graph.summary["components"],
        directed=simple.directed,
        unit=simple.unit,
        weight_exponent=simple.resolution.exponent,
        length_exponent=None if simple.length is None else simple.length_resolution.exponent,
        exact_budget=exact_budget,
        options=options,
    )
    return Oracle(Contents(facts=facts, graph=network, **sections))


def check_buildable(graph: Graph, options: Options) -> None:
    if not isinstance(graph, Graph):
        raise ArgumentError(
            f"expected a Graph, not {type(graph).__name__}: use read_graph or a Graph.from_ method"
        )
    if graph._simple.directed and (options.label_budget == 0 or options.bunches):
        option = "--bunches" if options.bunches else "--label-budget 0"
        raise ArgumentError(
            f"the graph is directed, and {option} builds on the paper's oracle, which is for "
            "undirected graphs. Pass --undirected, or leave that option out"
        )


def _paper_sections(tasks: Tasks, arcs: Adjacency, options: Options) -> dict[str, Any]:
    quotient = contract_zero_edges(arcs)
    k, copies, rules = options.k, copy_count(options.epsilon), options.paper_rules
    futures: dict[str, Future[Any]] = {}
    if options.bunches:
        futures["bunches"] = tasks.start("Bunches", partial(bunches.build, quotient, k, copies))
    partitioning = [
        tasks.start(
            f"Ramsey oracle {copy + 1}/{copies}",
            partial(ramsey.build_copy, quotient, k, copy, copies, rules),
        )
        for copy in range(copies)
    ]
    work = partial(trees.build, arcs, quotient, options.tree_k, rules)
    futures["trees"] = tasks.start("Ramsey trees", work)
    oracle = ramsey.assemble(quotient, k, [tasks.result(copy) for copy in partitioning])
    return {"ramsey": oracle} | {name: tasks.result(future) for name, future in futures.items()}

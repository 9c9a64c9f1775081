"""From a graph and some options to an oracle."""

from typing import Literal

from oracle_core.base.arrays import freeze
from oracle_core.base.tasks import Progress
from oracle_core.contents import Contents, Facts
from oracle_core.errors import ArgumentError, LimitError
from oracle_core.graph.graph import Graph, simple_of
from oracle_core.graph.layout import lay_out
from oracle_core.graph.topology import Topology
from oracle_core.graph.turns import turns_of
from oracle_core.indexes.geo.build import positions_of
from oracle_core.indexes.geo.index import Positions
from oracle_core.indexing import with_indexes
from oracle_core.options import DEFAULT_BUDGET, Options, checked_options
from oracle_core.oracle import Oracle
from oracle_core.store.sizes import size_of


def build(
    graph: Graph,
    *,
    k: int = 4,
    epsilon: float = 0.5,
    tree_k: int = 8,
    paper_rules: bool = False,
    bunches: bool = False,
    label_budget: int | Literal["auto"] | None = "auto",
    exact: bool = False,
    live: bool = False,
    max_size: int | str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Oracle:
    """Build an oracle in memory. The same graph and options always give the same bytes.

    `label_budget` is the most label entries that a vertex may cost, on average. If the labels need
    more, exact answers get slower, and a budget that you gave is spent on thinned labels for
    method="approximate". 0 leaves the labels out. None, or `exact=True`, removes the limit.
    `max_size` limits the file, in bytes or as text such as "2GB". Answers stay exact.
    `live=True` asks for separator labels on any graph, which stay as quick after a closure, and
    leaves out the paper's structures.

    `k` and `epsilon` set the stretch of the Ramsey oracle, 8(1+ε)k, and `tree_k` that of the trees.
    `bunches=True` adds the oracle of stretch 2k-1. `paper_rules=True` picks centres and radii
    exactly as the paper does, which is slower.

    `threads` defaults to one for each core. `progress` is called, from any thread, with a task's
    name and the share of it that is done.
    """
    if exact and label_budget not in ("auto", DEFAULT_BUDGET, None):
        raise ArgumentError("exact lifts the label budget, so give one or the other")
    options = checked_options(
        k, epsilon, tree_k, paper_rules, bunches, None if exact else label_budget, live, max_size
    )
    check_buildable(graph, options)
    contents, positions = unindexed(graph, options)
    contents = with_indexes(contents, threads, progress, positions)
    if options.max_size is not None:
        check_size(size_of(contents), options.max_size)
    return Oracle(contents)


def check_buildable(graph: Graph, options: Options) -> None:
    if simple_of(graph).directed and options.bunches:
        raise ArgumentError(
            "the graph is directed, and --bunches builds on the paper's oracle, which is for "
            "undirected graphs. Pass --undirected, or leave that option out"
        )


def check_size(least: int, max_size: int) -> None:
    if least > max_size:
        raise LimitError(
            f"the file cannot be as small as {max_size:,} bytes: with no labels at all, "
            f"it needs --max-size {least}"
        )


def unindexed(graph: Graph, options: Options) -> tuple[Contents, Positions | None]:
    simple = simple_of(graph)
    network, number = lay_out(simple)
    tail, head, row = simple.topology
    facts = Facts(
        vertices=len(simple.ids),
        edges=len(simple.tail),
        components=graph.summary["components"],
        directed=simple.directed,
        unit=simple.unit,
        weight_exponent=simple.resolution.exponent,
        length_exponent=None if simple.length is None else simple.length_resolution.exponent,
        exact_budget=None,
        options=options,
        resolution_is_given=simple.resolution_is_given,
    )
    topology, turns = simple.topology, None
    if number is not None:
        topology = Topology(number[tail], number[head], row)
    if simple.expansion is not None:
        metres = None if simple.length is None else simple.length_resolution
        turns = turns_of(simple.expansion, simple.metric, simple.resolution, metres)
    topology, metric, streets = freeze((topology, simple.metric, simple.streets))
    contents = Contents(
        facts=facts,
        graph=network,
        topology=topology,
        metric=metric,
        turns=turns,
        streets=streets,
        schedule=simple.schedule,
    )
    return contents, positions_of(simple, number)

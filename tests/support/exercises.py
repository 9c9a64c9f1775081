"""Small builds and queries that together run every kernel, at every width.

A kernel is compiled for the widths of the arrays that it reads: weights, paths and second weights
that fit 8, 32 or 64 bits, and hubs of 16 bits or, past 65,536 vertices, of 32.
"""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from oracle_core import LimitError, analysis, export
from oracle_core.builder import build
from oracle_core.example import example_graph
from oracle_core.graph.graph import Graph
from oracle_core.indexes.separators import customization
from oracle_core.indexes.separators.workspace import Workspace
from oracle_core.oracle import Oracle, engine_of
from oracle_core.readers.read import read_graph
from oracle_core.travel import guides
from service.app import all_queries
from service.served import Served, warm_up
from tests.support.changing_exercises import change_and_ask

_HEAVIEST = 1, 3, 200, 100_000, 10**9, 10**12
"""Each makes the weights, or else the paths, need another width."""
_SPARES = 0, 100_001, 10**12 + 1
_LARGE = 70_000


def oracles(updated: bool = True) -> Iterator[Oracle]:
    """Nothing is asked of them here, so that a build's own kernels can be told apart."""
    yield from _maps_and_files()
    # Equal weights whose sums need 64 bits, for a search that only counts hops.
    yield build(Graph.from_edges(range(40), range(1, 41), [10**12 + 1] * 40), threads=1)
    for heaviest in _HEAVIEST:
        yield from _separators(heaviest, updated)
        if heaviest == 1:  # Entries of 16 bits are otherwise only for large graphs.
            with mock.patch.object(customization, "_FEWEST_FOR_16_BITS", 0):
                yield from _separators(heaviest, updated)
        yield from map(change_and_ask, _hubs(heaviest)) if updated else _hubs(heaviest)
        yield from _turns(heaviest, updated)
        yield from _approximate(heaviest)


def ask_everything(oracle: Oracle) -> None:
    ids = oracle.ids[:: max(len(oracle.ids) // 40, 1)]
    first, last = ids[[0, -1]].tolist()
    on_route = itertools.islice(itertools.pairwise(oracle.route(first, last).vertices), 1)
    avoid: dict[str, Any] = {"avoid_edges": list(on_route)}
    queries: list[Callable[..., object]] = [
        partial(query, first, target)
        for query in (oracle.distance, oracle.estimate, oracle.next_hop, oracle.route)
        for target in (first, last, str(last))
    ]
    for sources in ids[:1], np.resize(ids, 40):
        queries += [
            partial(oracle.distances, sources, sources[::-1].astype(str)),
            partial(oracle.estimates, sources, sources[::-1]),
            partial(oracle.next_hops, sources, sources[::-1]),
            partial(oracle.matrix, sources, ids),
            partial(oracle.matrix, sources, ids, along="length"),
            partial(oracle.nearest, sources, ids),
            partial(oracle.within, sources, 0, ids),
        ]
    queries += [
        partial(oracle.distances, np.resize(ids, 600), np.resize(ids[::-1], 600)),
        partial(oracle.within, ids[:1], 0),
        lambda method: list(export.forwarding(oracle, ids[:1], method=method)),
    ]
    calls: list[Callable[[], object]] = [
        partial(query, method=method) for method in engine_of(oracle).offers for query in queries
    ]
    calls += [
        partial(oracle.route, first, last, **avoid),
        partial(oracle.matrix, ids[:20], **avoid),
        partial(oracle.distances, ids, ids[::-1], avoid_direct=True),
        partial(oracle.shortest_routes, first, last),
        partial(oracle.distances_from, ids),
        partial(oracle.distances_to, ids),
        partial(engine_of(oracle).method("auto").sums, 0, 1),
    ]
    if len(oracle.ids) < _LARGE:
        calls += [partial(export.ultrametric, oracle), lambda: next(export.routing(oracle))]
        calls += [partial(analysis.diameter, oracle), partial(analysis.closeness, oracle, ids)]
        calls += [partial(analysis.edge_loads, oracle, ids, ids[::-1])]
    if oracle.info["has_coordinates"]:
        calls.append(partial(_ask_of_places, oracle))
    if oracle.info["has_lengths"] and len(oracle.ids) < _LARGE:
        calls.append(partial(_ask_at_a_time, oracle, first, last))
    warm_up(calls)
    with contextlib.suppress(LimitError):  # Where many edges weigh nothing, too many routes tie.
        oracle.all_routes(first, last, 1)
    warm_up(all_queries(Served(oracle)))


def _ask_at_a_time(oracle: Oracle, first: Any, last: Any) -> None:
    rush = "2026-03-02T09:29"
    with mock.patch.object(guides, "_SWEEPS_A_GUIDE", 0):
        oracle.route(first, last, minimize="length")
        oracle.matrices([first] * 4, [last] * 4, minimize="length")
        oracle.within([first], 100, minimize="length", along="length")
        oracle.route(first, last, depart_at=rush)
        oracle.matrices([first], [last] * 40, depart_at=rush)
        oracle.distances_from([first], depart_at=rush)
    if oracle.info["has_coordinates"]:
        places = oracle.locate(*(oracle.coordinates([first, last]) + 0.0003).T, None)
        oracle.route(*places, arrive_by=rush)
        oracle.isochrone(places[0], 60, depart_at=rush)


def _ask_of_places(oracle: Oracle) -> None:
    lon, lat = (oracle.coordinates(oracle.ids[[0, -1]]) + 0.0003).T
    places = oracle.locate(lon, lat, None)
    oracle.matrix(places)
    oracle.distances(places, places)
    oracle.match(lon.repeat(8), lat.repeat(8), accuracy=50)
    for count in 3, 14:
        oracle.trip(places[[0] * count])
    _ = oracle.route(places[0], places[1]).steps, oracle.route(*oracle.ids[[0, -1]]).coordinates
    oracle.isochrone(places[0], oracle.distance(places[0], places[1]))


def _graph(
    shape: str, count: int, heaviest: int, longest: int = 0, directed: bool = False, spare: int = 0
) -> Graph:
    """`longest` is the most that a second weight can be. Directed graphs have zero weights too.

    `spare` is the weight of one more edge, which widens the weights and no shortest path.
    """
    rng, children = np.random.default_rng(0), np.arange(1, count)
    if shape == "path":
        tail, head = children, children - 1
    elif shape == "grid":
        tail, head = np.tile(children, 2), np.append(children - 1, np.maximum(children - 16, 0))
    elif shape == "tree":
        tail, head = np.hstack([[children, children // 4], rng.integers(count, size=(2, 200))])
    else:
        tail, head = np.hstack([[children, children - 1], rng.integers(count, size=(2, 2 * count))])
    if directed:
        tail, head = np.append(tail, head), np.append(head, tail)
    weights = rng.integers(0 if directed else 1, heaviest + 1, len(tail))
    if spare:
        tail, head, weights = (
            np.append(tail, 0),
            np.append(head, count - 3),
            np.append(weights, spare),
        )
    lengths = rng.integers(1, longest + 1, len(tail)) if longest else None
    return Graph.from_edges(tail, head, weights, lengths=lengths, directed=directed)


def _hubs(heaviest: int) -> Iterator[Oracle]:
    for longest in 1, 200, 1000, 10**12:
        yield build(_graph("expander", 600, heaviest, longest), threads=1)
        yield build(_graph("grid", 40, heaviest, longest), threads=1)
    yield build(_graph("path", 100, heaviest), threads=1)
    for shape, spare in itertools.product(("grid", "expander"), _SPARES):
        yield build(_graph(shape, 100, heaviest, directed=True, spare=spare), threads=1)
    yield build(_graph("expander", 600, heaviest, directed=True), threads=1)
    # Zero weights would widen the distances, so the light graphs have none, and no direction.
    weight = 12 if heaviest == 3 else heaviest
    yield build(_graph("tree", 4 * _LARGE, weight, 1000, directed=heaviest > 3), threads=1)


def _approximate(heaviest: int) -> Iterator[Oracle]:
    for shape, budget, spare in itertools.product(("path", "expander"), (0, 3), _SPARES):
        options: dict[str, Any] = {"label_budget": budget, "threads": 1}
        yield build(_graph(shape, 300, heaviest, spare=spare), bunches=True, k=2, **options)
        yield build(_graph(shape, 300, heaviest, directed=True, spare=spare), **options)
    yield build(_graph("grid", 40, heaviest), paper_rules=True, tree_k=1, label_budget=0, threads=1)


def _separators(heaviest: int, updated: bool) -> Iterator[Oracle]:
    for directed, longest, budget in itertools.product((False, True), (0, 1000, 10**12), (256, 2)):
        graph = _graph("grid", 600, heaviest, longest, directed=directed)
        yield (oracle := build(graph, live=True, label_budget=budget, threads=1))
        if not updated:
            continue
        # Labels that come from a file are copied before their first repair.
        oracle = Oracle(replace(engine_of(oracle).contents, workspace=Workspace()))
        rows = np.arange(graph.summary["edges"] // 2)
        for edges, weight in ([2], heaviest + 1), ([0], np.inf), ([1], 0), (rows, 1):
            oracle = oracle.update(edges=edges, weights=np.full(len(edges), weight), threads=1)
        yield oracle.update([0], [300], [1], add=True, lengths=[1] if longest else None, threads=1)


def _turns(heaviest: int, updated: bool) -> Iterator[Oracle]:
    tail, head = np.arange(60), np.arange(1, 61) % 60
    graph = Graph.from_edges(
        tail, head, tail % 2 * heaviest + 1, lengths=tail, turns=[(0, 1, 0, None), (4, 5, 6, 2)]
    )
    yield (oracle := build(graph, label_budget=2, threads=1))
    if updated:
        yield (heavy := oracle.update(edges=[2], weights=[10**8], threads=1))
        for each in oracle, heavy:
            yield each.update([3], [40], [2], add=True, lengths=[1], threads=1)


def _maps_and_files() -> Iterator[Oracle]:
    cells = np.arange(1, 101).reshape(10, 10)
    parts = [f'<node id="{n}" lon="{n % 10 / 100}" lat="{n // 10 / 100}"/>' for n in cells.flat]
    for number, line in enumerate([*cells, *cells.T[::2]], 1):
        nodes = "".join(f'<nd ref="{node}"/>' for node in line)
        parts.append(f'<way id="{number}">{nodes}<tag k="highway" v="residential"/></way>')
    texts = [
        "source,target,weight\na,b,1.5\n",
        "1 2 3\n2 10000000000 4\n",
        "p sp 2 2\na 1 2 3\na 2 1 3\n",
        'wkt\n"LINESTRING(0 0,0.01 0)"\n"LINESTRING(0.005 0,0.005 0.01)"\n',
        'wkt\n"LINESTRING(0 0,0.003 0.001,0.005 0,0.01 0)"\n"LINESTRING(0.005 0,0.005 0.01)"\n',
        f'<?xml version="1.0"?><osm version="0.6">{"".join(parts)}</osm>',
    ]
    graphs = [example_graph()]
    with tempfile.TemporaryDirectory() as folder:
        for text in texts:
            (path := Path(folder) / "graph").write_text(text)
            graphs.append(read_graph(path))
        graphs += [read_graph(path, resolution=unit) for unit in (10, 1e-9)]
    for graph in graphs:
        yield build(graph, threads=1)
    yield build(graphs[0], live=True, threads=1)

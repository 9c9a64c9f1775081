"""Avoiding, further routes and whole-graph queries, beside SciPy, igraph and NetworkX.

python -m benchmarks.what_if [NY] [Enron]
"""

import statistics
import sys
import time

import numpy as np
from scipy.sparse import csgraph, csr_array

from benchmarks.measuring import apart, duration, figure, print_table, timed
from benchmarks.real_graphs import Arrays, load
from oracle_core import Graph, Oracle, build, export


def oracle_of(graph: Arrays) -> Oracle:
    """Its ids are the vertex numbers."""
    extras = {"vertices": np.arange(len(graph.ids)), "coordinates": graph.points}
    return build(Graph.from_edges(graph.tail, graph.head, graph.weight, **extras))


def without(graph: Arrays, is_closed: np.ndarray) -> csr_array:
    kept = (column[~is_closed] for column in (graph.tail, graph.head, graph.weight))
    return Arrays(graph.ids, *kept, graph.directed).matrix


def avoid_an_edge(graph, oracle, rng):
    ours, theirs = [], []
    for index, (source, target) in enumerate(rng.choice(graph.main_part(), (101, 2)).tolist()):
        usual = oracle.route(source, target)
        middle = len(usual.edges) // 2
        edge = usual.vertices[middle : middle + 2]
        started = time.process_time()
        route = oracle.route(source, target, avoid_edges=[edge])
        ours.append(time.process_time() - started)
        if index % 5 == 0:
            left = without(graph, np.arange(len(graph.tail)) == usual.edges[middle])
            seconds, truth = timed(lambda: csgraph.dijkstra(left, indices=source), runs=1)  # noqa: B023
            theirs.append(seconds)
            assert route.distance == truth[target]
    return "A route round its middle edge, median", *map(statistics.median, (ours, theirs)), "SciPy"


def avoid_an_area(graph, oracle, rng):
    import shapely

    area = shapely.Point(np.median(graph.points, axis=0)).buffer(0.05)
    sources, targets = rng.choice(graph.main_part(), (2, 200))
    ours, found = timed(lambda: oracle.matrix(sources, targets, avoid_area=area, threads=1))
    lines = shapely.linestrings(graph.points[np.column_stack([graph.tail, graph.head])])
    left = without(graph, shapely.intersects(area, lines))
    theirs, truth = timed(lambda: csgraph.dijkstra(left, indices=sources[:20]), runs=1)
    assert np.array_equal(found[:20], truth[:, targets])
    return "A 200×200 matrix round an area", ours, 10 * theirs, "SciPy"


def ten_routes(graph, oracle, rng):
    """Between near vertices, since igraph takes many minutes for a pair across the city."""
    import igraph

    network = igraph.Graph(len(graph.ids), np.stack([graph.tail, graph.head], 1))
    weights, ours, theirs = graph.weight.tolist(), 0.0, 0.0
    for source in rng.choice(graph.main_part(), 3).tolist():
        target = int(np.argsort(csgraph.dijkstra(graph.matrix, indices=source))[2000])
        seconds, routes = timed(lambda: oracle.shortest_routes(source, target, 10), runs=3)  # noqa: B023
        started = time.process_time()
        paths = network.get_k_shortest_paths(source, target, 10, weights=weights, output="epath")
        ours, theirs = ours + seconds, theirs + time.process_time() - started
        assert [route.distance for route in routes] == [graph.weight[p].sum() for p in paths]
    return "10 shortest routes, 2,000 vertices apart", ours / 3, theirs / 3, "igraph"


def ten_far_routes(graph, oracle, rng):
    pairs = rng.choice(graph.main_part(), (9, 2)).tolist()
    seconds = [timed(lambda p=pair: oracle.shortest_routes(*p, 10), runs=1)[0] for pair in pairs]
    theirs, _ = timed(lambda: csgraph.dijkstra(graph.matrix, indices=pairs[0][0]), runs=3)
    return (
        "10 shortest routes, any pair, median",
        statistics.median(seconds),
        theirs,
        "One SciPy search",
    )


def link_prediction(graph, oracle, rng):
    import networkx as nx

    network = nx.Graph(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
    rows = rng.permutation(len(graph.tail))[:20_000]
    ends = graph.tail[rows], graph.head[rows]

    def around(one, other):
        network.remove_edge(one, other)
        try:
            return nx.shortest_path_length(network, one, other)
        except nx.NetworkXNoPath:
            return np.inf
        finally:
            network.add_edge(one, other)

    ours, found = timed(lambda: oracle.distances(*ends, avoid_direct=True, threads=1), runs=9)
    theirs, truth = timed(lambda: list(map(around, *(end.tolist() for end in ends))))
    assert found.tolist() == truth
    return "`avoid_direct`, an edge", ours / len(rows), theirs / len(rows), "NetworkX"


def from_a_set(graph, oracle, rng):
    chosen = rng.choice(graph.main_part(), 100)
    ours, found = timed(lambda: oracle.distances_from(chosen), runs=9)
    theirs, truth = timed(
        lambda: csgraph.dijkstra(graph.matrix, indices=chosen, min_only=True), runs=9
    )
    assert np.array_equal(found.distances, truth)
    return "`distances_from` 100 vertices", ours, theirs, "SciPy"


def forwarding(graph, oracle, rng):
    chosen = rng.choice(graph.main_part(), 20)
    ours, tables = timed(lambda: list(export.forwarding(oracle, chosen)), runs=3)
    search = lambda: csgraph.dijkstra(graph.matrix, indices=chosen, return_predecessors=True)  # noqa: E731
    theirs, (truth, _) = timed(search, runs=3)
    for (_, hops), distances in zip(tables, truth, strict=True):
        routers = np.flatnonzero(hops != -1)
        steps = graph.matrix[routers, hops[routers]]
        assert np.array_equal(distances[routers], steps + distances[hops[routers]])
    return "Forwarding, a destination", ours / len(chosen), theirs / len(chosen), "SciPy"


def nearest_of_many(graph, oracle, rng):
    source, candidates = rng.choice(graph.main_part(), 1), rng.choice(graph.main_part(), 100_000)
    ours, found = timed(lambda: oracle.nearest(source, candidates, threads=1), runs=9)
    theirs, row = timed(lambda: oracle.matrix(source, candidates, threads=1), runs=9)
    assert np.array_equal(found.distances, np.sort(row)[:, :3])
    return "`nearest` of 100,000", ours, theirs, "Our matrix row"


WORK = {
    "NY": [
        avoid_an_edge,
        avoid_an_area,
        ten_routes,
        ten_far_routes,
        from_a_set,
        forwarding,
        nearest_of_many,
    ],
    "Enron": [link_prediction, from_a_set, forwarding, nearest_of_many],
}


def measure(name: str) -> list[tuple]:
    graph = load(name)
    oracle = oracle_of(graph)
    return [work(graph, oracle, np.random.default_rng(0)) for work in WORK[name]]


if __name__ == "__main__":
    for name in sys.argv[1:] or WORK:
        rows = (
            (work, duration(ours), peer, duration(theirs), f"{figure(theirs / ours)}×")
            for work, ours, theirs, peer in apart(measure, name)
        )
        print_table([name, "Ours", "Beside", "Its time", "Speed-up"], rows)

"""Each peer, called in the fastest way that it offers, with vertices numbered from 0."""

import numpy as np
from scipy.sparse import csgraph

from benchmarks.peers.workload import FACILITIES, PAIRS, SIDE, Score, Workload
from benchmarks.real_graphs import Arrays

FEW = 20
"""The pairs or rows for a peer that searches the whole graph."""


def routingkit(work: Workload, score: Score) -> None:
    """Its two bindings: one is faster at a distance, the other at a matrix and a route."""
    import pyroutingkit
    import routingkit_cch

    graph, count = work.graph, len(work.graph.ids)
    tail, head, weight = (column.astype(np.uint32) for column in graph.arcs())
    # Contiguous, or pyroutingkit misreads them without a word and orders the graph badly.
    lon, lat = np.ascontiguousarray(graph.points.T, np.float32)

    def customize():
        topology = pyroutingkit.CCHTopology()
        topology.build(tail, head, lat, lon, count)
        metric = pyroutingkit.CCHMetric(topology)
        metric.customize(weight)
        return metric

    metric, first = score.build(customize), work.pairs(SIDE)
    ends = work.sources[:SIDE].astype(np.uint32), work.targets[:SIDE].astype(np.uint32)
    score.matrix(lambda: metric.distances_many_to_many(*ends))
    score.routes(lambda: [metric.query(s, t) for s, t in first], lambda route: list(route[1]))

    arcs = tail.tolist(), head.tolist()
    order = routingkit_cch.compute_order_inertial(count, *arcs, lat.tolist(), lon.tolist())
    hierarchy = routingkit_cch.CCH(order, *arcs, False)
    run = routingkit_cch.CCHQuery(routingkit_cch.CCHMetric(hierarchy, weight.tolist())).run
    pairs = work.pairs(PAIRS)
    score.pairs(lambda: [run(s, t).distance for s, t in pairs], "one", "batch")


def networkit_graph(graph: Arrays):
    import networkit

    weighted = bool((graph.weight != 1).any())
    network = networkit.Graph(len(graph.ids), weighted=weighted, directed=graph.directed)
    for edge in zip(graph.tail.tolist(), graph.head.tolist(), graph.weight.tolist(), strict=True):
        network.addEdge(*edge)
    return networkit.distance, network


def networkit_labels(work: Workload, score: Score) -> None:
    """For unit weights only."""
    distance, network = networkit_graph(work.graph)

    def label():
        labels = distance.PrunedLandmarkLabeling(network)
        labels.run()
        return labels

    query, pairs = score.build(label).query, work.pairs(PAIRS)
    score.pairs(lambda: [query(s, t) for s, t in pairs], "one", "batch")
    sources, targets = work.sources[:SIDE].tolist(), work.targets[:SIDE].tolist()
    score.matrix(lambda: [[query(s, t) for t in targets] for s in sources])


def networkit_search(work: Workload, score: Score) -> None:
    """A new search for each pair, since one that is reused gives wrong answers."""
    distance, network = networkit_graph(work.graph)
    search = distance.BidirectionalDijkstra if network.isWeighted() else distance.BidirectionalBFS
    small_world = work.matrix.max() < 20
    pairs = work.pairs(PAIRS if small_world else FEW)

    def run(source, target, with_path):
        found = search(network, source, target, with_path or network.isWeighted())
        found.run()
        return [source, *found.getPath(), target] if with_path else found.getDistance()

    score.pairs(lambda: [run(s, t, False) if s != t else 0 for s, t in pairs], "one", "batch")
    score.routes(lambda: [run(s, t, True) for s, t in pairs[:SIDE]])


def pandana(work: Workload, score: Score) -> None:
    import pandas as pd
    from pandana import Network

    graph, count = work.graph, len(work.graph.ids)
    points = np.stack([np.arange(count)] * 2, 1) if graph.points is None else graph.points
    nodes = pd.DataFrame(points.astype(float), columns=["x", "y"])
    edges = pd.DataFrame({"from": graph.tail, "to": graph.head, "weight": graph.weight * 1.0})
    columns = nodes.x, nodes.y, edges["from"], edges["to"], edges[["weight"]]
    network = score.build(lambda: Network(*columns, twoway=not graph.directed))

    def lengths(sources, targets):
        # It counts a weight of zero as a thousandth.
        return np.rint(network.shortest_path_lengths(sources, targets))

    few, sources, targets = work.pairs(FEW), work.sources[:SIDE], work.targets[:SIDE]
    score.pairs(lambda: lengths(work.sources, work.targets), "batch")
    score.pairs(lambda: np.rint([network.shortest_path_length(s, t) for s, t in few]), "one")
    cells = np.repeat(sources[:FEW], SIDE), np.tile(targets, FEW)
    score.matrix(lambda: lengths(*cells).reshape(FEW, SIDE))
    score.routes(lambda: network.shortest_paths(sources, targets), list)

    def nearest():
        # The least range that finds them all, which a user would not know.
        reach = work.nearest.max() + 1
        network.set_pois("site", reach, FACILITIES, nodes.x[sources], nodes.y[sources])
        return np.rint(network.nearest_pois(reach, "site", FACILITIES))

    if graph.points is not None:
        score.nearest(nearest)


def igraph(work: Workload, score: Score) -> None:
    from igraph import Graph

    graph, few = work.graph, work.pairs(FEW)
    network = Graph(len(graph.ids), np.stack([graph.tail, graph.head], 1), graph.directed)
    network.es["weight"] = graph.weight.tolist()
    weights = "weight" if (graph.weight != 1).any() else None
    score.pairs(lambda: [network.distances(*pair, weights)[0][0] for pair in few], "one", "batch")
    score.matrix(lambda: network.distances(work.sources[:FEW], work.targets[:SIDE], weights))
    score.routes(lambda: [network.get_shortest_path(*pair, weights) for pair in few])


def scipy(work: Workload, score: Score) -> None:
    matrix, few = work.graph.matrix, work.pairs(FEW)
    score.pairs(lambda: [csgraph.dijkstra(matrix, indices=s)[t] for s, t in few], "one", "batch")
    score.matrix(
        lambda: csgraph.dijkstra(matrix, indices=work.sources[:FEW])[:, work.targets[:SIDE]]
    )

"""Exact distances, routes and next hops, by searches that a deadline or Ctrl-C can stop.

`upper` is a length that the distance is known not to exceed, or INFINITY. The closer it is, the
less is searched.
"""

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s, freeze
from oracle_core.base.chunks import heed_deadline
from oracle_core.engine.search import bidirectional, one_to_many
from oracle_core.engine.search.bidirectional import Scratch
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.indexes.landmarks.index import Landmarks

_ARCS_PER_CHUNK = 200_000


def distance(
    graph: Adjacency,
    landmarks: Landmarks | None,
    scratch: Scratch,
    source: int,
    target: int,
    upper: int = INFINITY,
) -> int:
    """INFINITY if there is no path."""
    if landmarks is None:
        landmark_distance = freeze(np.empty((vertex_count(graph), 0), graph.weight.dtype))
    else:
        landmark_distance = landmarks.distance
    heed_deadline()
    bidirectional.begin(scratch, int(source), int(target), int(upper))
    while not bidirectional.advance(graph, landmark_distance, scratch, _ARCS_PER_CHUNK):
        heed_deadline()
    return int(scratch.shortest[0])


def route(
    graph: Adjacency,
    landmarks: Landmarks | None,
    scratch: Scratch,
    source: int,
    target: int,
    out: Int32s,
    upper: int = INFINITY,
) -> int:
    """List a shortest route in `out`, with room for all vertices, and count it: 0 if no path."""
    # A search finds only what beats its bound, and the bound may be the distance itself.
    distance(graph, landmarks, scratch, source, target, min(upper + 1, INFINITY))
    return bidirectional.write_route(scratch, out)


def next_hop(
    graph: Adjacency,
    landmarks: Landmarks | None,
    scratch: Scratch,
    source: int,
    target: int,
    upper: int = INFINITY,
) -> int:
    """The second vertex of a shortest route. NONE at the target, or if there is no path.

    A hop of some weight brings the packet closer, so only edges of no weight could make a loop.
    Vertices with such an edge therefore all follow the one tree that a search from the target
    grows, at the price of a slower search.
    """
    if graph.weight[graph.first_out[source] : graph.first_out[source + 1]].all():
        out = np.empty(vertex_count(graph), np.int32)
        count = route(graph, landmarks, scratch, source, target, out, upper)
        return int(out[1]) if count > 1 else NONE
    length = np.empty(1, np.int64)
    distances_from(graph, scratch, target, np.array([source], np.int32), length)
    return int(scratch.forward.parent[source]) if length[0] < INFINITY else NONE


def distances_from(
    graph: Adjacency,
    scratch: Scratch,
    source: int,
    targets: Int32s,
    out: Int64s,
) -> None:
    """One row of a matrix, by one search."""
    targets = freeze(targets.view())
    one_to_many.begin(scratch.forward, int(source))
    done = 0
    while done < len(targets):
        heed_deadline()
        done += one_to_many.advance(
            graph, scratch.forward, targets[done:], out[done:], _ARCS_PER_CHUNK
        )

"""The public `Graph` class."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from oracle_core.errors import ArgumentError
from oracle_core.graph import sources as in_memory
from oracle_core.graph.components import components
from oracle_core.graph.edges import Edges
from oracle_core.graph.ids.numbering import IdType
from oracle_core.graph.simple import SimpleGraph, simplify


class Graph:
    """A cleaned graph, ready for `build`. Make one with `read_graph` or a `from_` method.

    Loops are dropped, the lightest of parallel edges counts, and weights are whole multiples of
    a power of ten, the resolution, which is chosen unless given.
    """

    def __init__(self, _simple: SimpleGraph, _origin: dict[str, str]) -> None:
        self._simple = _simple
        self._origin = _origin

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        weights: Any = None,
        *,
        vertices: Any = None,
        directed: bool = False,
        resolution: float | None = None,
        lengths: Any = None,
        coordinates: Any = None,
        turns: Any = None,
    ) -> "Graph":
        """From parallel columns. Ids keep their type. `vertices` may add some that have no edge.

        `lengths` is a second weight, in metres. `coordinates` has a row of longitude and latitude
        for each of `vertices`. `turns` has rows of from, via, to and a cost. A cost of None or inf
        bans the turn.
        """
        edges = in_memory.from_columns(sources, targets, weights, vertices, lengths, coordinates)
        if turns is not None:
            edges = replace(edges, turn_table=in_memory.from_turn_rows(turns))
        return cls._from_memory(edges, bool(directed), resolution)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, directed: bool | None = None, resolution: float | None = None
    ) -> "Graph":
        """From an adjacency matrix, whose row numbers are the ids. A stored zero is an edge.

        The graph is directed unless the matrix is symmetric or `directed` says otherwise.
        """
        return cls._from_memory(in_memory.from_sparse(matrix), directed, resolution)

    @classmethod
    def from_metric(cls, matrix: Any, *, resolution: float | None = None) -> "Graph":
        """The complete graph on a symmetric matrix of distances, whose row numbers are the ids."""
        return cls._from_memory(in_memory.from_distances(matrix), False, resolution)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        weight: str | None = "weight",
        *,
        length: str | None = None,
        directed: bool | None = None,
        resolution: float | None = None,
    ) -> "Graph":
        """From any NetworkX graph. Nodes that are not integers become their `str`.

        Every edge needs the attribute `weight`, unless that is None or the edges have no
        attributes at all: then each weighs 1. `length` names a second weight, in metres.
        """
        return cls._from_memory(
            in_memory.from_networkx(graph, weight, length), directed, resolution
        )

    @classmethod
    def _from_memory(cls, edges: Edges, directed: bool | None, resolution: float | None) -> "Graph":
        columns = edges.sources, edges.targets, edges.vertices
        numeric = all(column is None or isinstance(column, np.ndarray) for column in columns)
        id_type: IdType = "int" if numeric else "str"
        return cls(simplify(edges, directed, id_type, resolution), {})

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What was read, and what was dropped or merged."""
        graph = self._simple
        return self._origin | {
            "directed": graph.directed,
            "vertices": len(graph.ids),
            "edges": len(graph.tail),
            "components": int(components(len(graph.ids), graph.tail, graph.head).max()) + 1,
            "id_type": "int" if isinstance(graph.ids, np.ndarray) else "str",
            "resolution": graph.resolution.value,
            "loops_dropped": graph.loops,
            "parallel_edges_merged": graph.merged,
        }

    def __repr__(self) -> str:
        graph = self._simple
        kind = "arcs" if graph.directed else "edges"
        return f"<Graph of {len(graph.ids):,} vertices and {len(graph.tail):,} {kind}>"


def clean(
    edges: Edges,
    *,
    directed: bool | None,
    id_type: IdType | None,
    resolution: float | None,
    origin: dict[str, str],
) -> Graph:
    """Make a `Graph` of a reader's edges. `origin` has the reader's choices, for the summary."""
    return Graph(simplify(edges, directed, id_type, resolution), origin)


def simple_of(graph: Graph) -> SimpleGraph:
    """The `SimpleGraph` inside a `Graph`. It is for the builder, and is not public."""
    if not isinstance(graph, Graph):
        raise ArgumentError(
            f"expected a Graph, not {type(graph).__name__}: use read_graph or a Graph.from_ method"
        )
    return graph._simple

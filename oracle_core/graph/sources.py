"""The edges of graphs that are already in memory: columns, matrices and NetworkX."""

from typing import Any

import numpy as np

from oracle_core.errors import ArgumentError, InputError, shorten
from oracle_core.graph.edges import Edges, Places, TurnTable
from oracle_core.graph.ids.columns import as_column, as_id, entry
from oracle_core.graph.ids.numbering import number_ids
from oracle_core.graph.weights import Weights, validated

_ID_TYPES = (int, np.integer, tuple)


def from_columns(
    sources: Any, targets: Any, weights: Any, vertices: Any, lengths: Any, coordinates: Any
) -> Edges:
    columns = {"sources": as_column(sources, "sources"), "targets": as_column(targets, "targets")}
    for name, values in (("weights", weights), ("lengths", lengths)):
        if values is not None:
            columns[name] = as_weights(values, dimensions=1)
    if len(set(map(len, columns.values()))) > 1:
        sizes = ", ".join(f"{len(column):,} {name}" for name, column in columns.items())
        raise ArgumentError(f"the columns must be of one length, but there are {sizes}")
    if isinstance(vertices, set | frozenset) and coordinates is None:
        vertices = sorted(vertices, key=str)
    declared = None if vertices is None else as_column(vertices, "vertices")
    places = None if coordinates is None else _as_places(declared, coordinates)
    return Edges(**columns, vertices=declared, places=places)


def from_turn_rows(rows: Any) -> TurnTable:
    """A row with no cost bans its turn, as does NaN, which is how pandas reads an empty cell."""
    if hasattr(rows, "itertuples"):
        rows = rows.itertuples(index=False)
    elif hasattr(rows, "iter_rows"):
        rows = rows.iter_rows()
    try:
        listed = [None if isinstance(row, str) else tuple(row) for row in rows]
    except TypeError:
        listed = [None]
    turns = [(*row, None) for row in listed if row is not None and len(row) in (3, 4)]
    if len(turns) < len(listed):
        raise ArgumentError("turns must be rows of from, via, to and a cost")
    sources, vias, targets = (as_column([turn[at] for turn in turns], "turns") for at in range(3))
    costs = as_weights([np.inf if turn[3] is None else turn[3] for turn in turns], dimensions=1)
    return TurnTable(sources, vias, targets, np.where(np.isnan(costs), np.inf, costs))


def from_sparse(matrix: Any) -> Edges:
    from scipy.sparse import coo_array, issparse

    if not issparse(matrix):
        matrix = coo_array(as_weights(matrix, dimensions=2))
    _require_square(matrix.shape)
    entries = matrix.tocoo(copy=True)
    # In SciPy an entry that is stored twice is the sum of the two.
    entries.sum_duplicates()
    rows, columns = entries.row.astype(np.int64), entries.col.astype(np.int64)
    return Edges(
        sources=rows,
        targets=columns,
        weights=as_weights(entries.data, dimensions=1),
        vertices=np.arange(matrix.shape[0], dtype=np.int64),
        declares_arcs=True,
        locate=lambda index: f"row {rows[index]}, column {columns[index]}",
    )


def from_distances(matrix: Any) -> Edges:
    distances = as_weights(matrix, dimensions=2)
    _require_square(distances.shape)
    count = len(distances)
    validated(distances.ravel(), lambda index: "row {}, column {}".format(*divmod(index, count)))
    # Distances that were computed in floats are often off in their last digits.
    noise = 1e-9 * np.maximum(distances, distances.T)
    uneven = np.argwhere(np.abs(distances - distances.T) > noise)
    if uneven.size:
        row, column = uneven[0]
        raise InputError(
            f"a metric is symmetric, but row {row}, column {column} is {distances[row, column]} "
            f"and its mirror is {distances[column, row]}. For arcs, use Graph.from_scipy"
        )
    if (off := np.flatnonzero(distances.diagonal() > 1e-6 * distances.max(initial=0))).size:
        raise InputError(f"a metric has zeros on its diagonal, but not in row {off[0]}")
    rows, columns = (side.astype(np.int64) for side in np.triu_indices(count, 1))
    return Edges(
        sources=rows,
        targets=columns,
        weights=distances[rows, columns],
        vertices=np.arange(count, dtype=np.int64),
        locate=lambda index: f"row {rows[index]}, column {columns[index]}",
    )


def from_networkx(graph: Any, weight: str | None, length: str | None) -> Edges:
    if not hasattr(graph, "is_multigraph"):
        raise ArgumentError(f"expected a NetworkX graph, not {type(graph).__name__}")
    # NetworkX takes anything hashable as a node, such as a grid's (row, column).
    name = {
        node: as_id(node if isinstance(node, _ID_TYPES) and type(node) is not bool else str(node))
        for node in graph
    }
    if len({str(text) for text in name.values()}) < len(name):
        raise InputError("two nodes, such as 1 and '1', would have the same id as text")
    listed = list(graph.edges(data=True))
    if weight == "weight" and not any(data for _, _, data in listed):
        weight = None

    def locate(index: int) -> str:
        return "edge {} to {}".format(*(shorten(str(node)) for node in listed[index][:2]))

    def attribute(key: str | None, remedy: str) -> Weights | None:
        if key is None:
            return None
        for index, (_, _, data) in enumerate(listed):
            if data.get(key) is None:
                raise InputError(
                    f"{locate(index)} has no attribute {key!r}, only {sorted(map(str, data))}. "
                    + remedy
                )
        return as_weights([data[key] for _, _, data in listed], dimensions=1)

    vertices = as_column(list(name.values()), "nodes")
    return Edges(
        sources=as_column([name[source] for source, _, _ in listed], "nodes"),
        targets=as_column([name[target] for _, target, _ in listed], "nodes"),
        weights=attribute(weight, "Name one with weight=, or pass weight=None to count hops"),
        lengths=attribute(length, "Name one with length=, or leave that out"),
        vertices=vertices,
        declares_arcs=graph.is_directed(),
        locate=locate,
        places=_osmnx_places(graph, vertices),
    )


def _osmnx_places(graph: Any, vertices: Any) -> Places | None:
    """The coordinates of an OSMnx graph. Its x and y are degrees only if its `crs` says so."""
    if str(graph.graph.get("crs", "")).lower() != "epsg:4326":
        return None
    points = [(data.get("x"), data.get("y")) for _, data in graph.nodes(data=True)]
    return _as_places(vertices, points)


def _as_places(vertices: Any, coordinates: Any) -> Places:
    try:
        points = np.array(coordinates, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"coordinates must be numbers: {error}") from None
    if vertices is None or points.shape != (len(vertices), 2):
        raise ArgumentError(
            "coordinates must be a row of longitude and latitude for each of `vertices`"
        )
    if (off := np.flatnonzero((np.abs(points) > (180, 90)).any(axis=1))).size:
        raise InputError(
            f"coordinates must be longitude and latitude, not {points[off[0]].tolist()}"
        )
    _, (vertex,) = number_ids([vertices], None)
    last = np.empty_like(points)
    last[vertex] = points
    if (moved := np.flatnonzero((np.abs(last[vertex] - points) > 0).any(axis=1))).size:
        raise InputError(f"vertex {shorten(entry(vertices, int(moved[0])))} has two coordinates")
    return Places(vertices, points)


def as_weights(values: Any, dimensions: int) -> Weights:
    try:
        weights = np.asarray(values)
        if np.ma.is_masked(values):
            weights = np.ma.filled(values.astype(np.float64), np.nan)
        if weights.dtype.kind not in "biufO":
            raise TypeError(f"they are of type {weights.dtype}")
        if weights.dtype.kind in "biu" and weights.max(initial=0) < 2**63:
            weights = weights.astype(np.int64, order="C")
        elif weights.dtype.kind == "f" and weights.itemsize < 8:
            # By way of its shortest decimal, a float32 0.1 stays 0.1.
            distinct, position = np.unique(weights, return_inverse=True)
            weights = distinct.astype(str).astype(np.float64)[position].reshape(weights.shape)
        else:
            weights = weights.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"weights must be numbers: {error}") from None
    if weights.ndim != dimensions:
        expected = "one column" if dimensions == 1 else "a square matrix"
        raise ArgumentError(f"weights must be {expected}, not of shape {weights.shape}")
    return weights


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ArgumentError(f"the matrix must be square, not of shape {shape}")

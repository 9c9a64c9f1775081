"""Columns of ids as Python's data libraries hold them."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from oracle_core import ArgumentError, Graph, build
from oracle_core.graph.ids.columns import as_text, with_gaps
from oracle_core.graph.ids.numbering import number_ids


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Enum(["c", "unused", "b", "a"])])
def test_polars_columns(kind):
    frame = pl.DataFrame({"u": ["a", "b"], "v": ["b", "c"]}).cast(kind)
    frame = pl.concat([frame[:1], frame[1:]], rechunk=False)
    oracle = build(Graph.from_edges(frame["u"], frame["v"], pl.Series([2, 3])))
    assert oracle.ids.tolist() == ["a", "b", "c"]
    assert oracle.distances(frame["v"], frame["u"]).tolist() == [2, 3]
    assert oracle.distances(frame["v"][:0], frame["u"][:0]).tolist() == []


def test_tuple_nodes_can_be_asked_for():
    grid = nx.grid_2d_graph(3, 4)
    oracle, nodes = build(Graph.from_networkx(grid)), list(grid)
    assert (2, 3) in oracle
    assert (9, 9) not in oracle
    assert oracle.distance((0, 0), (np.int64(2), 3)) == oracle.distance("(0, 0)", "(2, 3)") == 5
    assert (oracle.matrix(nodes) == nx.floyd_warshall_numpy(grid, nodes)).all()


@pytest.mark.parametrize(
    "values",
    [
        [7, None, 8],
        ("7", float("nan"), "8"),
        iter([7, pd.NA, 8]),
        np.array([7, np.nan, 8]),
        np.array([7, np.nan, 8], np.float32),
        np.ma.array([7, 1, 8], mask=[0, 1, 0]),
        pd.Series([7, None, 8]),
        pd.Series([7, None, 8], dtype="Int64"),
        pd.array([7, None, 8]),
        pd.Series(["7", None, "8"]),
        pd.Series(["7", None, "8"], dtype=object),
        pd.Series(["7", None, "8"], dtype="category"),
        pa.chunked_array([[7, None], [8]]),
        pl.Series(["7", None, "8"]),
        pl.Series(["7", None, "8"], dtype=pl.Categorical),
    ],
    ids=lambda values: type(values).__name__,
)
def test_missing_ids_are_marked(values):
    column, missing = with_gaps(values, "sources")
    assert missing.tolist() == [False, True, False]
    assert as_text(column).to_pylist()[::2] == ["7", "8"]


@pytest.mark.parametrize("values", [[1.5, None], [2.0**53, None], "ab", {1}, np.eye(2), 7])
def test_a_gap_excuses_nothing_else(values):
    with pytest.raises(ArgumentError):
        with_gaps(values, "sources")


def test_long_columns_of_text_are_numbered_as_they_appear():
    cells = np.random.default_rng(0).integers(90_000, size=(2, 60_000)).astype(str).tolist()
    ids, positions = number_ids([pa.array(column) for column in cells], "str")
    assert ids.to_pylist() == list(dict.fromkeys(cells[0] + cells[1]))
    assert [ids.take(position).to_pylist() for position in positions] == cells

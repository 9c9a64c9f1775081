"""Bulk jobs from Python, on input that the commands never pass."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from oracle_core import ArgumentError, Graph, build, tables
from oracle_core.tools import Jobs


@pytest.fixture(scope="module")
def jobs():
    places = {"vertices": ["a", "b", "c"], "coordinates": [(9, 47), (9.01, 47), (9.02, 47)]}
    graph = Graph.from_edges(["a", "b"], ["b", "c"], [2, 3], **places)
    return Jobs(build(graph, threads=1), threads=1)


@pytest.mark.parametrize("format", ["parquet", "arrow"])
def test_a_column_that_is_not_used_may_hold_anything(jobs, tmp_path, format):
    table = pa.table({"tags": [[1], []], "source": ["a", "c"], "target": ["c", "b"]})
    path, writer = tmp_path / "pairs", pq.ParquetWriter if format == "parquet" else pa.ipc.new_file
    with writer(path, table.schema) as file:
        file.write_table(table)
    assert tables.count_rows(path) == jobs.distances(path, tmp_path / "out.csv") == 2
    assert (tmp_path / "out.csv").read_text().split()[1:] == ["a,c,5,5", "c,b,3,3"]


def test_a_matrix_with_no_targets(jobs, tmp_path):
    for suffix in "npy", "csv", "parquet":
        assert jobs.matrix(["a"], [], tmp_path / f"out.{suffix}") == (1, 0)
    assert np.load(tmp_path / "out.npy").shape == (1, 0)
    assert (tmp_path / "out.csv").read_text() == "source\na\n"
    assert len(pq.read_table(tmp_path / "out.parquet")) == 0


def test_no_traces(jobs, tmp_path):
    jobs.match([], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().count("\n") == 1
    with pytest.raises(ArgumentError, match="trace, route, fix"):
        jobs.match([], per="point")

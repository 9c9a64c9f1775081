"""`distance --pairs` on New York, in one process and on a local Dask cluster: time and memory.

The two outputs must be equal, and the rows of some sources must equal SciPy's Dijkstra.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client, LocalCluster
from scipy.sparse.csgraph import dijkstra

from benchmarks.measuring import duration, print_table
from benchmarks.real_graphs import Arrays, load
from oracle_core import build

ROWS_AT_ONCE = 10**6
CHECKED_SOURCES = 20


def write_pairs(path: Path, ids: np.ndarray, count: int) -> None:
    random = np.random.default_rng(0)
    schema = pa.schema([("source", pa.int64()), ("target", pa.int64())])
    with pq.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for first in range(0, count, ROWS_AT_ONCE):
            ends = random.choice(ids, (2, min(ROWS_AT_ONCE, count - first)))
            writer.write_table(pa.table(list(ends), schema=schema))


def own_bytes(process: psutil.Process) -> int:
    """Without shared mappings, such as libraries. A private copy of the oracle counts."""
    memory = process.memory_info()
    return memory.rss - memory.shared


def cpu_seconds(processes: Sequence[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def measure(arguments: Sequence[object], workers: list[psutil.Process], count: int) -> list[str]:
    """This process is the scheduler, if there is one."""
    cluster = [psutil.Process(), *workers] if workers else []
    start, cluster_start = time.perf_counter(), cpu_seconds(cluster)
    command = psutil.Popen([sys.executable, "-m", "service", *map(str, arguments)])
    peaks, command_cpu = np.zeros(1 + len(cluster)), 0.0
    while command.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peaks = np.maximum(peaks, list(map(own_bytes, [command, *cluster])))
            command_cpu = cpu_seconds([command])
        time.sleep(0.1)
    if command.returncode:
        raise subprocess.CalledProcessError(command.returncode, command.args)
    cluster_cpu = cpu_seconds(cluster) - cluster_start
    return [
        duration(time.perf_counter() - start),
        duration(command_cpu / count),
        duration(cluster_cpu / count) if workers else "",
        f"{peaks[0] / 1e6:,.0f} MB",
        f"{peaks[2:].max() / 1e6:,.0f} MB" if workers else "",
    ]


def row_groups(paths: Sequence[Path]) -> Iterator[pa.Table]:
    for path in paths:
        with pq.ParquetFile(path) as file:
            yield from map(file.read_row_group, range(file.num_row_groups))


def check(graph: Arrays, local: Path, parts: Path, count: int) -> None:
    chosen = np.linspace(0, len(graph.ids) - 1, CHECKED_SOURCES).astype(int)
    truth = dijkstra(graph.matrix, indices=chosen)
    vertex, row_of = np.full((2, graph.ids.max() + 1), -1)
    vertex[graph.ids], row_of[graph.ids[chosen]] = range(len(graph.ids)), range(len(chosen))
    rows = checked = 0
    for one, other in zip(row_groups([local]), row_groups(sorted(parts.iterdir())), strict=True):
        assert one.equals(other)
        row = row_of[one["source"].cast(pa.int64()).to_numpy()]
        known = one.filter(row >= 0)
        targets = vertex[known["target"].cast(pa.int64()).to_numpy()]
        assert (known["distance"].to_numpy() == truth[row[row >= 0], targets]).all()
        rows, checked = rows + len(one), checked + len(known)
    assert rows == count
    assert checked > 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, nargs="+", default=[10**7, 10**8])
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    graph, rows = load("NY"), []
    with (
        tempfile.TemporaryDirectory() as name,
        LocalCluster(
            host="127.0.0.1",
            n_workers=options.workers,
            threads_per_worker=1,
            memory_limit="2GB",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        oracle, pairs = Path(name, "ny.oracle"), Path(name, "pairs.parquet")
        built = build(graph.graph())
        built.save(oracle)
        built.estimates(graph.ids, graph.ids)  # Compiles the kernels.
        workers = list(map(psutil.Process, client.run(os.getpid).values()))
        for count in options.pairs:
            write_pairs(pairs, graph.ids, count)
            local, parts = Path(name, "local.parquet"), Path(name, f"{count}.parquet")
            command = "distance", oracle, "--pairs", pairs, "-o"
            alone = measure([*command, local], [], count)
            spread = measure(
                [*command, parts, "--scheduler", cluster.scheduler_address], workers, count
            )
            check(graph, local, parts, count)
            rows += (
                [f"{count:,}", "one process", *alone],
                [f"{count:,}", f"{len(workers)} workers", *spread],
            )
    costs = "CPU a pair: command", "cluster", "Peak memory: command", "a worker"
    print_table(["Pairs", "On", "Wall time", *costs], rows)


if __name__ == "__main__":
    main()

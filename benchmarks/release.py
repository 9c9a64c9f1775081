"""This checkout beside an earlier commit, through the public interface, turn and turn about.

python -m benchmarks.release [--commit 5716b5a] [NY Enron ...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
TASKS = {
    "build": "Build, CPU",
    "one": "One call",
    "batch": "A pair in a batch",
    "matrix": "1000×1000",
    "route": "Route",
    "nearest": "Nearest 3 of 1,000",
}
ROUNDS = 7


def serve_timings(arrays: Path, file: Path) -> None:
    """Runs under either commit. For each task named on standard input, prints seconds and a sum."""
    from oracle_core import Graph, Oracle, build

    held = dict(np.load(arrays))
    sources, targets = held["sources"], held["targets"]
    columns = held["tail"], held["head"], held["weight"]
    graph = Graph.from_edges(*columns, vertices=held["ids"], directed=bool(held["directed"]))
    build(graph).save(file)
    oracle, pairs = Oracle.open(file), list(zip(sources.tolist(), targets.tolist(), strict=True))
    distance, route, sides = oracle.distance, oracle.route, (sources[:1000], targets[:1000])
    work = {
        "build": (lambda: build(graph, threads=1) and 0, 1),
        "one": (lambda: [distance(s, t) for s, t in pairs], len(pairs)),
        "batch": (lambda: oracle.distances(sources, targets, threads=1), len(pairs)),
        "matrix": (lambda: oracle.matrix(*sides, threads=1), 1),
        "route": (lambda: [route(s, t).distance for s, t in pairs[:1000]], 1000),
        "nearest": (lambda: oracle.nearest(held["ids"], sides[0], threads=1).distances, 1),
    }
    print(oracle.info["bytes"]["total"], oracle.info["exact"], flush=True)
    for line in sys.stdin:
        task, count = work[line.strip()]
        started = time.process_time()
        answers = task()
        seconds = (time.process_time() - started) / count
        print(seconds, np.nan_to_num(answers, posinf=-1).sum(), flush=True)


def compare(name: str, checkouts: list[Path], folder: Path) -> list[str]:
    from benchmarks.measuring import duration, figure
    from benchmarks.real_graphs import load

    graph = load(name)
    ids = graph.ids
    sources, targets = np.random.default_rng(0).choice(ids[graph.main_part()], (2, 200_000))
    columns = {"tail": ids[graph.tail], "head": ids[graph.head], "weight": graph.weight}
    arrays = folder / "graph.npz"
    np.savez(arrays, ids=ids, directed=graph.directed, sources=sources, targets=targets, **columns)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen(
            [sys.executable, __file__, "--worker", arrays, folder / f"{number}.oracle"],
            env=os.environ | {"PYTHONPATH": str(checkout)},
            **pipes,
        )
        for number, checkout in enumerate(checkouts)
    ]
    sizes, exact = zip(*(worker.stdout.readline().split() for worker in workers), strict=True)

    def ask(worker, task):
        print(task, file=worker.stdin, flush=True)
        return [float(word) for word in worker.stdout.readline().split()]

    cells = [name, " → ".join(f"{figure(int(size) / 1e6)} MB" for size in sizes)]
    for task in TASKS:
        rounds = 2 if task == "build" else ROUNDS
        seconds, sums = np.array([[ask(w, task) for w in workers] for _ in range(rounds)]).T
        assert "False" in exact or np.ptp(sums) == 0, f"{task}: the answers differ"
        cells.append(" → ".join(map(duration, seconds.min(axis=1))))
    for worker in workers:
        worker.communicate()
    return cells


def main() -> None:
    from benchmarks.measuring import print_table

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*")
    parser.add_argument("--commit", default="5716b5a")
    wanted = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        # Under a fixed name, since the first release's kernel cache goes by paths.
        folder, earlier = Path(name), ROOT / "build" / wanted.commit
        if not earlier.exists():
            earlier.mkdir(parents=True)
            archive = subprocess.check_output(["git", "archive", wanted.commit], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        rows = (
            compare(graph, [earlier, ROOT], folder) for graph in wanted.graphs or ["NY", "Enron"]
        )
        print_table([f"{wanted.commit} → now", "File", *TASKS.values()], rows)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--worker"]:
        serve_timings(*map(Path, sys.argv[2:]))
    else:
        main()

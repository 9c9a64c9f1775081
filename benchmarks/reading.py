"""Reading a CSV of edges into a cleaned graph, beside PyArrow's reader and one NumPy sort; and
with --lines, reading and joining a GIS layer, beside GDAL's reader and GEOS's noding."""

import argparse
import math
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.measuring import apart, peak_bytes
from oracle_core import read_graph

EDGES_PER_VERTEX = 5


def write_edges(path: Path, count: int, has_text_ids: bool) -> None:
    """Uniformly random ends, which is the worst order for the caches."""
    rng = np.random.default_rng(0)
    ends = [pa.array(rng.integers(count // EDGES_PER_VERTEX, size=count)) for _ in range(2)]
    if has_text_ids:
        ends = [pc.binary_join_element_wise("stop-", end.cast(pa.string()), "") for end in ends]
    table = pa.table([*ends, rng.integers(1, 10_000, count)], ["source", "target", "weight"])
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))


def write_lines(path: Path, count: int) -> None:
    """A projected grid of bent streets, in random order. Those from west to east are two blocks
    long, so that half of the others end in the middle of a segment."""
    import pyogrio.raw
    import shapely

    side = math.isqrt(2 * count // 3)
    corners = 100.0 * np.indices((side, side)).reshape(2, -1).T + (400_000, 5_000_000)
    north = corners[:, None] + [(0, 0), (7, 50), (0, 100)]
    east = corners[corners[:, 0] % 200 == 0][:, None] + [(0, 0), (30, 0), (200, 0)]
    lines = shapely.linestrings(np.random.default_rng(0).permutation(np.r_[north, east]))
    path.unlink(missing_ok=True)
    pyogrio.raw.write(
        path, shapely.to_wkb(lines), [], [], geometry_type="LineString", crs="EPSG:32632"
    )


def gdal_and_geos(path: Path) -> None:
    """This cuts lines that only cross too, and makes no graph."""
    import pyogrio.raw
    import shapely

    shapely.node(shapely.multilinestrings(shapely.from_wkb(pyogrio.raw.read(path)[2])))


def packed_ends(path: Path) -> Any:
    table = pyarrow.csv.read_csv(path)
    return table["source"].to_numpy() << 32 | table["target"].to_numpy()


def arrow_and_argsort(path: Path) -> None:
    """The order of the edges, by which their weights can follow them."""
    np.argsort(packed_ends(path))


def arrow_and_sort(path: Path) -> None:
    """The ends alone, which NumPy sorts several times faster."""
    np.sort(packed_ends(path))


def ours(path: Path) -> None:
    read_graph(path, directed=False)


def measure(read: Callable[[Path], None], small: Path, path: Path) -> tuple[float, float]:
    """The least CPU time of up to three runs, and the peak memory in GB after the first."""
    read(small)
    seconds, peaks = [], []
    while len(seconds) < 3 and sum(seconds) < 20:
        start = time.process_time()
        read(path)
        seconds.append(time.process_time() - start)
        peaks.append(peak_bytes() / 1e9)
    return min(seconds), peaks[0]


def compare(
    small: Path,
    write: Callable[[Path, int], None],
    full: int,
    rows: str,
    peers: list[Callable[[Path], None]],
) -> None:
    path, times = small.with_stem("large"), []
    write(small, 1000)
    for count in (full // 10, full):
        apart(write, path, count)
        seconds, peak = apart(measure, ours, small, path)
        times.append(seconds)
        print(f"{count:,} {rows}: {seconds:.2f} s of CPU, {peak:.2f} GB", flush=True)
    print(f"  ten times the rows cost {times[1] / times[0]:.1f} times the time")
    for peer in peers:
        seconds, _ = apart(measure, peer, small, path)
        print(f"  {times[1] / seconds:.2f} times {peer.__name__} ({seconds:.2f} s)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--lines", type=int, nargs="?", const=1_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.lines:
            compare(
                Path(folder, "small.gpkg"), write_lines, arguments.lines, "lines", [gdal_and_geos]
            )
            return
        for ids, peers in ("integer", [arrow_and_argsort, arrow_and_sort]), ("text", []):
            write = partial(write_edges, has_text_ids=ids == "text")
            compare(Path(folder, "small.csv"), write, arguments.edges, f"edges, {ids} ids", peers)


if __name__ == "__main__":
    main()

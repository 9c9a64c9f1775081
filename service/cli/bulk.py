"""`matrix` and `distance --pairs`: many answers, from file to file."""

import re
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import typer

from oracle_core.errors import ArgumentError
from oracle_core.options import CellType
from service.cli.command import (
    AvoidArea,
    AvoidEdges,
    AvoidVertices,
    Method,
    OracleFile,
    Threads,
    avoided,
    check_output,
    only_with,
    open_oracle,
    refuse_overwriting,
)
from service.cli.terminal import counted, progress, say

if TYPE_CHECKING:
    from oracle_core import Oracle
    from oracle_core.tools.jobs.job import Job

Scheduler: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run on this Dask cluster. OUT becomes a folder of Parquet parts."
    ),
]

_PARQUET = (".parquet", ".pq")
_SNAP_METRES = 1000


def answer_pairs(
    file: Path,
    pairs: Path,
    columns: tuple[str | None, str | None],
    output: Path | None,
    kind: Any,
    keywords: dict[str, Any],
    unknown: Literal["raise", "nan"] = "raise",
    threads: int | None = None,
    scheduler: str | None = None,
) -> None:
    """`kind` and `keywords` are those of a `Question`."""
    output = table_output("--pairs", output, scheduler, file, pairs)
    from oracle_core.readers.tables.queries import read_pairs
    from oracle_core.tools.jobs.pairs import Question, pairs_job, rough_row_count

    oracle = open_oracle(file)
    batches = read_pairs(pairs, source_column=columns[0], target_column=columns[1])
    if kind != "all_next_hops":
        keywords = keywords | {"threads": _threads(threads, scheduler)}
    job = pairs_job(oracle, batches, rough_row_count(pairs), Question(kind, keywords), unknown)
    count = run_job(job, oracle, output, scheduler)
    if output is not None:
        say(f"Wrote {counted(count, 'pair')} to {output}{_caveat(oracle, keywords)}.")


def matrix(
    file: OracleFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A .csv, .npy or .parquet file. By default, CSV on standard output.",
        ),
    ] = None,
    sources: Annotated[
        Path | None, typer.Option(metavar="IDS", help="A file of ids: the matrix's rows.")
    ] = None,
    targets: Annotated[
        Path | None,
        typer.Option(metavar="IDS", help="A file of ids: the columns. By default, the sources."),
    ] = None,
    points: Annotated[
        Path | None,
        typer.Option(
            metavar="STOPS", help="A table of points with lon and lat, instead of --sources."
        ),
    ] = None,
    max_distance: Annotated[
        float | None,
        typer.Option(
            metavar="METRES",
            min=0,
            help=f"How far a point may lie from an edge. By default, {_SNAP_METRES}.",
        ),
    ] = None,
    method: Method = "auto",
    along: Annotated[
        Literal["weight", "length"],
        typer.Option(help="With length, sum the second weight, such as metres, along each route."),
    ] = "weight",
    dtype: Annotated[
        CellType,
        typer.Option(
            metavar="TYPE",
            help="float64, float32, int64, int32, uint64, uint32 or uint16. Integers are rounded.",
        ),
    ] = "float64",
    unreachable: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="What to write where there is no path.")
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    avoid_edge: AvoidEdges = None,
    avoid_vertex: AvoidVertices = None,
    avoid_area: AvoidArea = None,
) -> None:
    """Write the distance from every source to every target."""
    if (sources is None) == (points is None):
        raise ArgumentError("give either --sources or --points")
    if points is None:
        only_with("--points", max_distance=max_distance)
    else:
        only_with("--sources", targets=targets)
    output = output or Path("-")
    suffix = output.suffix.lower()
    if suffix not in (".csv", ".npy", *_PARQUET) and str(output) != "-":
        raise ArgumentError(f"the output's name must end in .csv, .npy or .parquet: {output}")
    avoid = avoided(avoid_edge, avoid_vertex, avoid_area)
    hole = None if unreachable is None else _as_number(unreachable)
    path = _checked_output(output, scheduler, file, sources, targets, points)
    from oracle_core.tools.jobs.matrix import (
        Matrix,
        grid_job,
        list_job,
        listed_side,
        snapped_side,
        write_npy,
    )

    oracle = open_oracle(file)
    if points is not None:
        limit = _SNAP_METRES if max_distance is None else max_distance
        rows, moved = snapped_side(oracle, points, limit)
        say(f"Snapped {counted(len(moved), 'point')}; the farthest moved {moved.max():,.0f} m.")
    elif sources is not None:
        rows = listed_side(oracle, sources)
    wanted = Matrix(
        sources=rows,
        targets=rows if targets is None else listed_side(oracle, targets),
        method=method,
        dtype=dtype,
        unreachable=hole,
        along=along,
        threads=_threads(threads, scheduler),
        avoid=avoid,
    )
    if suffix == ".npy":
        with progress() as report:
            write_npy(wanted, oracle, output, partial(report, "Distances"))
    else:
        run_job(
            list_job(wanted) if suffix in _PARQUET else grid_job(wanted), oracle, path, scheduler
        )
    if path is not None:
        height, width = wanted.shape
        caveat = _caveat(oracle, {"method": method, **avoid})
        say(f"Wrote {height:,} by {width:,} cells to {path}{caveat}.")


def table_output(
    writer: str, output: Path | None, scheduler: str | None, *inputs: Path | None
) -> Path | None:
    if output is not None and output.suffix.lower() in (".npy", ".json", ".xlsx", ".gz"):
        raise ArgumentError(f"{writer} writes CSV or Parquet, not {output.suffix}")
    return _checked_output(output, scheduler, *inputs)


def _checked_output(
    output: Path | None, scheduler: str | None, *inputs: Path | None
) -> Path | None:
    """None for standard output."""
    if scheduler is not None:
        if output is None or output.suffix.lower() not in _PARQUET:
            raise ArgumentError(
                "--scheduler writes a folder of Parquet parts: give -o NAME.parquet"
            )
        refuse_overwriting(output, *inputs)
    elif output is None or str(output) == "-":
        return None
    else:
        check_output(output, *inputs)
    return output


def _threads(threads: int | None, scheduler: str | None) -> int | None:
    """A cluster already runs a task on each of its threads."""
    return threads if scheduler is None else threads or 1


def run_job(job: "Job", oracle: "Oracle", output: Path | None, scheduler: str | None) -> int:
    from oracle_core.tools.jobs.cluster import run_on_cluster
    from oracle_core.tools.jobs.job import run

    if output is None and sys.stdout.isatty():
        # A bar would tear through the rows.
        return run(job.without_controls(), oracle, None)
    with progress() as report:

        def tick(share: float) -> None:
            report("Distances", share if job.expected_size else None)

        tick(0)
        if scheduler is None or output is None:
            return run(job, oracle, output, tick)
        return run_on_cluster(job, oracle, output, scheduler, tick)


def _as_number(text: str) -> float:
    """Whole numbers stay integers, since a float cannot hold the largest int64."""
    if re.fullmatch(r"[-+]?[0-9]{1,20}", text):
        return int(text)
    try:
        return float(text)
    except ValueError:
        raise ArgumentError(f"--unreachable must be a number, not {text!r}") from None


def _caveat(oracle: "Oracle", keywords: dict[str, Any]) -> str:
    from oracle_core.oracle import engine_of

    avoids = any(name.startswith("avoid_") for name in keywords)
    is_exact = avoids or engine_of(oracle).offers[keywords["method"]].is_exact
    return "" if is_exact else "; the distances are upper bounds, not all exact"

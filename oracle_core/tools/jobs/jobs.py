"""`Jobs`: the bulk commands, for use from Python."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from oracle_core.base.tasks import Progress, Tick, ignore
from oracle_core.errors import ArgumentError
from oracle_core.options import CellType, MethodName
from oracle_core.oracle import Oracle
from oracle_core.queries.base import Along
from oracle_core.readers.tables.opening import count_rows
from oracle_core.readers.tables.writer import is_parquet
from oracle_core.stops import Places
from oracle_core.tools.jobs import matrix, pairs, ranges
from oracle_core.tools.jobs.cluster import run_on_cluster
from oracle_core.tools.jobs.ends import EndReader, Ends, Side
from oracle_core.tools.jobs.job import Job, Piece, run

if TYPE_CHECKING:
    from oracle_core.readers.traces import Trace

Output: TypeAlias = str | os.PathLike[str] | None
"""A file, in Parquet if its name ends in .parquet and else in CSV. None is standard output."""

_AWAY, _TOWARDS = ("source", "target"), ("target", "source")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Jobs:
    """Answers from file to file, in bounded memory. Each method writes what its command does.

    `oracle` may be a view. Sources, targets and candidates are the path of a table, or a list of
    ids and "lon,lat". With the address of a Dask `scheduler`, the output is a folder of Parquet.
    """

    oracle: Oracle
    reader: EndReader = field(default_factory=EndReader)
    _: KW_ONLY
    method: MethodName = "auto"
    threads: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def distances(
        self,
        table: str | os.PathLike[str],
        output: Output = None,
        *,
        source_column: str | None = None,
        target_column: str | None = None,
        along: Along = "weight",
        avoid_direct: bool = False,
    ) -> int:
        """The distance and its lower bound for each pair. Returns the number of pairs."""
        question = partial(
            pairs.distances,
            method=self.method,
            threads=self._threads,
            along=along,
            avoid_direct=avoid_direct,
        )
        pieces = self._pieces(table, source_column, target_column, question, may_lack_ids=True)
        numbers = ("length",) if along == "length" else ("distance", "lower_bound")
        job = Job(("source", "target"), numbers, pieces, count_rows(table), along)
        return self._run(job, output)

    def next_hops(
        self,
        table: str | os.PathLike[str],
        output: Output = None,
        *,
        source_column: str | None = None,
        target_column: str | None = None,
        every: bool = False,
    ) -> int:
        """The next hop for each pair, or `every` one. Returns the number of pairs."""
        question = partial(pairs.next_hops, method=self.method, threads=self._threads)
        if every:
            question = partial(pairs.all_next_hops, method=self.method)
        pieces = self._pieces(table, source_column, target_column, question, may_lack_ids=False)
        job = Job(("source", "target", "next_hop"), (), pieces, count_rows(table))
        return self._run(job, output)

    def matrix(
        self,
        sources: Side,
        targets: Side | None = None,
        output: Output = None,
        *,
        along: Along = "weight",
        dtype: CellType = "float64",
        unreachable: float | None = None,
    ) -> tuple[int, int]:
        """Every source to every target. The output may also be .npy. Returns the shape."""
        rows, columns = self._read(sources, targets, ["both"] if targets is None else _AWAY)
        wanted = matrix.Matrix(
            rows, columns or rows, self.method, dtype, unreachable, along, self._threads
        )
        path = None if output is None else Path(output)
        if path is not None and path.suffix.lower() == ".npy" and self.scheduler is None:
            matrix.write_npy(wanted, self.oracle, path, self._tick)
        else:
            self._run((matrix.list_job if is_parquet(path) else matrix.grid_job)(wanted), path)
        return wanted.shape

    def nearest(
        self,
        sources: Side,
        candidates: Side,
        output: Output = None,
        *,
        count: int = 3,
        max_distance: float | None = None,
        reverse: bool = False,
    ) -> None:
        """The `count` nearest candidates of each source."""
        origins, wanted = self._read(sources, candidates, _TOWARDS if reverse else _AWAY)
        job = ranges.nearest_job(
            origins,
            wanted or origins,
            count=count,
            max_distance=max_distance,
            reverse=reverse,
            method=self.method,
            threads=self._threads,
        )
        self._run(job, output)

    def within(
        self,
        sources: Side,
        max_distance: float,
        output: Output = None,
        *,
        candidates: Side | None = None,
        reverse: bool = False,
        along: Along = "weight",
    ) -> None:
        """The vertices, or the candidates, in range of each source."""
        job = ranges.within_job(
            *self._read(sources, candidates, _TOWARDS if reverse else _AWAY),
            max_distance=max_distance,
            reverse=reverse,
            along=along,
            method=self.method,
            threads=self._threads,
        )
        self._run(job._replace(along=along), output)

    def reach(
        self,
        sources: Side,
        output: Output = None,
        *,
        max_distance: float | None = None,
        reverse: bool = False,
    ) -> None:
        """Every vertex, with the source that is nearest to it."""
        chosen, _ = self._read(sources, None, _TOWARDS if reverse else _AWAY)
        self._run(ranges.reach_job(chosen, max_distance, reverse), output)

    def match(
        self,
        traces: Sequence["Trace"],
        output: Output = None,
        *,
        per: Literal["trace", "route", "fix"] = "trace",
        accuracy: float | None = None,
        max_gap: float | None = None,
    ) -> None:
        """Match traces from `tables.read_traces`. `accuracy` replaces their own."""
        from oracle_core.tools.jobs.traces import traces_job

        self._run(
            traces_job(traces, per, self._threads, accuracy=accuracy, max_gap=max_gap), output
        )

    def neighbors(self, vertex: int | str, output: Output = None) -> None:
        """The edges out of a vertex."""
        self._run(ranges.neighbours_job(vertex), output)

    @property
    def _threads(self) -> int | None:
        """A cluster already runs a task on each of its threads."""
        return self.threads if self.scheduler is None else self.threads or 1

    @property
    def _tick(self) -> Tick:
        return ignore if self.progress is None else partial(self.progress, "Distances")

    def _read(
        self, first: Side, second: Side | None, roles: Sequence[str]
    ) -> tuple[Ends, Ends | None]:
        sides = self.reader.read(
            self.oracle, first, *([] if second is None else [second]), roles=roles
        )
        moved = [side.stops.distances for side in sides if isinstance(side.stops, Places)]
        if len(metres := np.concatenate([[], *moved])) and not np.isnan(metres).all():
            count, farthest = np.isfinite(metres).sum(), np.nanmax(metres)
            points = f"{count:,} point{'s' * int(count != 1)}"
            _log.info("Snapped %s; the farthest moved %s m.", points, f"{farthest:,.0f}")
        return sides[0], None if second is None else sides[1]

    def _pieces(
        self,
        table: str | os.PathLike[str],
        source_column: str | None,
        target_column: str | None,
        question: pairs.Question,
        may_lack_ids: bool,
    ) -> Iterator[Piece]:
        batches = self.reader.pairs(self.oracle, table, source_column, target_column)
        return pairs.pieces_of(batches, self.reader, question, may_lack_ids)

    def _run(self, job: Job, output: Output) -> int:
        path = None if output is None or os.fspath(output) == "-" else Path(output)
        self.oracle.guarantee(self.method)
        self._tick(0)
        if self.scheduler is None:
            return run(job, self.oracle, path, self._tick)
        if path is None or not is_parquet(path):
            raise ArgumentError("a cluster writes a folder of Parquet parts: give -o NAME.parquet")
        return run_on_cluster(job, self.oracle, path, self.scheduler, self._tick)

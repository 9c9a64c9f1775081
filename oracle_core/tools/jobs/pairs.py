"""A distance and its lower bound for each row of a table of pairs."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from oracle_core.options import MethodName
from oracle_core.oracle import Oracle, Unknown
from oracle_core.readers.tables.columns import Batch, Column, join
from oracle_core.readers.tables.opening import is_parquet
from oracle_core.readers.tables.queries import Pairs
from oracle_core.readers.tables.source import open_source
from oracle_core.tools.jobs.job import Job, Piece, Rows, in_groups, require_known

# A piece is a row group, and Parquet takes three times as long over small ones.
_PAIRS_PER_PIECE = 2**20
_TOLERATE = "; --unknown nan lets such pairs through"


def pairs_job(
    oracle: Oracle,
    batches: Iterable[Pairs],
    expected_size: int | None,
    method: MethodName,
    unknown: Unknown,
    threads: int | None,
) -> Job:
    def pieces() -> Iterator[Piece]:
        for group in in_groups(batches, lambda pairs: len(pairs.sources), _PAIRS_PER_PIECE):
            columns = (Batch([pairs.sources, pairs.targets], pairs.locate) for pairs in group)
            (sources, targets), locate = join(columns, 2)
            if unknown == "raise":
                require_known(oracle, (sources, targets), locate, _TOLERATE)
            yield Piece(len(sources), partial(_answer, sources, targets, method, threads))

    oracle.distances([], [], method=method)  # Refuses a method that the file lacks.
    return Job(("source", "target"), ("distance", "lower_bound"), pieces(), expected_size)


def _answer(
    sources: Column, targets: Column, method: MethodName, threads: int | None, oracle: Oracle
) -> Iterator[Rows]:
    found = oracle.estimates(sources, targets, method=method, unknown="nan", threads=threads)
    yield (sources, targets), np.column_stack([found.distance, found.lower_bound])


def rough_row_count(path: Path) -> int | None:
    """None for a pipe, which can be read only once."""
    if not path.is_file():
        return None
    with open_source(path) as source:
        if not is_parquet(source):
            return sum(chunk.count(b"\n") for chunk in source.chunks())
        import pyarrow.parquet as pq

        try:
            return int(pq.read_metadata(source.unpacked_path).num_rows)
        except (pa.ArrowException, OSError):
            return None  # The reader will say what is wrong.

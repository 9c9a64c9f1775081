"""A job is a table of answers in independent pieces, which one process or a cluster can run."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.base.arrays import Floats
from oracle_core.base.tasks import Tick, ignore
from oracle_core.oracle import Oracle, engine_of
from oracle_core.readers.tables.columns import Column, as_text
from oracle_core.readers.tables.writer import is_parquet, writing_table
from oracle_core.stops import printed_decimals

T = TypeVar("T")


class Rows(NamedTuple):
    ids: Sequence[Column]
    numbers: Floats
    """A matrix with the same rows."""
    has_places: bool = False
    """Whether the distances include parts of edges. CSV then rounds them."""


class Piece(NamedTuple):
    size: int
    """How many distances it holds."""
    answer: Callable[[Oracle], Iterable[Rows]]
    """Computes the piece's rows. It must have no side effects, and be picklable."""


class Job(NamedTuple):
    id_names: Sequence[str]
    number_names: Sequence[str]
    pieces: Iterable[Piece]
    expected_size: int | None
    """Used only for the progress bar."""
    along: str = "weight"
    unreachable: float | None = None
    """What stands for no path. It is never rounded."""

    def share(self, done: int) -> float:
        return min(done / self.expected_size, 1) if self.expected_size else 0


def run(job: Job, oracle: Oracle, path: Path | None, tick: Tick = ignore) -> int:
    """Write a job's table to a file or to standard output, and count its distances."""
    done = 0

    def answers() -> Iterator[Rows]:
        nonlocal done
        for piece in job.pieces:
            yield from piece.answer(oracle)
            done += piece.size
            tick(job.share(done))

    is_shown = path is None and sys.stdout.isatty()
    names = job.number_names
    if is_shown:
        names = _without_controls(pa.array(names, pa.string())).to_pylist()
    batches = _started(answers())
    with writing_table(path, job.id_names, names) as write:
        for ids, numbers, has_places in batches:
            if has_places and not is_parquet(path):
                has_path = numbers != job.unreachable
                decimals = printed_decimals(engine_of(oracle), job.along)
                numbers[has_path] = numbers[has_path].round(decimals)
            write([_without_controls(column) for column in ids] if is_shown else ids, numbers)
    return done


def _without_controls(column: Column) -> Column:
    """A terminal would obey them."""
    return pc.replace_substring_regex(as_text(column), r"\p{Cc}", "\ufffd")


def _started(batches: Iterator[Rows]) -> Iterator[Rows]:
    """Works one batch ahead, so that a question which is wrong from the start prints no header."""
    return itertools.chain(list(itertools.islice(batches, 1)), batches)


def in_groups(items: Iterable[T], size_of: Callable[[T], int], enough: int) -> Iterator[list[T]]:
    """Group items until their sizes reach `enough`. No items give one empty group."""
    group: list[T] = []
    size = 0
    for item in items:
        if size >= enough:
            yield group
            group, size = [], 0
        group.append(item)
        size += size_of(item)
    yield group

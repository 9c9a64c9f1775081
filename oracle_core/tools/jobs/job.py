"""A job is a table of answers in independent pieces, which one process or a cluster can run."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.base.arrays import NONE, Floats
from oracle_core.base.tasks import Tick, ignore
from oracle_core.errors import InputError, UnknownVertexError
from oracle_core.graph.ids.columns import as_column, entry
from oracle_core.oracle import Oracle, engine_of
from oracle_core.readers.tables.columns import Column, Locate, as_text
from oracle_core.readers.tables.writer import writing_table

T = TypeVar("T")

Rows: TypeAlias = tuple[Sequence[Column], Floats]
"""Columns of ids, and a matrix of numbers with the same rows."""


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

    def share(self, done: int) -> float:
        return min(done / self.expected_size, 1) if self.expected_size else 0

    def without_controls(self) -> "Job":
        """The job with control characters in ids replaced, since a terminal would obey them."""
        names = _without_controls(pa.array(self.number_names)).to_pylist()
        pieces = (Piece(size, partial(_cleaned, answer)) for size, answer in self.pieces)
        return self._replace(number_names=names, pieces=pieces)


def _cleaned(answer: Callable[[Oracle], Iterable[Rows]], oracle: Oracle) -> Iterator[Rows]:
    for ids, numbers in answer(oracle):
        yield [_without_controls(column) for column in ids], numbers


def _without_controls(column: Column) -> Column:
    return pc.replace_substring_regex(as_text(column), r"\p{Cc}", "\ufffd")


def run(job: Job, oracle: Oracle, path: Path | None, tick: Tick = ignore) -> int:
    """Write a job's table to a file or to standard output, and count its distances."""
    done, pieces = 0, _started(iter(job.pieces))
    with writing_table(path, job.id_names, job.number_names) as write:
        for piece in pieces:
            for ids, numbers in piece.answer(oracle):
                write(ids, numbers)
            done += piece.size
            tick(job.share(done))
    return done


def _started(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Reads one piece ahead, so that input which is wrong from the start prints no header."""
    return itertools.chain(list(itertools.islice(pieces, 1)), pieces)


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


def require_known(
    oracle: Oracle, columns: Sequence[Column], locate: Locate, hint: str = ""
) -> None:
    """Refuse the first row that holds an unknown id, with its line."""
    unknown = []
    for column in (as_column(column, "ids") for column in columns):
        vertices = engine_of(oracle).ids.find_all(column)
        if vertices.min(initial=0) == NONE:
            row = int(vertices.argmin())
            unknown.append((row, entry(column, row)))
    if unknown:
        row, vertex = min(unknown, key=lambda found: found[0])
        raise InputError(f"{locate(row)}: {UnknownVertexError(vertex)}{hint}")

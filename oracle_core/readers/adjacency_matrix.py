"""An adjacency matrix in a text table, with or without labels for its rows and columns.

A cell is the weight from its row to its column. Zero, a blank, NA and inf all mean no edge.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.base.arrays import offsets_of
from oracle_core.graph.edges import Edges
from oracle_core.readers.coordinates import first_rows
from oracle_core.readers.reading import Reading, ReadOptions, require_count
from oracle_core.readers.tables.columns import (
    Batch,
    Column,
    as_ids,
    as_numbers,
    as_text,
    concatenate,
    join,
    locate_lines,
    matches,
    refuse_cell,
)
from oracle_core.readers.tables.dialect import SEPARATORS, first_lines, is_number
from oracle_core.readers.tables.names import end_columns
from oracle_core.readers.tables.rows import MOST_COLUMNS, TOO_WIDE, Rows, split_block, split_rows
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import list_names
from oracle_core.readers.tables.text import is_all_in_head

_NO_EDGE = r"(?i)^(|[-–—x.]|na|n/a|nan|null|none|inf|infinity|∞)$"
_NO_NUMBER = re.compile(f"{_NO_EDGE}|^(true|false)$")
_ZERO = re.compile(r"[-+]?0*+[.,]?0*+(e[-+]?\d+)?", re.IGNORECASE)
_MOST_TITLE_ROWS = 3
_ROWS_TO_CHECK = 20
_SMALLEST_UNLABELLED = 4
"""The smallest matrix that is recognised without labels. A smaller one could be an edge list."""


class _Grid(NamedTuple):
    """One way to read a text table as a matrix."""

    separator: str
    labels: list[str] | None
    """The column labels, if there are any."""
    has_side: bool
    """Whether each row starts with a label of its own."""
    first_line: int
    width: int
    """The number of columns, not counting that of the row labels."""


def is_matrix(source: Source) -> bool:
    is_whole = is_all_in_head(source)
    return any(_is_square(grid, rows, is_whole) for grid, rows in _grids(source))


def read(source: Source, options: ReadOptions) -> Reading:
    grid = _choose_grid(source)
    names: list[str] = []
    row_lines: list[int] = []
    batches = []
    for rows in split_rows(source, grid.separator, has_quotes=True, first_line=grid.first_line):
        rows = rows.where(rows.width > 0)
        batches.append(_entries(source, grid, rows, len(row_lines)))
        row_lines += rows.line.tolist()
        names += as_text(rows.column(0)).to_pylist()
    (row, column, cells), locate = join(batches, 3)
    weights = as_numbers(
        cells, locate, "weight", options.decimal, None if grid.separator == ";" else "."
    )
    if not grid.has_side or options.format is None:
        require_count(source, "rows", grid.width, len(names), None)
    if grid.labels is None:
        side: Column = np.arange(grid.width)
        top = side
    else:
        side, top = _labels(source, names if grid.has_side else grid.labels, grid.labels, row_lines)
    stored = np.flatnonzero(weights)
    if not len(stored):
        source.warn("has no edges, since 0, x and a blank all mean none. Write 1 for an edge")
    sources, targets = side.take(row[stored]), top.take(column[stored])
    # A triangular matrix is undirected. So is one whose rows and columns are different vertices.
    is_aligned = side is top or side.equals(top)
    is_half = is_aligned and bool((row >= column).all() or (row <= column).all())
    is_two_mode = grid.has_side and set(names).isdisjoint(top.to_pylist())
    edges = Edges(
        sources=sources,
        targets=targets,
        weights=weights[stored],
        vertices=concatenate([side, top]),
        declares_arcs=not (is_half or is_two_mode),
        locate=lambda entry: locate(int(stored[entry])),
    )
    origin = {"format": "matrix", "separator": SEPARATORS[grid.separator]}
    is_triangle = is_aligned and any(
        (side_of(row[stored], column[stored])).all() for side_of in (np.less, np.greater)
    )
    if is_triangle and len(stored) > 1 and options.directed is None:
        source.warn(
            "has edges on only one side of its diagonal, and was read as "
            f"{'undirected' if is_half else 'directed'}; pass --directed or --undirected to be sure"
        )
    return Reading(edges, origin)


def _grids(source: Source) -> Iterator[tuple[_Grid, Rows]]:
    """Each possible layout of the first lines, with the rows that would then hold the matrix."""
    block = first_lines(source)
    start = block[: block.find(b"\n", 1 << 12) + 1] or block
    for separator in SEPARATORS:
        # Most files are long and narrow, which their first lines show at once.
        rows = _split(start, separator)
        if not len(rows) or len(rows) > rows.width.max() + _MOST_TITLE_ROWS + 1:
            continue
        rows = _split(block, separator)
        for top in range(min(_MOST_TITLE_ROWS + 1, len(rows))):
            header, line = rows.cells(top), int(rows.line[top])
            below = rows.where(rows.line > line)
            if top == 0 and all(map(is_number, header)):
                yield _Grid(separator, None, False, line, len(header)), rows
            if len(below) and below.width.max() == len(header) + 1:  # R and pandas print no corner.
                yield _Grid(separator, header, True, line + 1, len(header)), below
            elif len(below) and len(header) > 1 and not is_number(header[0]):
                yield _Grid(separator, header[1:], True, line + 1, len(header) - 1), below
                if all(header) and not any(map(is_number, header)) and not end_columns(header):
                    yield _Grid(separator, header, False, line + 1, len(header)), below


def _split(block: bytes, separator: str) -> Rows:
    rows = split_block(block, separator, True, 1, is_last=True)[0]
    return rows.where(rows.width > 0)


def _is_square(grid: _Grid, rows: Rows, is_whole: bool) -> bool:
    """Whether the rows look like a square matrix, or like one that was cut short."""
    first = [rows.cells(row) for row in range(min(len(rows), _ROWS_TO_CHECK))]
    cells = [row[grid.has_side :] for row in first]
    if not 2 <= len(rows) <= grid.width:
        return False
    if not all(is_number(cell) or _NO_NUMBER.match(cell) for row in cells for cell in row):
        return False
    is_short = is_whole and len(rows) < grid.width
    has_no_loop = all(_ZERO.fullmatch("".join(row[at : at + 1])) for at, row in enumerate(cells))
    if not grid.has_side:
        is_large = grid.width + (grid.labels is not None) >= _SMALLEST_UNLABELLED
        return has_no_loop and is_large and not is_short and bool((rows.width == grid.width).all())
    names, labels = as_text(rows.column(0)).to_pylist(), grid.labels or []
    # Row numbers beside columns 0, 1 and 2 are also what pandas makes of a list of edges.
    is_doubtful = all(map(is_number, names)) and (
        is_short or (not has_no_loop and grid.width < _SMALLEST_UNLABELLED)
    )
    is_same = set(names) <= set(labels) or _are_rewritten_by_r(names, labels)
    return is_same and not is_doubtful and len(set(names)) == len(names)


def _are_rewritten_by_r(names: list[str], labels: list[str]) -> bool:
    """Whether the column labels are the row names as R rewrites them.

    R turns 7 into X7 or V7, and "New York" into New.York.
    """
    return all(
        re.sub(r"[^\w.]", ".", name).lower() in (label.lower(), re.sub("^[XV]", "", label).lower())
        for name, label in zip(names, labels, strict=False)
    )


def _choose_grid(source: Source) -> _Grid:
    """The best layout for a file that is known to be a matrix. A square one is preferred."""
    grids, is_whole = list(_grids(source)), is_all_in_head(source)
    if not grids:
        raise source.error("is not a matrix, with labels along its top and down its side or none")
    grid, _ = max(grids, key=lambda each: (_is_square(each[0], each[1], is_whole), each[0].width))
    return grid


def _entries(source: Source, grid: _Grid, rows: Rows, first_row: int) -> Batch:
    """The row, the column and the text of each cell that holds a number."""
    skipped = int(grid.has_side)
    rows.require(source, rows.width <= MOST_COLUMNS, TOO_WIDE)
    rows.require(source, rows.width <= grid.width + skipped, f"has more than {grid.width} numbers")
    counts = rows.width - skipped
    row = np.repeat(np.arange(len(rows)), counts)
    column = np.arange(len(row)) - offsets_of(counts)[row]
    cells = rows.take((rows.first_cell[row] + skipped + column).astype(np.int32))
    filled = np.flatnonzero(~matches(cells, _NO_EDGE))
    columns = [first_row + row[filled], column[filled], _with_truths_as_numbers(cells.take(filled))]
    return Batch(columns, locate_lines(source.name, rows.line[row[filled]]))


def _with_truths_as_numbers(cells: Column) -> Column:
    if isinstance(cells, np.ndarray):
        return cells
    ones = pc.replace_substring_regex(cells, "(?i)^true$", "1")
    return pc.replace_substring_regex(ones, "(?i)^false$", "0")


def _labels(
    source: Source, names: list[str], labels: list[str], lines: list[int]
) -> tuple[Column, Column]:
    if len(names) == len(labels) and _are_rewritten_by_r(names, labels):
        labels = names
    if "" in labels or len(set(labels)) < len(labels):
        raise source.error(f"a label is empty or repeated among its columns {list_names(labels)}")
    locate = locate_lines(source.name, lines)
    side = as_ids(pa.array(names, pa.string()), locate, "label")
    refuse_cell(side, first_rows(side) != np.arange(len(side)), locate, "a second row for <>")
    return side, pa.array(labels, pa.string())

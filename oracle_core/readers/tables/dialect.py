"""A text table's dialect, from its first rows: the separator, the header and where data starts."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from oracle_core.readers.tables.printed import is_ruled, without_frame
from oracle_core.readers.tables.rows import MOST_COLUMNS, TOO_WIDE, split_block
from oracle_core.readers.tables.shapes import shape_of
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import blocks

Recognise: TypeAlias = Callable[[Sequence[str]], object]
"""Tests whether a row is a header that names the columns which the caller needs."""

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
"""In order of preference: the less often a character occurs within cells, the earlier."""
MARKS = "#%"
SAMPLE_ROWS = 200

_SAMPLE_BYTES = 1 << 19
_MOST_TITLE_ROWS = 20
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’ \xa0\u202f]*(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)


class Dialect(NamedTuple):
    separator: str
    header: list[str] | None
    first_line: int
    """The first line that may hold data."""
    width: int
    sample: list[list[str]]
    """The first rows of data."""
    is_ruled: bool = False
    """Whether lines are drawn between its rows, as psql and Markdown do."""
    has_bare_row_names: bool = False
    """Whether the header is one cell short, with no quotes to confirm that R wrote row names."""


class _Row(NamedTuple):
    line: int
    cells: list[str]
    is_marked: bool
    is_quoted: bool = False


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def sniff_dialect(source: Source, recognise: Recognise, separators: str) -> Dialect:
    """Read the first rows with each separator, and return the most plausible dialect."""
    block = first_lines(source)
    ruled = is_ruled(block)
    block = without_frame(block, ruled)
    readings = []
    if declared := re.match(rb'"?sep=([\t;|,])"?\n', block):  # Excel's hint.
        separators, block = declared[1].decode(), b"\n" + block[declared.end() :]
    for separator in separators:
        rows = split_block(block, separator, True, 1, is_last=True)[0]
        rows = rows.where(rows.width != 0)
        marked, quoted = rows.led_by(MARKS.encode()), rows.led_by(b'"')
        start = max(int(marked.argmin()) - SAMPLE_ROWS, 0) if len(rows) else 0
        sample = [
            _Row(int(rows.line[row]), rows.cells(row), bool(marked[row]), bool(quoted[row]))
            for row in range(start, min(start + 2 * SAMPLE_ROWS, len(rows)))
        ]
        dialect = _read_as(separator, sample, block, recognise)
        readings.append((_plausibility(dialect, recognise, source.suffix), dialect, rows))
    _, best, rows = max(readings, key=lambda reading: reading[0])
    rows.require(source, rows.width <= MOST_COLUMNS, TOO_WIDE)
    return best._replace(first_line=max(best.first_line, 2 if declared else 1), is_ruled=ruled)


def first_lines(source: Source) -> bytes:
    text = b""
    for block in blocks(source):
        if len(text := text + block) >= _SAMPLE_BYTES:
            break
    return text


def _read_as(separator: str, rows: list[_Row], block: bytes, recognise: Recognise) -> Dialect:
    plain = [row for row in rows if not row.is_marked] or rows
    width = _commonest_width([row.cells for row in plain])
    first_line = 1
    if _has_row_names(plain, width, separator, recognise):
        (line, names, _, is_quoted), sample = plain[0], [row.cells for row in plain[1:]]
        return Dialect(separator, ["", *names], line + 1, width, sample, False, not is_quoted)
    header = _named_header(rows, recognise, separator) or _unnamed_header(plain, width)
    if header is None and plain:
        header = _commented_header(block, separator, plain[0].line, width, recognise)
    if header is not None:
        first_line = header.line + 1
    sample = [row.cells for row in plain if row.line >= first_line][:SAMPLE_ROWS]
    if header is None:
        return Dialect(separator, None, first_line, width, sample)
    return Dialect(separator, header.cells, first_line, len(header.cells), sample)


def _commonest_width(rows: list[list[str]]) -> int:
    widths = Counter(len(cells) for cells in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _has_row_names(rows: list[_Row], width: int, separator: str, recognise: Recognise) -> bool:
    """Whether the first column holds row names with no header cell, as R's write.table saves it."""
    if len(rows) < 2 or len(rows[0].cells) != width - 1 or any(map(is_number, rows[0].cells)):
        return False
    names = [row.cells[0] for row in rows[1:] if row.cells]
    if width < 3 or len(set(names)) < len(rows) - 1:
        return False
    if all(row.is_quoted for row in rows):
        return not _recurs(rows[0].cells, [row.cells for row in rows[1:]])
    # In a comma-separated file, an extra cell more likely comes from a decimal comma.
    return separator != "," and bool(recognise(rows[0].cells)) and all(map(str.isdigit, names))


def _named_header(rows: list[_Row], recognise: Recognise, separator: str) -> _Row | None:
    for position, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if not recognise(row.cells):
            continue
        above = [other.cells for other in rows[:position] if not other.is_marked]
        below = [other.cells for other in rows[position:] if other.cells != row.cells]
        # Skip a title that happens to contain the words, such as "Distances from A to B".
        if separator == " " and below and _commonest_width(below) != len(row.cells):
            continue
        if len(row.cells) > 2 and not below and is_number(row.cells[2]):
            continue
        if _look_like_data(above, row.cells) or (below and _look_like_data(above, below[0])):
            return None
        # Skip an edge between vertices that are called, say, start and end.
        doubts = any(map(is_number, row.cells)) + _recurs(row.cells, above + below)
        if doubts <= bool(_names_above_numbers(row.cells, below)):
            return row
    return None


def _unnamed_header(rows: list[_Row], width: int) -> _Row | None:
    """A header with unknown names: a row of words above numbers, with only titles before it."""
    for position, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if any(map(is_number, row.cells)):
            return None
        if len(row.cells) < width or (width > 1 and sum(map(bool, row.cells)) == 1):
            continue
        below = [other.cells for other in rows[position:] if other.cells != row.cells]
        named = _names_above_numbers(row.cells, below)
        is_above_shapes = _holds_shapes(below[:1]) and not _holds_shapes([row.cells])
        is_proven = max(named, default=0) >= 2 or len(named) == width or is_above_shapes
        return row if is_proven and not _recurs(row.cells[:2], below) else None
    return None


def _names_above_numbers(names: list[str], rows: list[list[str]]) -> list[int]:
    """The columns in which a name stands above cells that are mostly numbers."""
    return [
        at
        for at, name in enumerate(names[:SAMPLE_ROWS])
        if name
        and not is_number(name)
        and 2 * sum(is_number(cells[at]) for cells in rows if at < len(cells)) > len(rows)
    ]


def _holds_shapes(rows: list[list[str]]) -> bool:
    """Whether some cell is a whole geometry, which a wrong separator would have cut up."""
    return any(
        shape_of(cell) and cell.count("(") == cell.count(")") for cells in rows for cell in cells
    )


def _look_like_data(rows: list[list[str]], data: list[str]) -> bool:
    """Whether rows that would be skipped as a title look like data instead."""
    shape = [is_number(cell) for cell in data]
    alike = sum(all(cells) and list(map(is_number, cells)) == shape for cells in rows)
    return alike > 1 or (alike == 1 and any(shape))


def _commented_header(
    block: bytes, separator: str, data_line: int, width: int, recognise: Recognise
) -> _Row | None:
    """A header in the last comment before the data, where SNAP and NumPy put it."""
    above = block.split(b"\n", data_line - 1)[:-1]
    comment = next((line for line in reversed(above) if line.strip()), b"")
    for way in (separator, " "):
        rows = split_block(comment.lstrip(b"#% \t") + b"\n", way, True, 1, is_last=True)[0]
        if len(rows) and len(cells := rows.cells(0)) == width and recognise(cells):
            return _Row(data_line - 1, cells, True)
    return None


def _recurs(cells: list[str], rows: list[list[str]]) -> bool:
    """Whether any word among `cells` also occurs in `rows`, as an id would and a name would not."""
    names = {cell for cell in cells if cell and not is_number(cell)}
    return any(not names.isdisjoint(other) for other in rows)


def _plausibility(dialect: Dialect, recognise: Recognise, suffix: str) -> tuple[float, ...]:
    """Higher for a reading that looks more like a table of edges."""
    rows = dialect.sample
    has_shapes = _holds_shapes(rows[:3])
    if dialect.width < 2:
        return (has_shapes, 0)
    full = [cells for cells in rows if len(cells) == dialect.width]
    is_named = dialect.header is not None and bool(recognise(dialect.header))
    return (
        has_shapes,
        1 + is_named,
        dialect.separator != " " or suffix not in (".csv", ".tsv"),
        round(len(full) / max(len(rows), 1), 1),
        any(is_number(cell) for cells in full for cell in cells[2:]),
        not {cells[0] for cells in full}.isdisjoint(cells[1] for cells in full),
    )

"""Which two columns of a table are the source and the target."""

from collections.abc import Sequence

from oracle_core.readers.tables.names import (
    end_columns,
    is_bookkeeping,
    is_relation,
    is_weight,
    place_columns,
    vertex_columns,
    words,
)
from oracle_core.readers.tables.table import Table, same_name

END_OPTIONS = "name them with --source-column and --target-column"

_RELATION_HEADERS = (("relation",), ("relationship",), ("predicate",), ("interaction",))


def is_header(cells: Sequence[str], *given: str | None) -> bool:
    """Whether a row names two ends, a relation between two, or the user's columns."""
    names = [name for name in given if name is not None and not name.isdigit()]
    is_as_given = all(any(same_name(cell, name) for cell in cells) for name in names)
    is_triple = len(cells) in (3, 4) and words(cells[1]) in _RELATION_HEADERS
    is_from_r = tuple(cells[:3]) in (("", "V1", "V2"), ("", "X1", "X2"))
    return bool(end_columns(cells) or (names and is_as_given) or is_triple or is_from_r)


def choose_ends(
    table: Table,
    source_column: str | None,
    target_column: str | None,
    taken: Sequence[int | None] = (),
) -> tuple[int, int]:
    source = table.position(source_column, "--source-column")
    target = table.position(target_column, "--target-column")
    if source is not None and target is not None:
        if source == target:
            raise table.source.error("the source and the target are the same column")
        return source, target
    pairs = [
        pair
        for pair in end_columns(table.names)
        if source in (None, pair[0]) and target in (None, pair[1])
    ]
    if len(pairs) == 1:
        return pairs[0]
    if pairs:
        listing = table.listing(sorted({position for pair in pairs for position in pair}))
        raise table.source.error(f"any of {listing} could be the ends; {END_OPTIONS}")
    if place_columns(table.names) and vertex_columns(table.names):
        raise table.source.error(
            f"has the columns {table.listing()}, like a table of vertices for --coordinates; "
            f"if two of them are ends, {END_OPTIONS}"
        )
    free = [
        at
        for at in range(len(table.names))
        if at not in (source, target, *taken) and not table.shapes(at) - {"point"}
    ]
    needed = (source is None) + (target is None)
    if table.has_header:
        free = _likeliest_ends(table, free, needed)
    if len(free) < needed or (table.has_header and len(free) > needed):
        raise table.source.error(
            f"cannot tell which of the columns {table.listing()} are the ends; {END_OPTIONS}"
        )
    return free.pop(0) if source is None else source, free[0] if target is None else target


def _likeliest_ends(table: Table, free: list[int], needed: int) -> list[int]:
    """Rule out columns, for the surest reason first, as long as enough are left."""
    names = table.names
    reasons = (
        [at for at in free if not names[at]],
        [at for at in free if is_weight(names[at])],
        [at for at in free if is_bookkeeping(names[at])],
        [at for at in free if is_relation(names[at])],
        [at for at in free if table.shapes(at)],
        [2] if len(names) == 3 and table.is_numeric(2) else [],
    )
    for ruled_out in reasons:
        rest = [at for at in free if at not in ruled_out]
        if len(rest) >= needed:
            free = rest
    return free


def has_relation_between(table: Table) -> bool:
    """Whether rows with no header read "a knows b", as triples and Cytoscape's SIF do."""
    if table.has_header or len(table.names) < 3 or table.is_numeric(1):
        return False
    first, middle, last = (set(table.sample(at)) - {""} for at in range(3))
    if not middle.isdisjoint(first) or len(table.sample(0)) < 2:
        return False
    if not table.is_numeric(2):
        return last.isdisjoint(middle) and (len(middle) < len(last) or not first.isdisjoint(last))
    # The third cell is a weight, unless it is among the sources and the second cell repeats.
    is_chain = table.is_numeric(0) and 2 * len(first & last) >= len(last)
    return is_chain and 2 * len(middle) <= len(last)

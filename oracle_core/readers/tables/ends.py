"""Which two columns of a table are the source and the target."""

from collections.abc import Sequence
from itertools import pairwise

from oracle_core.readers.tables.names import (
    are_twins,
    end_columns,
    is_bookkeeping,
    is_geometry,
    is_relation,
    is_triple_header,
    is_weight,
    place_columns,
    vertex_columns,
)
from oracle_core.readers.tables.table import Table, same_name

END_OPTIONS = "name them with --source-column and --target-column"


def is_header(cells: Sequence[str], *given: str | None) -> bool:
    """Whether a row names two ends, a relation between two, or the user's columns."""
    names = [name for name in given if name is not None and not name.isdigit()]
    is_as_given = all(any(same_name(cell, name) for cell in cells) for name in names)
    is_triple = is_triple_header(cells)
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
        if at not in (source, target, *taken) and not _is_geometry(table, at)
    ]
    needed = (source is None) + (target is None)
    if table.has_header:
        free = _likeliest_ends(table, free, needed)
    is_drawn = any(_is_geometry(table, at) for at in range(len(table.names)))
    is_last_resort = is_drawn and any(is_weight(table.names[at]) for at in free)
    if len(free) < needed or (table.has_header and len(free) > needed) or is_last_resort:
        raise table.source.error(_why_no_ends(table))
    return free.pop(0) if source is None else source, free[0] if target is None else target


def _is_geometry(table: Table, position: int) -> bool:
    """Whether a column holds geometry.

    Points count only if it is named so, since they may be ids.
    """
    return is_geometry(table.names[position]) or bool(table.shapes(position) - {"point"})


def _why_no_ends(table: Table) -> str:
    if drawn := [at for at in range(len(table.names)) if _is_geometry(table, at)]:
        return (
            f"column {table.listing(drawn[:1])} holds no lines in WKT, WKB or GeoJSON, "
            f"and no two columns are clearly ends; if there are, {END_OPTIONS}"
        )
    is_grid = table.names[:1] == [""] and all(map(table.is_numeric, range(1, len(table.names))))
    remedy = f"pass --format matrix if it is one, or {END_OPTIONS}" if is_grid else END_OPTIONS
    return f"cannot tell which of the columns {table.listing()} are the ends; {remedy}"


def _likeliest_ends(table: Table, free: list[int], needed: int) -> list[int]:
    """Rule out columns as ends, for the strongest reason first, as long as enough remain."""
    names = table.names
    if needed == 2 and is_triple_header(names) and {0, 2} <= set(free) and not is_weight(names[2]):
        return [0, 2]
    twins = [[a, b] for a, b in pairwise(free) if are_twins(names[a], names[b])]
    if needed == 2 and len(twins) == 1 and not is_bookkeeping(names[twins[0][0]]) and names[0]:
        return twins[0]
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


def has_relation_between(table: Table) -> bool | None:
    """Whether rows with no header are triples, such as "a knows b". None if that is unclear."""
    if table.has_header or len(table.names) < 3:
        return False
    first, middle, last = (set(table.sample(at)) - {""} for at in range(3))
    repeats = len(middle) < len(table.sample(1))
    if not middle.isdisjoint(first) or not last:
        return False
    if not table.is_numeric(2):
        if table.is_numeric(1) and not table.is_numeric(0):
            return None  # More likely a weight between the ends.
        is_likely = (repeats and len(middle) <= len(last)) or not first.isdisjoint(last)
        return True if is_likely else False if len(last) < len(middle) else None
    # The third column is a weight, unless it holds ids like the first and the second repeats.
    if not repeats or not all(cell.isdigit() for cell in first | last):
        return False
    if table.is_numeric(1):
        is_chain = len(last) >= 4 * len(middle) and 5 * len(first & last) >= 4 * len(last)
        return None if is_chain and middle.isdisjoint(last) else False
    return 2 * len(middle) <= len(last) or None

"""A table of turns: from one vertex, via a second, to a third, at a cost."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.graph.edges import TurnTable
from oracle_core.readers.tables.columns import as_text, matches
from oracle_core.readers.tables.delimited import DelimitedTable
from oracle_core.readers.tables.names import end_columns, is_bookkeeping, is_weight, words
from oracle_core.readers.tables.opening import open_table
from oracle_core.readers.tables.source import FileName, open_source
from oracle_core.readers.tables.table import Cells, Table

_VIA = {"via", "through", "thru"}
_BANNED = r"(?i)^(|inf|infinity|banned|closed)$"


def read_turns(path: FileName, decimal: str | None) -> TurnTable:
    """A cost that is empty or inf bans the turn, and so does a table with no costs."""
    with open_source(path) as source:
        table = open_table(source, lambda cells: _via_columns(cells) and end_columns(cells))
        if isinstance(table, DelimitedTable) and not table.has_header:
            # Where most costs are empty, most rows seem a cell shorter.
            is_short = table.dialect.separator != " " and table.dialect.width in (0, 3)
            table = DelimitedTable(source, table.dialect._replace(width=4)) if is_short else table
        corners, cost = _choose_columns(table)
        cells = Cells(table, [*corners, cost], decimal)
    costs = np.full(len(cells), np.inf)
    if cost is not None:
        text = as_text(cells[cost])
        is_banned = matches(text, _BANNED)
        numbers = cells.numbers(pc.if_else(is_banned, pa.scalar("0", text.type), text), "cost")
        costs = np.where(is_banned, np.inf, numbers)
    sources, vias, targets = (cells.ids(at, "vertex") for at in corners)
    return TurnTable(sources, vias, targets, costs, cells.locate)


def _choose_columns(table: Table) -> tuple[tuple[int, int, int], int | None]:
    names = table.names
    if not table.has_header and len(names) in (3, 4):
        return (0, 1, 2), 3 if len(names) == 4 else None
    ends, vias = end_columns(names), _via_columns(names)
    if len(ends) != 1 or len(vias) != 1:
        raise table.source.error(
            f"needs the columns from, via, to and a cost, but has {table.listing() or 'none'}"
        )
    corners = ends[0][0], vias[0], ends[0][1]
    others = [at for at, name in enumerate(names) if at not in corners and not is_bookkeeping(name)]
    named = [at for at in others if is_weight(names[at]) or "penalty" in words(names[at])]
    costs = named or [at for at in others if table.is_numeric(at)]
    if len(costs) > 1:
        raise table.source.error(f"any of {table.listing(costs)} could be the cost; keep only one")
    # A column such as `allowed` or `restriction` may say the opposite of what is assumed here.
    if costs and not named:
        table.source.warn(
            f"took the only numeric column, {table.listing(costs)}, as the cost of each turn. "
            "Name it 'cost' to confirm, or remove it to ban the turns"
        )
    elif others and not costs:
        table.source.warn(
            f"has no costs, so every turn in it was banned, whatever {table.listing(others)} says. "
            "Add an empty column named 'cost' to confirm"
        )
    return corners, costs[0] if costs else None


def _via_columns(names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if not _VIA.isdisjoint(words(name))]

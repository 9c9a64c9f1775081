"""A table of new weights, as the command line and the server both read it."""

from typing import Any

from oracle_core import Oracle
from oracle_core.tables import read_changes


def read_weights(
    table: Any, oracle: Oracle, add: bool, is_declared: bool = False, **options: Any
) -> dict[str, Any]:
    """The keywords of `Oracle.update`. On a map of times, a table could as well hold speeds, so it
    needs a header unless it `is_declared` to hold weights.
    """
    on_a_map = not is_declared and (info := oracle.info)["has_coordinates"] and info["unit"] == "s"
    return read_changes(table, known=oracle, add=add, on_a_map=on_a_map, **options) | {"add": add}

"""Neo4j's CSV export by APOC: one table with the columns of both nodes and relationships."""

from collections.abc import Sequence

from oracle_core.readers.property_graph import PropertyGraph
from oracle_core.readers.reading import Reading, ReadOptions
from oracle_core.readers.tables.columns import as_text
from oracle_core.readers.tables.opening import NO_BLANKS, open_table
from oracle_core.readers.tables.source import Source

_OWN_COLUMNS = {"_id", "_start", "_end"}


def read(source: Source, options: ReadOptions) -> Reading:
    """Every relationship has a direction, so they are arcs."""
    table = open_table(source, lambda cells: _untyped(cells).keys() >= _OWN_COLUMNS, NO_BLANKS)
    position = _untyped(table.names)
    if not position.keys() >= _OWN_COLUMNS:
        raise source.error("needs the columns _id, _start and _end, as APOC writes them")
    names = [name.partition(":")[0] for name in table.names]
    own, start, end = (position[name] for name in ("_id", "_start", "_end"))
    graph = PropertyGraph(source, counted_in=("row", "row"))
    number = 0
    for columns, _ in table.batches(range(len(names))):
        for cells in zip(*(as_text(column).to_pylist() for column in columns), strict=True):
            number += 1
            values = {name: cell for name, cell in zip(names, cells, strict=True) if cell}
            if cells[start] or cells[end]:
                properties = {
                    name: values[name] for name in values if name.lower() not in _OWN_COLUMNS
                }
                graph.add_edge((cells[start], cells[end]), True, number, properties)
            else:
                graph.add_vertex(cells[own], number, values)
    return graph.finish("neo4j", options)


def _untyped(names: Sequence[str]) -> dict[str, int]:
    """The position of each column by its name, less the type that `useTypes` adds: `cost:float`."""
    return {name.partition(":")[0].lower(): at for at, name in enumerate(names)}

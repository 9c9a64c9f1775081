"""Edges as the rows of a table: CSV, Parquet, GIS layers, and lists such as SNAP's and KONECT's."""

from dataclasses import replace
from itertools import pairwise

import pyarrow as pa

from oracle_core.errors import InputError, OracleError, shorten
from oracle_core.graph.edges import Edges
from oracle_core.readers import edge_lists
from oracle_core.readers.directions import warn_of_relations
from oracle_core.readers.edge_columns import choose_columns, is_osmnx, with_columns
from oracle_core.readers.lines import along_lines, joined_edges, warn_if_not_degrees
from oracle_core.readers.reading import Reading, ReadOptions
from oracle_core.readers.tables.ends import choose_ends, has_relation_between, is_header
from oracle_core.readers.tables.names import (
    end_columns,
    is_geometry,
    is_head,
    is_relation,
    is_triple_header,
    names_a_vertex,
    words,
)
from oracle_core.readers.tables.opening import (
    ANY_SEPARATOR,
    LAYER_FORMATS,
    NO_BLANKS,
    is_parquet,
    layer_format,
    open_table,
)
from oracle_core.readers.tables.shapes import decode_lines
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Cells, Table

_SEPARATORS_OF = {"csv": NO_BLANKS, "tsv": "\t", "edgelist": " "}
_NO_VERTEX = {"", "0", "-1", "NA", "NULL"}


def read(source: Source, options: ReadOptions) -> Reading:
    table = _open(source, options)
    preamble = edge_lists.read_preamble(source)
    reading = read_table(table, edge_lists.with_konects_weights(table, preamble, options))
    return edge_lists.apply_preamble(source, preamble, reading, options)


def read_table(table: Table, options: ReadOptions, *, holds_arcs: bool = False) -> Reading:
    geometry = table.geometry_column("line")
    ends = _choose_ends(table, options, geometry)
    relation = _relation(table, ends)
    if relation is not None and not table.has_header and options.weight_column is None:
        options = _weight_after_triples(table, options)
    columns = choose_columns(table, options, ends, geometry)
    cells = Cells(table, [*ends, geometry, *columns.positions], options.decimal)
    if not len(cells):
        raise table.source.error("holds no edges")
    origin, pieces = dict(table.description), None
    if geometry is not None and not ends:
        edges, pieces = joined_edges(cells, geometry, options, origin)
    else:
        edges = _between_ends(cells, ends, options, origin)
    if geometry is not None and ends:
        is_needed = columns.weight is None and not options.unweighted
        edges = _with_lines(edges, cells, geometry, is_needed, options, origin)
    elif geometry is None and options.coordinates is None:
        _warn_of_unread_geometry(table, ends)
    stated = True if holds_arcs or _has_row_per_arc(table) else None
    edges = with_columns(edges, cells, columns, stated, options, origin, pieces)
    if _is_bare_triple(table, options) and (*ends, columns.weight) == (0, 1, 2):
        edge_lists.warn_of_third_column(table.source, [cells[at] for at in range(3)])
    if relation is not None and options.source_column is None:
        _warn_of_relation(table, relation, edges, options)
    elif ends and options.source_column is None:
        _warn_of_head_first(table, ends, options.directed or edges.declares_arcs)
    return Reading(edges, origin)


def _open(source: Source, options: ReadOptions) -> Table:
    if options.format == "parquet" and not is_parquet(source):
        raise source.error("is not Parquet")
    if options.format in LAYER_FORMATS and layer_format(source) != options.format:
        raise source.error(f"is not {LAYER_FORMATS[options.format]}")
    given = options.source_column, options.target_column, options.weight_column
    table = open_table(
        source,
        lambda cells: is_header(cells, *given) or any(map(is_geometry, cells)),
        _SEPARATORS_OF.get(options.format or "", ANY_SEPARATOR),
        shape="line",
        layer=options.layer,
    )
    if not table.names:
        raise source.error("holds no edges")
    if len(table.names) == 1 and table.geometry_column("line") is None:
        raise source.error(
            "is in no known format: as a table it has one column, where an edge needs two, "
            "split by commas, semicolons, tabs, bars or blanks"
        )
    corner = table.sample(0)[:2]
    if not table.has_header and len(table.names) > 3 and corner[:1] == [""] and any(corner):
        raise source.error("starts with an empty cell; if it is a matrix, pass --format matrix")
    return table


def _choose_ends(table: Table, options: ReadOptions, geometry: int | None) -> tuple[int, ...]:
    """The source and target columns, or () if the lines are to be joined by their geometry."""
    given = options.source_column, options.target_column
    if geometry is None and options.tolerance is not None:
        raise table.source.error("has no lines for --tolerance to join")
    if geometry is None and options.crs is not None and options.coordinates is None:
        raise table.source.error("has no lines for --crs to place")
    if given == (None, None) and geometry is not None:
        return () if options.tolerance is not None else _ends_of_lines(table, geometry)
    is_triple = has_relation_between(table) if given == (None, None) else False
    if is_triple:
        return 0, 2
    if is_triple is None:
        _warn_of_middle_column(table, options)
    named = {"--weight-column": options.weight_column, "--length-column": options.length_column}
    taken = [table.position(name, option) for option, name in named.items()]
    ends = choose_ends(table, *given, taken=taken)
    if holding := [at for at in ends if table.shapes(at) - {"point"}]:
        raise table.source.error(
            f"column {table.listing(holding[:1])} holds geometry, not vertex ids; leave out "
            "--source-column and --target-column to join the lines where they meet"
        )
    return ends


def _warn_of_middle_column(table: Table, options: ReadOptions) -> None:
    """Warn or refuse if the second column could be either the target or a relation."""
    doubt = (
        f"if column 2, with {shorten(table.sample(1)[0])}, is not a vertex, pass "
        "--source-column 1 --target-column 3; if it is one, pass --target-column 2"
    )
    if not table.is_numeric(2) and not options.unweighted and options.weight_column is None:
        raise table.source.error(f"column 3 holds no numbers; {doubt} --unweighted")
    if options.weight_column != "2":
        table.source.warn(f"took the first two columns as the ends; {doubt}")


def _ends_of_lines(table: Table, geometry: int) -> tuple[int, ...]:
    """The source and target columns of a GIS layer, or () if it has none.

    Names alone can mislead: "from" and "to" are often cross streets, house numbers or levels.
    """
    pairs = end_columns(table.names)
    # A table made for pgRouting has empty end columns until its topology is built.
    filled = [
        pair for pair in pairs if {*table.sample(pair[0]), *table.sample(pair[1])} - _NO_VERTEX
    ]
    named = [pair for pair in filled if all(names_a_vertex(table.names[at]) for at in pair)]
    if len(named) == 1:
        return named[0]
    if named:
        return choose_ends(table, None, None)
    others = [at for at in range(len(table.names)) if at != geometry]
    neighbours = list(pairwise(others[:20]))
    return next(
        (pair for pair in filled + neighbours if _name_line_ends(table, pair, geometry)), ()
    )


def _name_line_ends(table: Table, pair: tuple[int, int], geometry: int) -> bool:
    """Whether, in the first rows, two columns name the points at which the lines start and end."""
    sources, targets = (table.sample(at) for at in pair)
    if set(sources).isdisjoint(targets) or "" in sources + targets:
        return False
    shapes = table.sample(geometry)
    try:
        (first, points, _, rows), _ = decode_lines(pa.array(shapes, pa.string()), str)
    except OracleError:
        return False
    tips = [(sources[row], *points[first[at]]) for at, row in enumerate(rows)]
    tips += [(targets[row], *points[first[at + 1] - 1]) for at, row in enumerate(rows)]
    return len(set(tips)) == len({tip[0] for tip in tips}) == len({tip[1:] for tip in tips})


def _between_ends(
    cells: Cells, ends: tuple[int, ...], options: ReadOptions, origin: dict[str, str]
) -> Edges:
    table = cells.table
    sources, targets = cells.ids(ends[0], "source"), cells.ids(ends[1], "target")
    edges = Edges(sources=sources, targets=targets, locate=cells.locate)
    origin |= {"source column": table.names[ends[0]], "target column": table.names[ends[1]]}
    if options.id_type is None:
        edge_lists.warn_of_stray_ids(table.source, edges)
    if not table.has_header and len(table.names) == 2:
        edge_lists.warn_of_count_line(table.source, edges)
    if not table.has_header and options.format is None:
        edge_lists.warn_of_small_matrix(table)
    return edges


def _with_lines(
    edges: Edges,
    cells: Cells,
    geometry: int,
    is_needed: bool,
    options: ReadOptions,
    origin: dict[str, str],
) -> Edges:
    """Add the edges' geometry. If the weights do not depend on it, a fault is only a warning."""
    source = cells.table.source
    try:
        edges, trouble = along_lines(edges, cells, geometry, options, origin)
    except OracleError as error:
        if is_needed or options.crs is not None:
            raise
        trouble = str(error)
    if is_needed and edges.lengths is None:
        raise InputError(
            f"{source.name}: not every edge has a line, whose length would be its weight; "
            "name a --weight-column, or count hops with --unweighted"
        )
    if is_needed and edges.lengths is not None:
        warn_if_not_degrees(source, edges.lengths, origin)
    if trouble is not None and options.coordinates is None:
        origin["coordinates"] = f"none: {trouble}"
        source.warn(
            f"read without its geometry: {trouble}. Join the lines by their geometry with "
            "--tolerance, or give the vertices' places with --coordinates"
        )
    return edges


def _warn_of_unread_geometry(table: Table, ends: tuple[int, ...]) -> None:
    for at, name in enumerate(table.names):
        if is_geometry(name) and at not in ends and any(table.sample(at)):
            table.source.warn(
                f"read without its geometry: column {shorten(name)} holds no lines in WKT, WKB or "
                "GeoJSON. Give the vertices' places with --coordinates"
            )


def _has_row_per_arc(table: Table) -> bool:
    """Whether this is an export of OSMnx, dodgr or Neo4j, in which each row is one arc.

    OSMnx's undirected graphs are the exception, and have the columns `from` and `to`.
    """
    if is_osmnx(table):
        return not table.has("from", "to")
    is_neo4j = any(":START_ID" in name or name == "_start" for name in table.names)
    return is_neo4j or table.has("from_id", "to_id", "d", "d_weighted")


def _is_bare_triple(table: Table, options: ReadOptions) -> bool:
    """Whether nothing says what three columns are for, and no other warning has come of that."""
    given = options.source_column, options.target_column, options.weight_column
    is_bare = not table.has_header and len(table.names) == 3 and given == (None, None, None)
    return is_bare and has_relation_between(table) is False


def _relation(table: Table, ends: tuple[int, ...]) -> int | None:
    """The relation column, if the rows are triples such as "sparrow is_a bird"."""
    if not ends:
        return None
    if not table.has_header:
        return 1 if ends == (0, 2) and not table.is_numeric(1) else None
    is_knowledge = not {"head", "subject"}.isdisjoint(words(table.names[ends[0]]))
    inner = range(len(table.names)) if is_knowledge else range(min(ends) + 1, max(ends))
    if ends == (0, 2) and is_triple_header(table.names):
        return 1
    return next((at for at in inner if is_relation(table.names[at])), None)


def _weight_after_triples(table: Table, options: ReadOptions) -> ReadOptions:
    """Take a numeric column after a triple as its weight. Text, such as N-Triples' ".", is none."""
    numeric = [at for at in range(3, len(table.names)) if table.is_numeric(at)]
    if len(numeric) > 1 or options.unweighted:
        return options
    return (
        replace(options, weight_column=str(numeric[0] + 1))
        if numeric
        else replace(options, unweighted=True)
    )


def _warn_of_relation(table: Table, relation: int, edges: Edges, options: ReadOptions) -> None:
    sample = table.sample(relation)
    if not table.has_header and table.is_numeric(2):
        table.source.warn(
            f"took column 2, with {shorten(sample[0])}, as a relation between the ends. Confirm "
            "with --source-column 1 --target-column 3, or pass --target-column 2 if it is an end"
        )
    warn_of_relations(table.source, edges, sample, options)


def _warn_of_head_first(table: Table, ends: tuple[int, ...], is_directed: bool) -> None:
    if is_directed and ends[1] < ends[0] and is_head(table.names[ends[1]]):
        tail, head = (shorten(table.names[at]) for at in ends)
        table.source.warn(
            f"arcs were taken to run from {tail} to {head}. If they run from the head, as triples "
            f"do, pass --source-column {head} --target-column {tail}; or swap those to confirm"
        )

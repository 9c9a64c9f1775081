"""Node-link JSON, as NetworkX and D3 write it, and plain arrays of edges."""

import json
from typing import Any

from oracle_core.errors import InputError, shorten
from oracle_core.readers.attributed import AttributedGraph
from oracle_core.readers.reading import Reading, ReadOptions
from oracle_core.readers.tables.names import end_columns
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import list_names
from oracle_core.readers.tables.text import whole_text


def read(source: Source, options: ReadOptions) -> Reading:
    try:
        return _read(source, _parse(source), options)
    except RecursionError as error:
        raise source.error("is nested deeper than Python's recursion limit") from error
    except UnicodeError as error:
        raise source.error("holds half of a surrogate pair, which is not text") from error


def _parse(source: Source) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            names = [name for name, _ in pairs]
            raise source.error(f"an object repeats a key among {list_names(names)}")
        return members

    # Unlike orjson, this parser keeps every digit of a long id, and takes Python's NaN.
    try:
        return json.loads(whole_text(source).rstrip().decode(), object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cause = f"is cut short or is not JSON ({error.msg}, column {error.colno})"
        raise source.error(cause, error.lineno) from error
    except ValueError as error:
        raise source.error("holds a number with thousands of digits") from error


def _read(source: Source, document: Any, options: ReadOptions) -> Reading:
    if isinstance(document, list):
        document = {"edges": document}
    keys = [key for key in ("edges", "links") if isinstance(document, dict) and key in document]
    if len(keys) != 1:
        raise source.error("is not node-link JSON, which has one array named 'edges' or 'links'")
    links, nodes = _objects(source, document, keys[0]), _objects(source, document, "nodes")
    directed = document.get("directed")
    if directed not in (None, True, False):
        raise source.error(f"'directed' is true or false, not {shorten(_text(directed))}")
    graph = AttributedGraph(source, counted_in=("node", "edge"))
    if isinstance(settings := document.get("graph"), dict):
        graph.crs = _text(settings.get("crs"))

    end_keys = _end_keys(source, links, options)
    ends = [[_id_of(link.pop(key, None)) for key in end_keys] for link in links]
    by_position = _refers_by_position(nodes, ends)
    for number, node in enumerate(nodes):
        vertex = str(number) if by_position else _text(node.get("id", node.get("name")))
        graph.add_vertex(vertex, number + 1, _attributes(node))
    for number, (link, (tail, head)) in enumerate(zip(links, ends, strict=True), 1):
        graph.add_edge((_text(tail), _text(head)), bool(directed), number, _attributes(link))
    return graph.finish("json", options, labels=("id", "name") if by_position else ())


def _objects(source: Source, document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    members = document.get(key, [])
    if key == "nodes" and isinstance(members, list):
        members = [member if isinstance(member, dict) else {"id": member} for member in members]
    if not isinstance(members, list) or not all(isinstance(member, dict) for member in members):
        raise source.error(f"'{key}' must be an array of objects")
    return members


def _end_keys(source: Source, links: list[dict[str, Any]], options: ReadOptions) -> tuple[str, str]:
    names = list(links[0]) if links else ["source", "target"]
    pairs = end_columns(names)
    usual = [names[at] for at in pairs[0]] if len(pairs) == 1 else ["source", "target"]
    keys = options.source_column or usual[0], options.target_column or usual[1]
    if links and not set(keys) <= set(names):
        raise source.error(
            f"its first edge has {list_names(names) or 'no keys'}, not {list_names(keys)}; "
            "name the ends with --source-column and --target-column"
        )
    return keys


def _id_of(end: Any) -> Any:
    """D3 replaces each end by the node itself."""
    return end.get("id") if isinstance(end, dict) else end


def _refers_by_position(nodes: list[dict[str, Any]], ends: list[list[Any]]) -> bool:
    """Older D3 and NetworkX give an end as a position in the array of nodes."""
    if not all(type(end) is int for pair in ends for end in pair):
        return False
    ids = [node.get("id") for node in nodes]
    return all(own is None or (isinstance(own, str) and not own.isdigit()) for own in ids)


def _attributes(members: dict[str, Any]) -> dict[str, str]:
    """Graphology and Cytoscape keep them one level down."""
    for key in ("attributes", "data"):
        if isinstance(members.get(key), dict):
            members = members[key] | members
    return {name: _text(value) for name, value in members.items()}


def _text(value: Any) -> str:
    """An array was a tuple, such as a grid's (row, column)."""
    return "" if value is None else str(tuple(value) if isinstance(value, list) else value)

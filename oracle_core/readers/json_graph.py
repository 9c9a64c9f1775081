"""Graphs in JSON: node-link as NetworkX and D3 write it, Cytoscape's, Graphology's, the JSON Graph
Format, Neo4j's export, and plain edges in an array or one to a line."""

import json
import re
from typing import Any, NamedTuple

from oracle_core.errors import InputError, shorten
from oracle_core.readers.conventions import Convention, convention_of
from oracle_core.readers.property_graph import PropertyGraph
from oracle_core.readers.reading import Reading, ReadOptions
from oracle_core.readers.tables.names import end_columns
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import list_names
from oracle_core.readers.tables.text import whole_text

_NESTED_ATTRIBUTES = ("attributes", "data", "properties", "metadata")
_TYPES = {"directed": True, "digraph": True, "mixed": True, "undirected": False}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_NOT_A_GRAPH = "is not node-link JSON, which has one array named 'edges' or 'links'"


class _Elements(NamedTuple):
    nodes: list[dict[str, Any]]
    links: list[dict[str, Any]]
    directed: bool | None
    """The default for edges that do not state their own direction."""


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
    text, line = whole_text(source).rstrip().decode(), 0
    try:
        if not re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):
            return json.loads(text, object_pairs_hook=without_repeats)
        documents, decoder = [], json.JSONDecoder(object_pairs_hook=without_repeats)
        for row in text.split("\n"):
            documents += [decoder.decode(row)] if row.strip() else []
            line += 1
        return documents
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cause = f"is cut short or is not JSON ({error.msg}, column {error.colno})"
        raise source.error(cause, line + error.lineno) from error
    except ValueError as error:
        raise source.error("holds a number with thousands of digits") from error


def _read(source: Source, document: Any, options: ReadOptions) -> Reading:
    nodes, links, directed = _elements(source, document)
    graph = PropertyGraph(source, counted_in=("node", "edge"))
    if isinstance(document, dict) and isinstance(settings := document.get("graph"), dict):
        graph.crs = _text(settings.get("crs"))
    end_keys = _end_keys(source, links, options)
    ends = [[_id_of(link.pop(key, None)) for key in end_keys] for link in links]
    by_position = _refers_by_position(nodes, ends)
    for number, node in enumerate(nodes):
        vertex = str(number) if by_position else _text(_own_id(node))
        graph.add_vertex(vertex, number + 1, _attributes(node))
    for number, (link, (tail, head)) in enumerate(zip(links, ends, strict=True), 1):
        graph.add_edge((_text(tail), _text(head)), directed, number, _attributes(link))
    return graph.finish("json", options, labels=("id", "name") if by_position else ())


def _elements(source: Source, document: Any) -> _Elements:
    if isinstance(document, list):
        return _split_elements(_objects(source, document, "edges"), None)
    if not isinstance(document, dict):
        raise source.error(_NOT_A_GRAPH)
    directed = _direction(source, document)
    if isinstance(elements := document.get("elements"), list):
        if "osm3s" in document or "openstreetmap" in _text(document.get("copyright")).lower():
            raise source.error("is OpenStreetMap's JSON; download XML instead, with [out:xml]")
        return _split_elements(_objects(source, elements, "elements"), directed)
    if len(keys := [key for key in ("edges", "links", "rels") if key in document]) == 1:
        nodes = document.get("nodes", [])
        if isinstance(nodes, dict):
            nodes = [
                (node if isinstance(node, dict) else {}) | {"id": own}
                for own, node in nodes.items()
            ]
        elif isinstance(nodes, list):
            nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
            # Graphology's key is the id, whatever the attributes below it are called.
            nodes = [
                node | {"id": node["key"]} if _is_graphologys(node) else node for node in nodes
            ]
        links = document[keys[0]]
        if isinstance(links, list) and all(
            isinstance(link, list) and len(link) in (2, 3) for link in links
        ):
            links = [
                dict(zip(("source", "target", "weight"), link, strict=False)) for link in links
            ]
        links = _objects(source, links, keys[0])
        return _Elements(_objects(source, nodes, "nodes"), links, keys == ["rels"] or directed)
    if isinstance(elements, dict):
        return _elements(source, {"directed": directed, "edges": []} | elements)
    if not keys and isinstance(inner := document.get("graph"), dict):
        # The JSON Graph Format is directed by default.
        return _elements(source, inner | {"directed": directed is not False})
    raise source.error(_NOT_A_GRAPH)


def _direction(source: Source, document: dict[str, Any]) -> bool | None:
    """Whether the document says it is directed, as `directed` or `type`, at most one level down."""
    holders = [document, *(document.get(key) for key in ("graph", "options", "attributes"))]
    settings = [item for holder in holders if isinstance(holder, dict) for item in holder.items()]
    for key, value in settings:
        convention, text = convention_of(key, []), _text(value).lower()
        if convention in (Convention.DIRECTED, Convention.UNDIRECTED) and value is not None:
            if text not in _BOOLEANS:
                raise source.error(f"{shorten(key)} is true or false, not {shorten(text)}")
            return _BOOLEANS[text] == (convention is Convention.DIRECTED)
        if key.lower() in ("type", "edgedefault", "defaultedgetype") and text in _TYPES:
            return _TYPES[text]
    nodes = document.get("nodes")
    # Graphology's graphs are mixed unless they say otherwise.
    return True if isinstance(nodes, list) and nodes and _is_graphologys(nodes[0]) else None


def _is_graphologys(node: Any) -> bool:
    return isinstance(node, dict) and node.keys() - {"attributes"} == {"key"}


def _split_elements(elements: list[dict[str, Any]], directed: bool | None) -> _Elements:
    """Separate the nodes from the edges, which Cytoscape.js and Neo4j put in one list."""
    if any(element.get("type") == "relationship" and "start" in element for element in elements):
        is_node = [element.get("type") == "node" for element in elements]
        directed = True
    else:
        is_node = [element.keys() & {"id", "source", "target"} == {"id"} for element in elements]
        if all(is_node) or not any("source" in element for element in elements):
            return _Elements([], elements, directed)
    nodes = [element for element, flag in zip(elements, is_node, strict=True) if flag]
    links = [element for element, flag in zip(elements, is_node, strict=True) if not flag]
    return _Elements(nodes, links, directed)


def _objects(source: Source, members: Any, key: str) -> list[dict[str, Any]]:
    """Check an array of objects, and flatten attributes that are nested under a key like "data"."""
    if not isinstance(members, list) or not all(isinstance(member, dict) for member in members):
        raise source.error(f"'{key}' must be an array of objects")
    flat = []
    for member in members:
        for nest in _NESTED_ATTRIBUTES:
            if isinstance(member.get(nest), dict):
                member = member.pop(nest) | member
        flat.append(member)
    return flat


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
    """The id of an edge's end. D3 and Neo4j give the whole node object instead."""
    return end.get("id") if isinstance(end, dict) else end


def _own_id(node: dict[str, Any]) -> Any:
    return node.get("id", node.get("key", node.get("name")))


def _refers_by_position(nodes: list[dict[str, Any]], ends: list[list[Any]]) -> bool:
    """Whether edges name their ends by position in the node array, as older D3 and NetworkX do."""
    if not all(type(end) is int for pair in ends for end in pair):
        return False
    ids = [node.get("id", node.get("key")) for node in nodes]
    return all(own is None or (isinstance(own, str) and not own.isdigit()) for own in ids)


def _attributes(members: dict[str, Any]) -> dict[str, str]:
    return {name: _text(value) for name, value in members.items()}


def _text(value: Any) -> str:
    """A JSON value as text. An array is written as the tuple it was, such as (row, column)."""
    return "" if value is None else str(tuple(value) if isinstance(value, list) else value)

"""NetworkX's default edge list, which ends each line with a dict: a b {'weight': 3}."""

import re

from oracle_core.readers.property_graph import PropertyGraph
from oracle_core.readers.reading import Reading, ReadOptions
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import numbered_lines

_STRING = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_TOKEN = re.compile(rf"""{_STRING}|[][(){{}},:]|[^][(){{}},:'"]++""")
_SIMPLE = re.compile(r"(?:'(\w+)': ([-+.\w]+))?")
_NUMPY_SCALAR = re.compile(r"np\.\w+\((.*)\)")
_TUPLES = re.compile(r"(\([^()]*\))\W(\([^()]*\))")


def read(source: Source, options: ReadOptions) -> Reading:
    graph = PropertyGraph(source)
    for number, line in numbered_lines(source):
        ends, brace, rest = line.strip().partition("{")
        if not ends and not brace:
            continue
        if ends.startswith("#") and (not brace or ends.startswith("# ")):
            continue
        rest = rest.rstrip() if rest.endswith("}") else rest.rpartition("#")[0].rstrip()
        pair = _split_ends(ends)
        if not rest.endswith("}") or len(pair) != 2:
            raise source.error("expected two ids and a dict, as in: a b {'weight': 3}", number)
        graph.add_edge((pair[0], pair[1]), None, number, _attributes(rest[:-1]))
    return graph.finish("networkx", options)


def _split_ends(text: str) -> list[str]:
    """Split the two ids before the dict. The character just before the dict is the separator."""
    separator = text.rstrip(" ")[-1:] or " "
    ends = text.strip().removesuffix(separator) if separator in ",;|" else text.strip()
    if tuples := _TUPLES.fullmatch(ends):
        return list(tuples.groups())
    return [end.strip() for end in ends.split(separator if separator in ",;|\t" else None)]


def _attributes(text: str) -> dict[str, str]:
    """Parse a dict's text without evaluating it, since a value can be the repr of any object."""
    if simple := _SIMPLE.fullmatch(text):
        return {simple[1]: simple[2]} if text else {}
    attributes = {}
    key, depth = "", 0
    pending: list[str] = []
    for token in [*_TOKEN.findall(text), ","]:
        if depth == 0 and token in (":", ","):
            item, pending = "".join(pending).strip().strip("'\""), []
            if token == ":":
                key = item
            else:
                attributes[key] = scalar[1] if (scalar := _NUMPY_SCALAR.fullmatch(item)) else item
        else:
            depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
            pending.append(token)
    return attributes

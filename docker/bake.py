"""Compile the kernels of common files into the image, by building and warming one of each kind.

A kernel is compiled for the widths of the arrays that it reads: weights and distances that fit a
byte or 32 bits, hubs of 16 bits or, past 65,536 vertices, of 32, and ids as text or as integers.
"""

import itertools
import tempfile
from pathlib import Path

import numpy as np

from oracle_core import Graph, Oracle, build, example_graph, read_graph
from service.app import all_queries
from service.served import Served, warm_up


def warm(oracle: Oracle, folder: Path) -> None:
    oracle.save(folder / "baked.oracle")
    warm_up(all_queries(Served(Oracle.open(folder / "baked.oracle"))))


def network(count: int, heaviest: int, directed: bool = False) -> Graph:
    """A shallow tree with some cycles, which is quick to build at any size."""
    rng = np.random.default_rng(0)
    children = np.arange(1, count)
    tail, head = np.hstack([[children, children // 4], rng.integers(count, size=(2, 200))])
    if directed:
        tail, head = np.hstack([[tail, head], [head, tail]])
    weights = rng.integers(1, heaviest + 1, len(tail))
    return Graph.from_edges(tail, head, weights, directed=directed)


def read(text: str, folder: Path, **options: str) -> Graph:
    (folder / "graph").write_text(text)
    return read_graph(folder / "graph", **options)


def streets() -> str:
    """An OpenStreetMap grid, with one-way streets."""
    cells = np.arange(1, 101).reshape(10, 10)
    nodes = [f'<node id="{n}" lon="{n % 10 / 100}" lat="{n // 10 / 100}"/>' for n in cells.flat]
    ways = []
    for number, line in enumerate([*cells, *cells.T], 1):
        tags = {"highway": "residential", "oneway": "yes" if number == 5 else "no"}
        parts = [f'<nd ref="{n}"/>' for n in line]
        parts += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        ways.append(f'<way id="{number}">{"".join(parts)}</way>')
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(nodes + ways)}</osm>'


def bake(folder: Path) -> None:
    warm(build(example_graph()), folder)
    for count, heaviest in itertools.product((300, 70_000), (1, 200, 100_000)):
        warm(build(network(count, heaviest)), folder)
        warm(build(network(count, heaviest, directed=True)), folder)
        warm(build(network(count, heaviest), label_budget=1), folder)
    for profile in "car", "foot":
        warm(build(read(streets(), folder, profile=profile)), folder)
    for text in "source,target,weight\na,b,1.5\n", "1 2 3\n", "p sp 2 2\na 1 2 3\na 2 1 3\n":
        warm(build(read(text, folder)), folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        bake(Path(name))

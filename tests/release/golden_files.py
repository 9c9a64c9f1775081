"""The graphs of the golden files. `python -m tests.release.golden_files` writes those missing.

Nothing here draws on a random generator, whose output a later NumPy may change.
"""

import tempfile
from pathlib import Path

import numpy as np

from oracle_core import Graph, build, read_graph
from oracle_core.contents import open_contents
from tests.support.families import Sample

FOLDER = Path(__file__).parent / "golden"
COUNT = 48


def _sample(name, pairs, directed=False, scale=1):
    tail, head = np.array(pairs).T
    return Sample(name, COUNT, tail, head, (tail * 7 + head * 13) % 11 * scale, directed)


_RING = [(v, (v + 1) % 40) for v in range(40)]
_REST = [(3, 40), (40, 41), (17, 42), (43, 44), (44, 45)]
_CHORDS = [(v, (v * v + 5) % 40) for v in range(40)]

GOLDEN = {
    "city": _sample("city", [*_RING, (0, 9), (20, 29), *_REST], scale=100),
    "one-way": _sample("one-way", [*_RING, (9, 0), (29, 20), (40, 3), *_REST], directed=True),
    "live": _sample("live", [*_RING, (0, 9), (20, 29), *_REST], scale=10**9 + 1),
    "live-one-way": _sample("live", _RING + _CHORDS + _REST, directed=True),
    "searched": _sample("searched", _RING + _CHORDS + _REST, directed=True),
    "thinned": _sample("thinned", _RING + _CHORDS + _REST, scale=10**11 + 1),
}
OPTIONS = {
    "searched": {"label_budget": 3},
    "live": {"live": True, "label_budget": 3},
    "live-one-way": {"live": True},
    "city": {},
    "one-way": {},
    "thinned": {"label_budget": 3, "bunches": True, "k": 2},
}
IDS = {
    "city": np.arange(COUNT),
    "live": np.arange(COUNT),
    "live-one-way": np.arange(COUNT),
    "searched": np.arange(COUNT),
    "one-way": np.arange(COUNT) ** 9 - 5,
    "thinned": np.array([f"São Paulo/{'x' * (v % 9)}{v:03}" for v in range(COUNT)], object),
}
POINTS = np.stack([1.5 + np.arange(COUNT) % 8 / 1000, 42.5 + np.arange(COUNT) // 8 / 1000], axis=1)


def lengths_of(sample):
    return sample.sources + 1


def build_golden(name):
    sample, ids = GOLDEN[name], IDS[name]
    extras = (
        {"lengths": lengths_of(sample), "coordinates": POINTS} if name in ("city", "live") else {}
    )
    ends = ids[sample.sources], ids[sample.targets]
    graph = Graph.from_edges(
        *ends, sample.weights, vertices=ids, directed=sample.directed, **extras
    )
    return build(graph, **OPTIONS[name])


def build_crossing():
    """Main Street runs from 1 over 2 to 3, and Side Street from 2 to 4 and round to 3.

    No left turn leads from 1 into Side Street.
    """
    points = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (1, 1)}
    ways = {10: ("Main", [1, 2]), 11: ("Main", [2, 3]), 12: ("Side", [2, 4]), 13: ("Side", [4, 3])}
    lines = [f'<node id="{n}" lon="{x / 1000}" lat="{y / 1000}"/>' for n, (x, y) in points.items()]
    for way, (name, nodes) in ways.items():
        lines += f'<way id="{way}">', *(f'<nd ref="{node}"/>' for node in nodes)
        lines.append(f'<tag k="highway" v="residential"/><tag k="name" v="{name} Street"/></way>')
    lines += (
        '<relation id="1"><member type="way" ref="10" role="from"/>',
        '<member type="node" ref="2" role="via"/><member type="way" ref="12" role="to"/>',
        '<tag k="type" v="restriction"/><tag k="restriction" v="no_left_turn"/></relation>',
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "crossing.osm"
        path.write_text("\n".join(['<osm version="0.6">', *lines, "</osm>"]))
        return build(read_graph(path), live=True)


def layout_of(contents):
    """The versions of a file's sections, in their order: what makes one file unlike another."""
    return "".join(str(section.version) for section in contents.container.sections.values())


if __name__ == "__main__":
    for name in [*GOLDEN, "crossing"]:
        oracle = build_golden(name) if name in GOLDEN else build_crossing()
        path = FOLDER / f"{name}.{layout_of(oracle._contents)}.oracle"
        if not path.exists():
            oracle.save(path)
        print(path.name, *open_contents(path).container.sections)

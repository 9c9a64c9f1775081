"""Random graphs with schedules, each with a model to hold its answers against."""

import itertools
from datetime import datetime, timedelta
from math import inf

import numpy as np
import pytest

from oracle_core import Oracle, build, read_graph
from tests.support.model import Model, Spot, arcs_of
from tests.support.timed_model import DAY, WEEK, TimedModel

COUNT = 14
MONDAY = datetime(2026, 3, 2)
EVERYONE = list(range(COUNT))


def close(expected):
    return pytest.approx(np.array(expected, float), abs=1e-4)


def when(seconds):
    return MONDAY + timedelta(seconds=seconds)


class Scene:
    """By its seed a graph is undirected, directed, or has turns. Some edges are parallel."""

    count = COUNT

    def __init__(self, seed, options, folder):
        rng, directed = np.random.default_rng(seed), seed % 3 > 0
        ends, everyone = self._ends(rng, directed), list(range(self.count))
        weights = rng.choice([0, 30, 60, 95.5, 200, 420], len(ends)).tolist()
        lengths = dict(enumerate(rng.integers(1, 9, len(ends)).tolist()))
        turns = {
            (a, b, c): [inf, 7, 40][rng.integers(3)]
            for (a, b), (via, c) in itertools.product(ends * (seed % 3 == 2), ends)
            if b == via and rng.random() < 0.3
        }
        arcs = {a: weights[r] for r, pair in enumerate(ends) for a in arcs_of(r, *pair, directed)}
        windows = {
            row: self._windows(rng, weights[row]) for row in range(len(ends)) if rng.random() < 0.6
        }
        self.timed = TimedModel(Model(self.count, directed, ends, arcs, turns), windows, lengths)
        # Around the windows of a Monday morning, and around the end of the week.
        self.times = [*(7 * 3600 + rng.integers(-600, 1500, 4)).tolist(), WEEK - 400, 3 * DAY]

        self.points = 0.01 * rng.random((self.count, 2))
        rows = (f"{a},{b},{weights[r]},{lengths[r]}\n" for r, (a, b) in enumerate(ends))
        tables = {
            "edges": "source,target,weight,metres\n" + "".join(rows),
            "coordinates": "id,lon,lat\n"
            + "".join(f"{v},{x:.7f},{y:.7f}\n" for v, (x, y) in enumerate(self.points)),
            "schedule": self.timed.table(),
        }
        if turns:
            rules = (f"{a},{b},{c},{cost}\n" for (a, b, c), cost in turns.items())
            tables["turns"] = "from,via,to,cost\n" + "".join(rules)
        paths = {name: folder / f"{name}.csv" for name in tables}
        for name, text in tables.items():
            paths[name].write_text(text)
        columns = {"weight_column": "weight", "length_column": "metres"}
        graph = read_graph(paths.pop("edges"), directed=directed, **columns, **paths)
        build(graph, threads=1, **options).save(folder / "timed.oracle")
        self.oracle = Oracle.open(folder / "timed.oracle")
        self.points = self.oracle.coordinates(everyone)

    @staticmethod
    def _ends(rng, directed):
        ends = [(v, (v + 1) % COUNT) for v in EVERYONE]
        ends += [(a, b) for a, b in rng.integers(COUNT, size=(12, 2)).tolist() if a != b]
        return ends + [pair[::-1] for pair in ends[: 16 if directed else 2]] + ends[2:5]

    @staticmethod
    def _windows(rng, usual):
        first, second, third = (7 * 3600 + 60 * np.sort(rng.choice(25, 3, False))).tolist()
        slower, other = 3 * usual + 10, [usual / 2, 0, inf, 777][rng.integers(4)]
        night = [6], DAY - 60 * int(rng.integers(1, 9)), 60 * int(rng.integers(1, 9)), slower
        return [(range(5), first, second, slower), ([0, 5], second, third, other), night]

    def places(self):
        """Two each on two roads, which have no parallel edge."""
        roads = {}
        for arc in self.timed.model.arcs():
            roads.setdefault(frozenset(arc[1:]), []).append(arc)
        plain = [arcs for arcs in roads.values() if len({arc[1:] for arc in arcs}) == len(arcs)]
        for arcs, share in itertools.product(plain[:2], (0.25, 0.625)):
            start, end = self.points[[arcs[0].tail, arcs[0].head]]
            (place,) = self.oracle.locate(*(start + share * (end - start)), anywhere=True)
            yield Spot({arc: share if arc == arcs[0] else 1 - share for arc in arcs}), place

    def matrix(self, time, timed=None, by_length=False):
        return [(timed or self.timed).durations(v, EVERYONE, time, by_length) for v in EVERYONE]

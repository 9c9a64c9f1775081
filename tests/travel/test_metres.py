"""Ranges in metres on a graph of times."""

import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph

from oracle_core import ArgumentError, build, read_graph
from tests.support.maps import at, locate, map_oracle, restriction, town

COUNT = 30
IN_METRES = {"along": "length", "minimize": "length"}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("options", [{}, {"live": True}])
def test_within_finds_what_scipy_does_by_the_lengths(tmp_path, directed, options):
    rng = np.random.default_rng(int(directed))
    ends = [(v, (v + 1) % COUNT) for v in range(COUNT)] + rng.integers(COUNT, size=(40, 2)).tolist()
    seconds, metres = rng.integers(50, size=len(ends)), rng.integers(1, 400, len(ends)) / 4
    rows = (f"{a},{b},{s},{m}" for (a, b), s, m in zip(ends, seconds, metres, strict=True))
    (path := tmp_path / "roads.csv").write_text("\n".join(["from,to,time,length", *rows]))
    graph = read_graph(path, weight_column="time", length_column="length", directed=directed)
    whole = build(graph, **options)
    closed = whole.update(edges=[3, 33], weights=[np.inf] * 2, layer="works")
    for oracle, gone in (whole, []), (closed, [3, 33]), (whole.without(rows=[5, 40]), [5, 40]):
        lengths = np.full((COUNT, COUNT), np.inf)
        np.minimum.at(lengths, tuple(np.delete(ends, gone, 0).T), np.delete(metres, gone))
        for source, truth in enumerate(csgraph.dijkstra(lengths, directed, indices=range(6))):
            found = oracle.within([source], 100, **IN_METRES)
            assert sorted(found.vertices) == np.flatnonzero(truth <= 100).tolist()
            assert found.distances.tolist() == truth[found.vertices].tolist()


def test_on_a_map_turns_cost_nothing_but_stay_banned(tmp_path):
    ban = restriction(1, "from:w1112 via:n12 to:w1222", "restriction=no_left_turn")
    oracle = map_oracle(tmp_path, *town({1213: "highway=primary", 1112: "oneway=yes"}), ban)
    start = locate(oracle, (150, 0))
    found = oracle.within(start, 460, **IN_METRES)
    assert found.vertices[:2].tolist() == [12, 13]
    assert found.distances == pytest.approx([50, 250, 450, 450], abs=0.1)
    assert 22 not in found.vertices
    area = shapely.geometry.shape(oracle.isochrone(start[0], 350, **IN_METRES))
    points = at(490, 0), at(400, 90), at(540, 0), at(400, 140), at(200, 100)
    assert shapely.intersects_xy(area, *np.transpose(points)).tolist() == [True] * 2 + [False] * 3
    for wrong in {}, {"minimize": "length", "depart_at": "2027-01-04T08:00"}:
        with pytest.raises(ArgumentError, match="needs minimize"):
            oracle.within(start, 460, along="length", **wrong)

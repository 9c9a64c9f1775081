import itertools

import numpy as np
import pytest
from routingpy.utils import decode_polyline5, decode_polyline6

from oracle_core import ArgumentError, build, read_graph
from oracle_core.maps import decode_polyline, encode_polyline, simplified
from oracle_core.maps.simplify import PIXELS
from tests.support.families import SHAPES, sample
from tests.support.places import fast_detour, metres_apart, placed_sample

BENT = [(1.5, 42.5), (1.5001, 42.5001), (1.5002, 42.4999), (1.5003, 42.5001), (1.5004, 42.5)]


def _one_way_map(path, tags):
    nodes = [f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in enumerate(BENT, 1)]
    refs = [f'<nd ref="{n}"/>' for n in range(1, 6)]
    marks = [f'<tag k="{k}" v="{v}"/>' for k, v in ({"highway": "primary"} | tags).items()]
    parts = ['<osm version="0.6">', *nodes, '<way id="1">', *refs, *marks, "</way></osm>"]
    path.write_text("\n".join(parts))
    return path


@pytest.mark.parametrize("directed", [None, False, True])
@pytest.mark.parametrize(
    "tags", [{}, {"oneway": "yes"}, {"oneway": "-1"}, {"maxspeed:forward": "20"}]
)
def test_a_route_follows_the_bends_in_each_direction(tmp_path, tags, directed):
    oracle = build(read_graph(_one_way_map(tmp_path / "bent.osm", tags), directed=directed))
    assert oracle.ids.tolist() == [1, 5]
    for ends, line, closed_by in ((1, 5), BENT, "-1"), ((5, 1), BENT[::-1], "yes"):
        is_closed = tags.get("oneway") == closed_by and directed is not False
        drawn = oracle.route(*ends).coordinates
        assert list(map(tuple, drawn.tolist())) == ([] if is_closed else line)
    assert oracle.route(5, 5).coordinates.tolist() == [list(BENT[-1])]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("monaco.osm.pbf", {"profile": "car"}),
        ("monaco.osm.pbf", {"profile": "foot"}),
        ("osmnx-West-Oakland.graphml", {"weight_column": "length"}),
    ],
)
def test_a_real_route_is_drawn_as_long_as_it_is(shared_data, name, options):
    oracle = build(read_graph(next(shared_data.rglob(name)), **options))
    routes = [oracle.route(*ends) for ends in np.random.default_rng(0).choice(oracle.ids, (60, 2))]
    routes = [route for route in routes if len(route.vertices) > 1]
    assert sum(len(route.coordinates) > len(route.vertices) for route in routes) > 20
    for route in routes:
        drawn = metres_apart(route.coordinates[:-1], route.coordinates[1:]).trace()
        assert drawn == pytest.approx(route.length or route.distance, abs=0.2)


def test_length_is_along_the_fastest_path():
    oracle = fast_detour()
    route = oracle.route("a", "c")
    assert (route.distance, route.length, len(route.coordinates)) == (2, 100, 3)
    assert oracle.matrix(["a", "c"], along="length").tolist() == [[0, 100], [100, 0]]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_lengths_in_a_matrix_are_those_of_the_routes_even_among_ties(shape, directed):
    for weights in "unit", "zeros":
        oracle, _ = placed_sample(sample(shape, weights, 25, directed=directed))
        lengths = oracle.matrix(range(25), along="length")
        for source, target in itertools.product(range(25), repeat=2):
            assert lengths[source, target] == oracle.route(source, target).length


def test_the_published_polyline():
    line, text = (
        [[-120.2, 38.5], [-120.95, 40.7], [-126.453, 43.252]],
        "_p~iF~ps|U_ulLnnqC_mqNvxq`@",
    )
    assert encode_polyline(np.array(line), 5) == text
    assert decode_polyline(text, 5).tolist() == line


@pytest.mark.parametrize(("decimals", "read"), [(5, decode_polyline5), (6, decode_polyline6)])
def test_polylines_are_read_back_by_another_decoder_and_by_ours(decimals, read):
    random = np.random.default_rng(0)
    line = random.uniform((-180, -90), (180, 90), (300, 2)) / 10.0 ** random.integers(
        8, size=(300, 1)
    )
    line = np.vstack([line, [(180, 90), (-180, -90), (180, 90), (180, 90)]])
    text = encode_polyline(line, decimals)
    np.testing.assert_allclose(read(text), line, rtol=0, atol=0.501 / 10**decimals)
    np.testing.assert_allclose(decode_polyline(text, decimals), read(text), rtol=0, atol=1e-12)


@pytest.mark.parametrize("text", ["", "?", "_p~iF~ps|", "_p~iF", "a b", "é?", "~" * 20 + "??"])
def test_a_broken_polyline_is_refused(text):
    with pytest.raises(ArgumentError, match="polyline"):
        decode_polyline(text, 5)


@pytest.mark.parametrize("start", [(1.5, 42.5), (180, -17), (20, 80)])
@pytest.mark.parametrize("closed", [False, True])
def test_an_outline_stays_within_a_pixel_and_keeps_its_fixed_points(start, closed):
    heading = np.random.default_rng(0).normal(0, 0.1, 2000).cumsum()
    walk = np.c_[np.cos(heading), np.sin(heading)].cumsum(axis=0) * 1e-4
    walk = np.vstack([walk, walk[-2::-1]]) if closed else walk
    line = walk - walk[0] + start
    plane = line * (np.cos(np.radians(start[1])), 1)
    line[:, 0] -= 360 * (line[:, 0] > 180)
    remaining = iter(enumerate(line.tolist()))
    kept = [next(i for i, p in remaining if p == q) for q in simplified(line, [700, 701]).tolist()]
    assert {0, 700, 701, len(line) - 1} <= set(kept)
    assert len(kept) < len(line) / 4
    for first, last in itertools.pairwise(kept):
        offsets = plane[first : last + 1] - plane[first]
        share = np.clip(offsets @ offsets[-1] / (offsets[-1] @ offsets[-1]), 0, 1)
        gaps = np.linalg.norm(offsets - share[:, None] * offsets[-1], axis=1)
        assert gaps.max() <= np.ptp(plane, axis=0).max() / PIXELS

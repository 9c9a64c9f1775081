import numpy as np
import pytest

from oracle_core import ArgumentError, Graph, MethodUnavailableError, Oracle, build
from oracle_core.base.arrays import INFINITY, NONE
from oracle_core.indexes.geo.snap import metres_between, nearest_vertices
from tests.support.families import sample
from tests.support.places import metres_apart, placed_oracle, placed_sample, street_with_stub


def _wrapped(lon):
    return (lon + 180) % 360 - 180


REGIONS = {
    "town": lambda r, n: r.uniform((1.5, 42.5), (1.52, 42.51), (n, 2)),
    "globe": lambda r, n: r.uniform((-180, -90), (180, 90), (n, 2)),
    "antimeridian": lambda r, n: np.c_[_wrapped(r.normal(180, 0.01, n)), r.normal(-17, 0.01, n)],
    "north pole": lambda r, n: r.uniform((-180, 89.99), (180, 90), (n, 2)),
    "south pole": lambda r, n: r.uniform((-180, -90), (180, -89), (n, 2)),
    "one meridian": lambda r, n: r.uniform((5, -80), (5, 80), (n, 2)),
    "few places": lambda r, n: r.integers(3, size=(n, 2)) / 100,
}
EXTREMES = [(180, -17), (-180, -17), (0, 90), (77, 90), (180, -90), (0, 0), (-178.5, -42.5)]


def _path_through(points):
    edges = [(v, v + 1, 1) for v in range(len(points) - 1)] or [(0, 0, 1)]
    return placed_oracle(dict(enumerate(points)), edges)


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("count", [1, 8, 9, 65, 600])
def test_snapping_agrees_with_brute_force(region, count):
    random = np.random.default_rng(count)
    places = REGIONS[region](random, count)
    asked = np.vstack([REGIONS[region](random, 60), REGIONS["globe"](random, 20), EXTREMES])
    antipodes = np.c_[_wrapped(places[:5, 0] + 180), -places[:5, 1]]
    asked = np.vstack([asked, places[:5], antipodes])
    oracle, truth = _path_through(places), metres_apart(asked, places)
    # The haversine loses digits only next to the antipode.
    close = {"rtol": 2e-8, "atol": 1e-6}

    snapped = oracle.snap(*asked.T, None)
    np.testing.assert_allclose(snapped.distances, truth.min(axis=1), **close)
    chosen = truth[np.arange(len(asked)), snapped.vertices]
    np.testing.assert_allclose(chosen, truth.min(axis=1), **close)

    vertices, metres = nearest_vertices(oracle._contents.geography, asked, 10, False)
    found = min(count, 10)
    np.testing.assert_allclose(metres[:, :found], np.sort(truth)[:, :found], **close)
    assert all(len(set(row[:found])) == found for row in vertices.tolist())
    assert (vertices[:, found:] == NONE).all()
    assert (metres[:, found:] == np.inf).all()
    np.testing.assert_allclose(metres_between(asked, places[snapped.vertices]), chosen, **close)


def test_a_degree_of_the_equator_is_111_195_metres():
    snapped = _path_through([(179.5, 0), (170, 0)]).snap(-179.5, 0, None)
    assert (snapped.vertices.tolist(), round(snapped.distances[0])) == ([0], 111_195)


def test_a_tie_goes_the_same_way_alone_in_company_and_from_the_file(tmp_path):
    grid = np.stack(np.divmod(np.arange(400) % 200, 20), axis=1) / 64
    oracle, asked = _path_through(grid), np.vstack([grid, grid + np.array([1 / 128, 0])])
    oracle.save(tmp_path / "grid.oracle")
    together = oracle.snap(*asked.T).vertices.tolist()
    assert [oracle.snap(*point).vertices[0] for point in asked] == together
    many = Oracle.open(tmp_path / "grid.oracle").snap(*np.tile(asked, (25, 1)).T, threads=2)
    assert many.vertices.tolist() == together * 25
    first_of_many = nearest_vertices(oracle._contents.geography, asked, 5, False)[0][:, 0]
    assert oracle._ids.ids_of(first_of_many).tolist() == together


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", ["islands", "sparse", "grid", "tree"])
def test_points_snap_to_the_largest_strongly_connected_part(shape, directed):
    graph = sample(shape, "zeros", 60, directed=directed)
    oracle, places = placed_sample(graph)
    together = (graph.truth < INFINITY) & (graph.truth.T < INFINITY)
    snapped = oracle.snap(*places.T, None)
    part = np.flatnonzero(together[snapped.vertices[0]])
    assert len(part) == together.sum(axis=1).max()
    assert (snapped.vertices == part[metres_apart(places, places[part]).argmin(axis=1)]).all()
    assert oracle.snap(*places.T, 0, anywhere=True).vertices.tolist() == list(range(60))


def test_a_stop_is_not_snapped_to_an_island():
    oracle = street_with_stub()
    snapped = oracle.snap([1.5, 1.511], [42.5, 42.5])
    assert snapped.vertices.tolist() == ["a", "b"]
    assert snapped.distances.round().tolist() == [0, 82]
    assert oracle.matrix(snapped.vertices, dtype="int64").tolist() == [[0, 7], [9, 0]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((42.5, 1.5), "point 0 .* too far .* swapped"),
        (([1.5, 1.511], [42.5, 42.5], 81), "point 1 .* 82 m"),
        ((37.8, -122.3), "not on the globe.* swapped"),
        ((np.nan, 42.5), "not on the globe"),
        (([1.5, None], [42.5, 42.5]), "point 1 .* not on the globe"),
        (([1.5, 1.5], [42.5]), "equal columns"),
        (("east", 42.5), "must be numbers"),
        ((1.5, 42.5, -1), "max_distance"),
        ((1.5, 42.5, np.nan), "max_distance"),
    ],
)
def test_bad_points_are_refused(arguments, words):
    with pytest.raises(ArgumentError, match=words):
        street_with_stub().snap(*arguments)


def test_no_points_and_no_coordinates():
    assert street_with_stub().snap([], []).vertices.tolist() == []
    with pytest.raises(MethodUnavailableError, match="--coordinates"):
        build(Graph.from_edges([1], [2])).snap(0, 0)

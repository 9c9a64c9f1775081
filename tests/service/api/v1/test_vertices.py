"""The search of ids, against filtering a sorted list."""

import pytest

from oracle_core import Graph, Oracle, build
from tests.support.stage import assert_problem

NUMBERS = [-(2**63), -1200, -130, -129, -12, -1, 0, 1, 7, 12, 13, 120, 129, 1200, 2**63 - 1]
TEXTS = ["007", "7", "Ab", "a", "a b", "ab", "abc", "b", "é", "éa", "\uffff", "\U0010ffff", "😀"]


@pytest.mark.parametrize("ids", [NUMBERS, TEXTS], ids=["numbers", "texts"])
def test_pages_list_each_id_with_the_prefix_once_and_in_order(stage, ids):
    stage.show(build(Graph.from_edges(ids[1:], ids[:-1])))
    texts = list(map(str, sorted(ids)))
    for prefix in {"0", "-0", "01", "z", *(text[:n] for text in texts for n in (0, 1, 2, 3, 30))}:
        found, page = [], {"more": True}
        while page["more"]:
            after = {"after": found[-1]} if found else {}
            page = stage.get("vertices", prefix=prefix, limit=4, **after)
            assert len(page["vertices"]) == 4 or not page["more"]
            found += page["vertices"]
        assert found == [text for text in texts if text.startswith(prefix)]
        assert "coordinates" not in page


def test_coordinates_and_refusals(stage, city_file):
    stage.show(Oracle.open(city_file))
    page = stage.get("vertices", after=-5, limit=3)
    assert page["vertices"] == ["0", "1", "2"]
    lon, lat = zip(*page["coordinates"], strict=True)
    assert stage.post("snap", lon=lon, lat=lat)["vertices"] == page["vertices"]
    assert_problem(stage.client.get("/v1/vertices?after=x"), 422, "invalid_request", "integers")
    assert_problem(stage.client.get("/v1/vertices?limit=0"), 422, "invalid_request", "limit")
    assert_problem(stage.client.get("/v1/vertices?limit=100001"), 413, "too_large", "--max-pairs")

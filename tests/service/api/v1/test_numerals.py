"""The quick encoders, against orjson."""

import numpy as np
import orjson
import pytest

from service.api.v1.numerals import encode_ids, encode_points


@pytest.mark.parametrize("places", [0, 3, 6, 7, 8, 15])
def test_points(places):
    rng = np.random.default_rng(places)
    points = (rng.uniform(-180, 180, (500, 2)) / 10.0 ** rng.integers(3, size=(500, 2))).round(
        places
    )
    odd = [[0.0, -0.0], [1e-4, 1e-5], [-179.9999999, -179.9999999], [1e300, 1]]
    for some in points, *points[:, None], *np.array(odd)[:, None]:
        assert encode_points(some) == orjson.dumps(some.tolist())


@pytest.mark.parametrize("ids", [[], [0], [-(2**63)] * 3, [2**63 - 1, -1, 10, 909], ["a", '"']])
def test_ids(ids):
    array = np.array(ids, object if "a" in ids else np.int64)
    assert encode_ids(array) == orjson.dumps(list(map(str, ids)))


@pytest.mark.parametrize("digits", range(1, 18))
def test_ids_of_every_length(digits):
    ids = np.random.default_rng(digits).integers(10**digits, size=20_000)
    ids[:2] = 10**digits - 1, 10 ** (digits - 1)
    assert encode_ids(ids) == orjson.dumps(list(map(str, ids.tolist())))

"""What the first release pickled must load, whole, for good."""

import dataclasses
import pickle

import numpy as np

import oracle_core
from tests.release.golden_files import FOLDER, GOLDEN
from tests.support.oracles import true_distances


def test_the_first_releases_pickles_load(monkeypatch):
    monkeypatch.chdir(FOLDER)  # The oracle is pickled under a relative path.
    things = pickle.loads((FOLDER / "first-release.pickle").read_bytes())
    oracle, errors = things.pop("oracle"), things.pop("errors")
    assert np.array_equal(oracle.matrix(oracle.ids), true_distances(GOLDEN["city"]))
    assert [type(error).__name__ for error in errors] == [
        "UnknownVertexError",
        "InputError",
        "LimitError",
    ]
    assert errors[0].vertex == "x"
    assert things["estimate"] == oracle_core.Estimate(2.5, 2.0, False)
    assert (things["route"].vertices, things["route"].edges, things["route"].length) == (
        [1, 2],
        [7],
        30,
    )
    for name, result in things.items():
        assert type(result) is getattr(oracle_core, name.title())
        # A field that was added since must have a value too.
        assert len(dataclasses.astuple(result)) == len(dataclasses.fields(result))

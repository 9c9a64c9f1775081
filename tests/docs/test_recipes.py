"""The manual's recipes run, and give the distances that they are said to."""

import numpy as np

from tests.support.manual import follow


def test_the_recipes_give_right_answers():
    names = follow("recipes.md").names
    assert names["district"].tolist() == [0] * 4 + [1] * 4
    assert names["districts_of_homes"].tolist() == [0, 1]
    assert np.isnan(names["trips"]["seconds"][2])
    assert names["slowest"] == names["trips"]["seconds"][0] == names["city"].distance(0, 3455)

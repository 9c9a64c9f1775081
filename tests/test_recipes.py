"""The manual's recipes run, and give what NetworkX does."""

import networkx as nx
import numpy as np

from oracle_core import Graph, build
from tests.release.test_manual import blocks


def test_the_recipes_give_right_answers():
    names = {}
    for code in blocks("docs/recipes.md", "python"):
        exec(code, names)
    club = nx.karate_club_graph()
    found = names["closeness_and_eccentricity"](build(Graph.from_networkx(club)), 10)
    assert np.allclose(found[0], list(nx.closeness_centrality(club, distance="weight").values()))
    assert found[1].tolist() == list(nx.eccentricity(club, weight="weight").values())
    assert names["district"].tolist() == [0] * 4 + [1] * 4
    assert names["districts_of_homes"].tolist() == [0, 1]
    assert np.isnan(names["trips"]["seconds"][2])
    assert names["slowest"] == names["trips"]["seconds"][0] == names["city"].distance(0, 3455)

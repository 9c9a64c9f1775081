"""The reading options reach the readers."""

import numpy as np
import pytest
import shapely

from oracle_core import Oracle
from tests.support.layers import save_layer


def test_direction_and_turns(cli):
    graph = cli.file("graph.csv", "from,to,km,traffic", "a,b,1,W", "b,c,1,T")
    flags = "--direction-column", "traffic", "--direction-values", "W=forward, T=both"
    cli.ok("build", graph, "-o", "g", *flags, "--turns", cli.file("turns.csv", "a,b,c,2"))
    assert [cli.json("distance", "g", *ends)["distance"] for ends in ("ac", "ca")] == [4, None]
    assert "F=forward" in cli.refused(2, "build", graph, "-o", "h", "--direction-values", "W")


def test_a_matrix_between_a_layers_points_on_a_layers_lines(cli, tmp_path):
    roads = cli.file(
        "roads.wkt", "LINESTRING (9e5 63e5, 9.01e5 63e5)", "LINESTRING (901001 63e5, 9.02e5 63e5)"
    )
    built = cli.ok("build", roads, "-o", "g", "--crs", "EPSG:2154", "--tolerance", "2")
    assert "2, joined within 2 m into 1 part" in built.out
    ends = Oracle.open("g").coordinates([0, 2])
    stops, _ = save_layer(tmp_path, "gpkg", shapely.points(ends), 32632, {"name": ["w", "e"]})
    cli.ok("matrix", "g", "--points", stops, "-o", "costs.npy")
    assert np.load("costs.npy")[0] == pytest.approx([0, 2000], rel=2e-3, abs=0.02)

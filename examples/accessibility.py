"""For every vertex, the three nearest facilities and the count within 15 minutes. Needs pandas.

    python -m examples.accessibility                       # made-up clinics in the built-in city
    python -m examples.accessibility MAP FACILITIES.csv    # an OpenStreetMap or .oracle file

FACILITIES.csv has the columns lon and lat, and may have name. The weights must be seconds.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from oracle_core import Oracle, OracleError, build, example_graph, read_graph

NEAREST = 3


def made_up_facilities() -> pd.DataFrame:
    lon, lat = np.random.default_rng(0).uniform((0.005, 0.005), (0.065, 0.045), (12, 2)).T
    return pd.DataFrame({"name": [f"Clinic {n}" for n in range(1, 13)], "lon": lon, "lat": lat})


def read_facilities(path: Path) -> pd.DataFrame:
    facilities = pd.read_csv(path, dtype={"name": str}, keep_default_na=False)
    if not {"lon", "lat"} <= set(facilities.columns) or facilities.empty:
        raise ValueError(f"{path} needs the columns lon and lat, and a row or more")
    return facilities


def accessibility(oracle: Oracle, facilities: pd.DataFrame, minutes: float) -> pd.DataFrame:
    """A row for each vertex. Cells are missing where it reaches fewer than three facilities."""
    if oracle.info["unit"] not in ("s", None):
        raise ValueError(f"the weights must be seconds, and their unit is {oracle.info['unit']}")
    sites = oracle.locate(facilities["lon"], facilities["lat"])
    names = pd.Series(facilities.get("name", facilities.index), dtype="string")
    nearest = oracle.nearest(oracle.ids, sites, count=NEAREST)
    table = pd.DataFrame(
        oracle.coordinates(oracle.ids), pd.Index(oracle.ids, name="vertex"), ["lon", "lat"]
    )
    for rank, (found, seconds) in enumerate(
        zip(nearest.indices.T, nearest.distances.T, strict=True), 1
    ):
        table[f"facility_{rank}"] = names.array.take(found, allow_fill=True)
        table[f"minutes_{rank}"] = np.where(found < 0, np.nan, seconds / 60)
    counts = oracle.aggregate(oracle.ids, sites, np.ones(len(sites)), 60 * minutes)
    table[f"within_{minutes:g}_minutes"] = counts.astype(int)
    return table


def service_areas(oracle: Oracle, facilities: pd.DataFrame, minutes: float) -> dict[str, Any]:
    """What can be reached from each facility in that time, as GeoJSON."""
    names = facilities.get("name", facilities.index).tolist()
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "minutes": minutes},
            "geometry": oracle.isochrone(site, 60 * minutes),
        }
        for name, site in zip(
            names, oracle.locate(facilities["lon"], facilities["lat"]), strict=True
        )
    ]
    return {"type": "FeatureCollection", "features": features}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("map", nargs="?", type=Path)
    parser.add_argument("facilities", nargs="?", type=Path)
    parser.add_argument("--profile", help="for OpenStreetMap: a name, or a .toml file")
    parser.add_argument("--minutes", type=float, default=15)
    parser.add_argument("-o", "--output", type=Path, help="write the whole table, as CSV")
    parser.add_argument("--areas", type=Path, help="write each facility's isochrone, as GeoJSON")
    options = parser.parse_args(argv)
    if options.map and not options.facilities:
        parser.error("give the facilities too")
    try:
        facilities = read_facilities(options.facilities) if options.map else made_up_facilities()
        if options.map and options.map.suffix == ".oracle":
            oracle = Oracle.open(options.map)
        else:
            graph = read_graph(options.map, profile=options.profile) if options.map else None
            oracle = build(graph or example_graph(), exact=True)
        table = accessibility(oracle, facilities, options.minutes)
        if options.output:
            table.to_csv(options.output)
        if options.areas:
            options.areas.write_text(json.dumps(service_areas(oracle, facilities, options.minutes)))
    except (OracleError, OSError, ValueError) as error:
        parser.exit(1, f"error: {error}\n")
    print(table.round(1).to_string(max_rows=10, show_dimensions=True))


if __name__ == "__main__":
    main()

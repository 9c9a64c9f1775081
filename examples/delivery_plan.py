"""From a map and some stops to a delivery plan, as GeoJSON. Needs pandas and PyVRP.

    python -m examples.delivery_plan                  # a made-up day in the built-in city
    python -m examples.delivery_plan MAP STOPS.csv    # an OpenStreetMap or .oracle file

STOPS.csv has the columns lon and lat, and may have name and demand. Its first row is the depot.
"""

import argparse
import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyvrp
from pyvrp.stop import NoImprovement

from oracle_core import Oracle, OracleError, Places, build, example_graph, read_graph


def made_up_stops() -> pd.DataFrame:
    random = np.random.default_rng(0)
    lon, lat = random.uniform((0.005, 0.005), (0.065, 0.045), (41, 2)).T
    return pd.DataFrame({"lon": lon, "lat": lat, "demand": [0, *random.integers(1, 4, 40)]})


def read_stops(path: Path) -> pd.DataFrame:
    stops = pd.read_csv(path, dtype={"name": str}, keep_default_na=False)
    if not {"lon", "lat"} <= set(stops.columns) or len(stops) < 2:
        raise ValueError(f"{path} needs the columns lon and lat, a depot and a stop or more")
    if "demand" in stops and (stops["demand"].dtype.kind != "i" or stops["demand"].min() < 0):
        raise ValueError(f"{path}: every demand must be a whole number, 0 or more")
    return stops


def solve(
    oracle: Oracle, stops: pd.DataFrame, places: Places, vans: int, capacity: int
) -> list[list[int]]:
    """For each van that is used, the rows of the stops that it visits, from depot to depot."""
    seconds = oracle.matrix(places, dtype="int64")
    problem = pyvrp.ProblemData(
        locations=[pyvrp.Location(*point) for point in stops[["lon", "lat"]].to_numpy()],
        depots=[pyvrp.Depot(location=0)],
        clients=[pyvrp.Client(row, delivery=[stops["demand"][row]]) for row in stops.index[1:]],
        vehicle_types=[pyvrp.VehicleType(vans, capacity=[capacity])],
        # PyVRP minimises what it calls distance, and here that is the time spent driving.
        distance_matrices=[seconds],
        duration_matrices=[seconds],
    )
    result = pyvrp.solve(problem, NoImprovement(1000), seed=0, collect_stats=False)
    if not result.is_feasible():
        raise ValueError("no plan was found that fits the vans: raise --vans or --capacity")
    return [
        [0, *(problem.client(visit.idx).location for visit in tour if visit.is_client()), 0]
        for tour in result.best.routes()
    ]


def tour_feature(oracle: Oracle, visited: pd.DataFrame, places: Places, van: int) -> dict[str, Any]:
    legs = [oracle.route(*ends) for ends in pairwise(places)]
    line = [point for leg in legs for point in leg.coordinates.tolist()]
    properties = {
        "van": van,
        "stops": visited["name"].tolist(),
        "load": int(visited["demand"].iloc[1:-1].sum()),
        "seconds": round(sum(leg.distance for leg in legs), 2),
        "metres": round(sum(leg.length for leg in legs), 2) if oracle.info["has_lengths"] else None,
        "directions": [[step.instruction for step in leg.steps] for leg in legs],
    }
    return feature("LineString", line, properties)


def feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def plan(oracle: Oracle, stops: pd.DataFrame, vans: int, capacity: int) -> dict[str, Any]:
    """A line for each van's tour, with directions from stop to stop, then a point for each stop."""
    places = oracle.locate(stops["lon"], stops["lat"])
    stops = stops.assign(
        moved=places.distances,
        name=stops.get("name", stops.index),
        demand=stops.get("demand", 1),
    )
    demands = stops["demand"].iloc[1:]
    if demands.max() > capacity or demands.sum() > vans * capacity:
        raise ValueError("the demand does not fit the vans: raise --vans or --capacity")
    tours = solve(oracle, stops, places, vans, capacity)
    features = [
        tour_feature(oracle, stops.loc[rows], places[rows], van)
        for van, rows in enumerate(tours, 1)
    ]
    for stop in stops.itertuples():
        properties = {"name": stop.name, "metres_moved": round(stop.moved, 1)}
        features.append(feature("Point", [stop.lon, stop.lat], properties))
    return {"type": "FeatureCollection", "features": features}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("map", nargs="?", type=Path)
    parser.add_argument("stops", nargs="?", type=Path)
    parser.add_argument("--profile", help="for OpenStreetMap: a name, or a .toml file")
    parser.add_argument("--vans", type=int, default=10)
    parser.add_argument("--capacity", type=int, default=25, help="in the unit of demand")
    parser.add_argument("-o", "--output", type=Path, default=Path("plan.geojson"))
    options = parser.parse_args(argv)
    if options.map and not options.stops:
        parser.error("give the stops too")
    try:
        stops = read_stops(options.stops) if options.stops else made_up_stops()
        if options.map and options.map.suffix == ".oracle":
            oracle = Oracle.open(options.map)
        else:
            graph = read_graph(options.map, profile=options.profile) if options.map else None
            oracle = build(graph or example_graph(), exact=True)
        collection = plan(oracle, stops, options.vans, options.capacity)
        options.output.write_text(json.dumps(collection))
    except (OracleError, OSError, ValueError) as error:
        parser.exit(1, f"error: {error}\n")
    for tour in (each["properties"] for each in collection["features"]):
        if "van" in tour:
            count, minutes = len(tour["stops"]) - 2, tour["seconds"] / 60
            print(f"Van {tour['van']}: {count} stops, load {tour['load']}, {minutes:.0f} minutes")
    print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()

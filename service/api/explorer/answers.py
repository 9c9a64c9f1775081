"""What the page says in words and numbers: of the file, of a pair, and of a range."""

import contextlib
import dataclasses
import math
import time
from typing import Any, get_args

import numpy as np

from oracle_core import LimitError
from oracle_core.base.arrays import NONE, Floats
from oracle_core.base.chunks import TimeLimitError
from oracle_core.options import MethodName
from oracle_core.results import Route
from service.api.explorer.ends import End, edge_at, find_end, require_end
from service.api.explorer.lines import project
from service.api.explorer.queries import EdgeQuery, EndsQuery, RangeQuery
from service.api.explorer.scene import Scene
from service.served import Served
from service.settings import Settings

_TIMED_CALLS = 25
_MOST_POINTS = 20_000
_MOST_LISTED = 200
_MOST_COUNTED = 500_000
_MOST_OUTLINED = 30_000
"""An isochrone round more vertices takes too long for a slider."""
_ALTERNATIVES = 3
_OPENING_EDGES = 16
_OPENING_CLUSTERS = 6
_VISIBLE_STRETCH = 1.05


def overview(scene: Scene, served: Served, settings: Settings) -> dict[str, Any]:
    source, target = _opening_pair(scene)
    opening: dict[str, Any] = {
        "source": source,
        "target": target,
        "method": settings.default_method,
    }
    contents = scene.contents
    weights = contents.resolution.to_floats(contents.graph.arcs.weight.astype(np.int64))
    document = {
        "info": served.info,
        "counts_hops": served.info["unit"] is None and bool((weights == 1).all()),
        "search_seconds": settings.search_seconds,
        "bounds": list(scene.bounds),
        "methods": {
            name: {"exact": served.offer(name).is_exact, "searches": served.offer(name).searches}
            for name in _methods(served)
        },
        "opening": opening,
        "hierarchy": None,
    }
    if "ramsey" in served.engine.offers:
        unit, counts = contents.resolution.value, scene.clusters.counts()
        enough = contents.facts.components + _OPENING_CLUSTERS
        opening["level"] = max((i for i in counts if counts[i] >= enough), default=min(counts))
        levels = [
            {"level": level, "clusters": count, "diameter": 2 ** (level + 1) * unit}
            for level, count in counts.items()
        ]
        document["hierarchy"] = {"levels": levels, "padded": scene.clusters.padded_count}
    return document


def pair(scene: Scene, served: Served, query: EndsQuery) -> dict[str, Any]:
    """Every method's answer, and each kind of route. A search that runs out of time is left out.

    An end that the graph lacks is null, and there are then no answers.
    """
    source, target = (find_end(scene, served, text) for text in (query.source, query.target))
    closed = _closed_lines(scene, query)
    document: dict[str, Any] = {
        "source": source and source.document(),
        "target": target and target.document(),
        "closed": [{"ends": ends, "points": scene.lines.whole(line)} for ends, line in closed],
        "home": None,
        "answers": {},
        "routes": {},
    }
    if target is not None and "tree" in served.engine.offers:
        home = int(scene.trees.home[target.vertex])
        document["home"] = {"tree": home, "residents": scene.residents[home]}
    if source is None or target is None:
        return document

    oracle, stops, avoid = scene.oracle, (source.stop, target.stop), _avoiding(closed)
    answers, routes = document["answers"], document["routes"]
    is_thinned = served.info["label_entries"] is not None and not served.info["exact"]
    methods: list[MethodName] = ["exact"] if avoid else _methods(served)
    for method in methods:
        with contextlib.suppress(TimeLimitError):
            answers[method] = _timed_answer(served, stops, method, avoid)
            if method in ("exact", "tree") or (method == "auto" and is_thinned):
                routes[method] = _route(scene, oracle.route(*stops, method=method, **avoid))
    with contextlib.suppress(TimeLimitError):
        if avoid and answers:
            # Every method then makes the same search.
            answers |= dict.fromkeys(_methods(served), answers["exact"])
            routes["usual"] = _route(scene, oracle.route(*stops, method="exact"))
        if query.alternatives:
            others = oracle.shortest_routes(*stops, _ALTERNATIVES, **avoid)
            document["alternatives"] = [_route(scene, route) for route in others]
    return document


def edge(scene: Scene, served: Served, query: EdgeQuery) -> dict[str, Any]:
    """From afar a click hits many edges. It then means a closed one, or one of the route."""
    closed = _closed_lines(scene, query)
    preferred = np.array([line for _, line in closed], np.int64)
    ends = [find_end(scene, served, text) for text in (query.source, query.target)]
    if (found := edge_at(scene, query, preferred)) is not None and any(
        set(found) == set(pair) for pair, _ in closed
    ):
        return {"ends": found}
    if ends[0] is not None and ends[1] is not None:
        route = scene.oracle.route(ends[0].stop, ends[1].stop, method="exact", **_avoiding(closed))
        vertices = scene.engine.vertices(route.vertices, "route")
        preferred = scene.lines.between(vertices[:-1], vertices[1:])
    return {"ends": edge_at(scene, query, preferred[preferred != NONE])}


def reach(scene: Scene, served: Served, query: RangeQuery) -> dict[str, Any]:
    """How many vertices are in range. With no radius given, about a third of them."""
    source, method = require_end(scene, served, query.source), query.method
    distances = scene.distances(source.stops(scene), scene.sample, method)[0]
    finite = np.append(distances[distances < math.inf], 0)
    radius = query.radius
    if radius is None:
        radius = float(f"{np.quantile(finite, 1 / 3, method='higher'):.2g}")
    vertices = scene.contents.facts.vertices
    count = round(np.count_nonzero(distances <= radius) * vertices / len(distances))
    is_sampled = len(distances) < vertices
    if is_sampled and count < _MOST_COUNTED / 2:
        with contextlib.suppress(LimitError):
            found = scene.oracle.within(
                [source.stop], radius, method=method, max_results=_MOST_COUNTED, threads=1
            )
            count, is_sampled = len(found.vertices), False
    is_outlined = served.offer(method).is_exact and count <= _MOST_OUTLINED
    return {
        "radius": radius,
        "farthest": float(finite.max()),
        "count": count,
        "sampled": is_sampled,
        "outline": _outline(scene, source, radius) if is_outlined else [],
    }


def _outline(scene: Scene, source: End, radius: float) -> list[Floats]:
    """The rings of the isochrone."""
    if scene.contents.geography is None:
        return []
    area = scene.oracle.isochrone(source.stop, radius)
    polygons = {"Polygon": [area["coordinates"]], "MultiPolygon": area["coordinates"]}
    rings = (ring for polygon in polygons.get(area["type"], []) for ring in polygon)
    return [project(np.array(ring)).round(7) for ring in rings]


def _methods(served: Served) -> list[MethodName]:
    return [name for name in get_args(MethodName) if name in served.engine.offers]


def _closed_lines(scene: Scene, query: EndsQuery) -> list[tuple[tuple[str, str], int]]:
    """Those of the closed edges that this file has."""
    ends = np.array([list(map(scene.engine.ids.find, pair)) for pair in query.closed], np.int32)
    lines = scene.lines.between(*ends.reshape(-1, 2).T).tolist()
    return [(pair, line) for pair, line in zip(query.closed, lines, strict=True) if line != NONE]


def _avoiding(closed: list[tuple[tuple[str, str], int]]) -> dict[str, Any]:
    both_ways = [way for ends, _ in closed for way in (ends, ends[::-1])]
    return {"avoid_edges": both_ways} if closed else {}


def _opening_pair(scene: Scene) -> list[str]:
    """Two vertices that lie far apart and have a route, and a second route where that can be."""
    main_roads = scene.roads.find(scene.bounds, 100 * _OPENING_EDGES).items[::100]
    lines = scene.lines
    ends = lines.start[main_roads], lines.end[main_roads], scene.sample[: 2 * _OPENING_EDGES]
    vertices = np.concatenate(ends)
    x, y = scene.points[vertices].T
    distances = scene.distances(vertices, vertices, "auto")
    # The source lies on the left if it can, since routes are read from there.
    appeal = np.hypot(x - x[:, None], y - y[:, None]) * np.where(x > x[:, None], 1, 0.5)
    if "tree" in scene.engine.offers:
        appeal[scene.distances(vertices, vertices, "tree") <= distances * _VISIBLE_STRETCH] *= 0.6
    appeal[distances == math.inf] = -1
    return scene.ids(vertices[list(np.unravel_index(appeal.argmax(), appeal.shape))])


def _timed_answer(
    served: Served, stops: tuple[Any, Any], method: MethodName, avoid: dict[str, Any]
) -> dict[str, Any]:
    """The time is the median of a few calls of the library, or that of a single search."""
    seconds = []
    for _ in range(1 if avoid or served.offer(method).searches else _TIMED_CALLS):
        started = time.perf_counter()
        estimate = served.oracle.estimate(*stops, method=method, **avoid)
        seconds.append(time.perf_counter() - started)
    return dataclasses.asdict(estimate) | {"seconds": float(np.median(seconds))}


def _route(scene: Scene, route: Route) -> dict[str, Any] | None:
    if route.distance == math.inf:
        return None
    if route.coordinates is None:
        points = scene.points[scene.engine.vertices(route.vertices, "route")]
    else:
        points = project(route.coordinates)
    kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS))
    steps = route.steps or []
    return {
        "distance": route.distance,
        "length": route.length,
        "vertex_count": len(route.vertices),
        "vertices": list(map(str, route.vertices[:_MOST_LISTED])),
        "step_count": len(steps),
        "steps": [
            {"text": step.instruction, "distance": step.distance, "length": step.length}
            for step in steps[:_MOST_LISTED]
        ],
        "points": points[np.rint(kept).astype(np.int64)].round(7),
    }

"""What the page says in words and numbers: of the file, of a pair, and of a range."""

import contextlib
import dataclasses
import math
import time
from typing import Any, get_args

import numpy as np

from oracle_core.base.chunks import TimeLimitError
from oracle_core.options import MethodName
from service.api.explorer.lines import project
from service.api.explorer.queries import EndsQuery, RangeQuery
from service.api.explorer.scene import Scene
from service.served import Served

_TIMED_CALLS = 25
_MOST_ROUTE_POINTS = 20_000
_MOST_ROUTE_IDS = 200
_OPENING_EDGES = 16
_OPENING_CLUSTERS = 6
_VISIBLE_STRETCH = 1.05


def overview(scene: Scene, served: Served, default_method: MethodName) -> dict[str, Any]:
    source, target = _opening_pair(scene)
    opening: dict[str, Any] = {"source": source, "target": target, "method": default_method}
    document = {
        "info": served.info,
        "bounds": list(scene.bounds),
        "methods": _methods(served),
        "opening": opening,
        "hierarchy": None,
    }
    if scene.contents.ramsey is not None:
        unit, counts = scene.contents.resolution.value, scene.clusters.counts()
        enough = scene.contents.facts.components + _OPENING_CLUSTERS
        opening["level"] = max((i for i in counts if counts[i] >= enough), default=min(counts))
        levels = [
            {"level": level, "clusters": count, "diameter": 2 ** (level + 1) * unit}
            for level, count in counts.items()
        ]
        document["hierarchy"] = {"levels": levels, "padded": scene.clusters.padded_count}
    return document


def pair(scene: Scene, served: Served, ends: EndsQuery) -> dict[str, Any]:
    """Every method's answer, and each kind of route. A search that runs out of time is left out."""
    source, target = scene.vertex(ends.source), scene.vertex(ends.target)
    document: dict[str, Any] = {
        "source": {"id": ends.source, "point": scene.points[source].tolist()},
        "target": {"id": ends.target, "point": scene.points[target].tolist()},
        "home": None,
        "answers": {},
        "routes": {},
    }
    if scene.contents.trees is not None:
        home = int(scene.trees.home[target])
        document["home"] = {"tree": home, "residents": scene.residents[home]}
    for method in _methods(served):
        with contextlib.suppress(TimeLimitError):
            document["answers"][method] = _timed_answer(served, ends, method)
            if method in ("exact", "tree") or served.offer(method).routes_search:
                document["routes"][method] = _route(scene, ends, method)
    return document


def reach(scene: Scene, query: RangeQuery) -> dict[str, Any]:
    """How many vertices are in range. With no radius given, about a third of them."""
    source = np.array([scene.vertex(query.source)], np.int32)
    distances = scene.distances(source, scene.sample, query.method)[0]
    finite = np.append(distances[distances < math.inf], 0)
    radius = query.radius
    if radius is None:
        radius = float(f"{np.quantile(finite, 1 / 3, method='higher'):.2g}")
    count = scene.contents.facts.vertices
    return {
        "radius": radius,
        "farthest": float(finite.max()),
        "count": round(np.count_nonzero(distances <= radius) * count / len(distances)),
        "sampled": len(distances) < count,
    }


def _methods(served: Served) -> list[MethodName]:
    return [name for name in get_args(MethodName) if name in served.engine.offers]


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
    if scene.contents.trees is not None:
        appeal[scene.distances(vertices, vertices, "tree") <= distances * _VISIBLE_STRETCH] *= 0.6
    appeal[distances == math.inf] = -1
    return scene.ids(vertices[list(np.unravel_index(appeal.argmax(), appeal.shape))])


def _timed_answer(served: Served, ends: EndsQuery, method: MethodName) -> dict[str, Any]:
    """The time is the median of a few calls of the library, or that of a single search."""
    seconds = []
    for _ in range(1 if served.offer(method).searches else _TIMED_CALLS):
        started = time.perf_counter()
        estimate = served.oracle.estimate(ends.source, ends.target, method=method)
        seconds.append(time.perf_counter() - started)
    return dataclasses.asdict(estimate) | {"seconds": float(np.median(seconds))}


def _route(scene: Scene, ends: EndsQuery, method: MethodName) -> dict[str, Any] | None:
    route = scene.oracle.route(ends.source, ends.target, method=method)
    if not route.vertices:
        return None
    if route.coordinates is None:
        points = scene.points[scene.engine.vertices(route.vertices, "route")]
    else:
        points = project(route.coordinates)
    kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_ROUTE_POINTS))
    return {
        "distance": route.distance,
        "length": route.length,
        "edges": len(route.edges),
        "vertices": list(map(str, route.vertices[:_MOST_ROUTE_IDS])),
        "points": points[np.rint(kept).astype(np.int64)].round(7),
    }

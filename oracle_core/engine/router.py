"""From a method's list of vertices to a route, with its edges, its sums and its line."""

from functools import cached_property
from typing import Any

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool
from oracle_core.contents import Contents
from oracle_core.engine.methods.base import Method
from oracle_core.engine.methods.choice import Methods
from oracle_core.errors import OracleFileError
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.walk import measure
from oracle_core.indexes.geo.line import line_of
from oracle_core.results import Route


class Router:
    def __init__(self, contents: Contents, ids: Ids, methods: Methods) -> None:
        self._contents = contents
        self._ids = ids
        self._methods = methods
        count = contents.facts.vertices
        self._scratch = Pool(lambda: (np.empty(count + 1, np.int32), np.empty(count, np.int32)))

    def route(self, method: Method, source: int, target: int) -> Route:
        vertices, rows, weight, length = self.walk(method, source, target)
        exact = method.always_exact
        if not exact:
            upper, lower = method.bounds(source, target)
            # A distance that is reported as exact must come with a route of just that length.
            if upper == lower < weight:
                return self.route(self._methods["exact"], source, target)
            exact = weight == lower
        contents = self._contents
        metres, geography = contents.length_resolution, contents.geography
        return Route(
            self._ids.ids_of(vertices).tolist(),
            rows.tolist(),
            contents.resolution.to_float(weight),
            exact,
            None if metres is None else metres.to_float(length),
            None if geography is None else line_of(geography, vertices, rows),
        )

    def walk(self, method: Method, source: int, target: int) -> tuple[Int32s, Int32s, int, int]:
        """A route's vertices, input rows, weight and length. With no path, the lists are empty."""
        scratch = vertices, rows = self._scratch.borrow()
        count = method.write_route(source, target, vertices)
        weight, length = self._measure(vertices, count, rows) if count else (INFINITY, INFINITY)
        if weight == NONE:
            raise OracleFileError("the oracle is corrupt: a route leaves the graph")
        walk = vertices[:count].copy(), rows[: count and count - 1].copy(), weight, length
        self._scratch.give_back(scratch)
        return walk

    @cached_property
    def _measure(self) -> Any:
        column = np.empty(0, np.int32)
        return bind(measure, self._contents.graph, like=(column, 0, column))

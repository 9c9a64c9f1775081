"""The one engine: vertex numbers in, whole units of the resolution out.

`Oracle` adds ids and floats to it. The server's other protocols, the exports, the audit and bulk
jobs call it directly, by way of `oracle.engine_of`.
"""

import importlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from oracle_core.base.arrays import INFINITY, NONE, Floats, Int32s
from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool
from oracle_core.contents import Contents
from oracle_core.engine import matrix
from oracle_core.engine.methods.base import Method
from oracle_core.engine.offers import Offer, offer, offers
from oracle_core.errors import MethodUnavailableError, OracleFileError
from oracle_core.graph.ids.columns import as_column
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.walk import measure
from oracle_core.indexes.geo.index import Geography
from oracle_core.indexes.geo.line import line_of
from oracle_core.options import MethodName


class Path(NamedTuple):
    """With no path, the arrays are empty and the sums INFINITY."""

    vertices: Int32s
    rows: Int32s
    weight: int
    length: int
    is_shortest: bool
    """Whether that is proven."""


class Engine:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.ids = Ids(contents.graph.ids)
        self.offers: dict[MethodName, Offer] = offers(contents)
        self._methods: dict[MethodName, Method] = {}
        count = contents.nodes
        self._scratch = Pool(lambda: (np.empty(count + 1, np.int32), np.empty(count, np.int32)))

    def method(self, name: MethodName) -> Method:
        """Each is made when it is first asked for."""
        try:
            return self._methods[name]
        except KeyError:
            return self._methods.setdefault(name, self._make(name))

    __getitem__ = method

    def walk(self, method: Method, source: int, target: int) -> tuple[Int32s, Int32s, int, int]:
        return self.path(method, source, target)[:4]

    def vertices(self, ids: Any, name: str) -> Int32s:
        """`name` is what an error calls the column."""
        return self.ids.vertices(as_column(ids, name))

    @property
    def geography(self) -> Geography:
        if self.contents.geography is None:
            raise MethodUnavailableError("the graph has no coordinates: build with --coordinates")
        return self.contents.geography

    def path(self, method: Method, source: int, target: int) -> Path:
        scratch = vertices, rows = self._scratch.borrow()
        count = method.write_route(source, target, vertices)
        weight, length = self._measure(vertices, count, rows) if count else (INFINITY, INFINITY)
        if weight == NONE:
            raise OracleFileError("the oracle is corrupt: a route leaves the graph")
        walk = vertices[:count].copy(), rows[: count and count - 1].copy()
        self._scratch.give_back(scratch)
        if method.always_exact:
            return Path(*walk, weight, length, True)
        upper, lower = method.bounds(source, target)
        # A distance that is reported as exact must come with a route of just that length.
        if upper == lower < weight:
            return self.path(self.method("exact"), source, target)
        return Path(*walk, weight, length, weight == lower)

    def line(self, path: Path) -> Floats:
        """Rows of longitude and latitude, bends included."""
        return line_of(self.geography, path.vertices, path.rows)

    def matrix(
        self,
        method: Method,
        sources: Int32s,
        targets: Int32s,
        along: str = "weight",
        dtype: DTypeLike = "float64",
        unreachable: float | None = None,
        threads: int | None = 1,
    ) -> NDArray[Any]:
        """In the weights' own unit: the kernels convert each row while it is in the cache."""
        return matrix.matrix(method, sources, targets, dtype, unreachable, along, threads)

    def _make(self, name: MethodName) -> Method:
        wanted = offer(self.contents, name)
        if name != "auto" and wanted == self.offers["auto"]:
            return self.method("auto")
        module, kind = wanted.implementation.split(".")
        make = getattr(importlib.import_module(f"oracle_core.engine.methods.{module}"), kind)
        guide = [] if wanted.guide is None else [self.method(wanted.guide)]
        method: Method = make(self.contents, *guide)
        return method

    @cached_property
    def _measure(self) -> Any:
        column = np.empty(0, np.int32)
        return bind(measure, self.contents.network, like=(column, 0, column))

"""Distances, next hops and routes from one memory-mapped file.

The names in `__all__` are the public interface, with those of `oracle_core.export` and
`oracle_core.routing`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from oracle_core.errors import (
    ArgumentError,
    InputError,
    LimitError,
    MethodUnavailableError,
    OracleError,
    OracleFileError,
    OracleWarning,
    UnknownVertexError,
)

if TYPE_CHECKING:
    from oracle_core.builder import build
    from oracle_core.example import example_graph
    from oracle_core.graph.graph import Graph
    from oracle_core.oracle import Oracle
    from oracle_core.readers.read import read_graph
    from oracle_core.results import (
        Estimate,
        Estimates,
        Nearest,
        Neighbors,
        Reach,
        Route,
        Snapped,
        Step,
        Within,
    )
    from oracle_core.stops import Place, Places

__all__ = [
    "ArgumentError",
    "Estimate",
    "Estimates",
    "Graph",
    "InputError",
    "LimitError",
    "MethodUnavailableError",
    "Nearest",
    "Neighbors",
    "Oracle",
    "OracleError",
    "OracleFileError",
    "OracleWarning",
    "Place",
    "Places",
    "Reach",
    "Route",
    "Snapped",
    "Step",
    "UnknownVertexError",
    "Within",
    "build",
    "example_graph",
    "read_graph",
]

# Loaded on first use: importing Numba takes half a second, and queries need no builder.
_MODULES = {
    "Graph": "graph.graph",
    "Oracle": "oracle",
    "Place": "stops",
    "Places": "stops",
    "build": "builder",
    "example_graph": "example",
    "read_graph": "readers.read",
} | dict.fromkeys(
    [
        "Estimate",
        "Estimates",
        "Nearest",
        "Neighbors",
        "Reach",
        "Route",
        "Snapped",
        "Step",
        "Within",
    ],
    "results",
)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"oracle_core.{_MODULES[name]}"), name)

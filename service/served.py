"""The oracle that a worker answers from, with its kernels warm."""

import contextlib
import itertools
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import oracle_core
from oracle_core.errors import MethodUnavailableError
from oracle_core.options import MethodName, is_always_exact

if TYPE_CHECKING:
    from oracle_core import Oracle


class Served:
    """A request takes this once, so a new file never changes an answer midway."""

    def __init__(self, oracle: "Oracle") -> None:
        self.oracle = oracle
        self.info = oracle.info
        self.id: bytes = self.info["id"].encode()

    def is_exact(self, method: MethodName) -> bool:
        return is_always_exact(method, self.info["exact"])

    def searches(self, method: MethodName) -> bool:
        """Whether a distance or a next hop takes a search of the graph."""
        return method == "exact" and not self.info["exact"]

    def searches_routes(self, method: MethodName) -> bool:
        thinned = self.info["label_entries"] is not None and not self.info["exact"]
        return self.searches(method) or (method == "auto" and thinned)

    def some_ids(self, count: int) -> list[Any]:
        """The ids of a few vertices that lie close together."""
        vertices = range(min(count, self.info["vertices"]))
        return [self.oracle._ids.id_of(vertex) for vertex in vertices]


def require_method(info: dict[str, Any], method: MethodName) -> None:
    if method not in methods_of(info):
        option = "--bunches" if method == "bunches" else "--undirected"
        raise MethodUnavailableError(f"--default-method {method} needs a file built with {option}")


def methods_of(info: dict[str, Any]) -> list[MethodName]:
    if info["directed"]:
        return ["auto", "exact"]
    return [name for name in get_args(MethodName) if name != "bunches" or info["bytes"]["bunches"]]


def load(path: Path, warmers: Sequence[Callable[[Served], None]]) -> Served:
    served = Served(oracle_core.Oracle.open(path))
    for warm in warmers:
        warm(served)
    return served


def warm_queries(served: Served) -> None:
    """Ask one query of each kind, so that no request waits for a compiler."""
    oracle, ids = served.oracle, served.some_ids(3)
    texts = list(map(str, ids))
    singles: list[Callable[..., object]] = [oracle.estimate, oracle.next_hop, oracle.route]
    # Two vertices may have no path, which skips some kernels. One always reaches itself.
    queries = [partial(single, texts[0], target) for single in singles for target in texts]
    # A few sources are answered in one way, and many in another.
    for sources in texts[:1], ids[:1] * 8:
        batches: list[Callable[..., object]] = [
            partial(oracle.estimates, sources, sources),
            partial(oracle.matrix, sources, ids),
            partial(oracle.matrix, sources, ids, along="length"),
            partial(oracle.nearest, sources, ids),
            partial(oracle.within, sources, 0),
            partial(oracle.aggregate, sources, ids, [1] * len(ids), 0),
        ]
        queries += [partial(batch, threads=1) for batch in batches]
    for method, query in itertools.product(methods_of(served.info), queries):
        with contextlib.suppress(MethodUnavailableError):
            query(method=method)
    if served.info["has_coordinates"]:
        oracle.snap(0, 0, None, threads=1)

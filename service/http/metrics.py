"""Prometheus metrics, summed over all processes of a server, past and present.

Each process counts in mapped files of its own, which `/metrics` reads. The client library's
multiprocess mode does the same, but its locks cost several times a distance query.
"""

import bisect
import itertools
import json
import mmap
import secrets
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_Key: TypeAlias = tuple[str, str, str, Any]
"""The metric, the graph, the route, and the status or the outcome."""

_BOUNDS = (0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, 30.0)
_CELLS = len(_BOUNDS) + 2
"""A series has a count for each bucket, one for what is slower, and the sum of the seconds."""
_PAGE_BYTES = 2**16
_RELOAD_OUTCOMES = "loaded", "refused"


class _Series(dict[_Key, Any]):
    """In a file, a series is the length of its key, its cells, and its key as JSON."""

    folder: Path | None = None

    def __init__(self) -> None:
        self._free = memoryview(b"")
        self._adding = threading.Lock()

    def __missing__(self, key: _Key) -> Any:
        text = json.dumps(key).encode()
        text += b" " * (-len(text) % 8)
        size = 8 + 8 * _CELLS + len(text)
        with self._adding:
            try:
                if len(self._free) < size:
                    self._free = self._new_page()
            except OSError:
                return [0.0] * _CELLS  # A full disk loses counts, and fails no request.
            record, self._free = self._free[:size], self._free[size:]
            record[-len(text) :] = text
            # The length goes in last, so that no reader finds half a key.
            record[:8].cast("q")[0] = len(text)
            return self.setdefault(key, record[8 : -len(text)].cast("d"))

    def _new_page(self) -> memoryview:
        if self.folder is None:
            return memoryview(bytearray(_PAGE_BYTES))
        with (self.folder / secrets.token_hex(8)).open("x+b") as file:
            file.write(bytes(_PAGE_BYTES))
            file.flush()
            return memoryview(mmap.mmap(file.fileno(), _PAGE_BYTES))


_series = _Series()


def keep_in(folder: Path) -> None:
    """Name the folder for the counters' files. Each process calls this before it counts."""
    _series.folder = folder


def count_request(graph: str, route: str, status: int, seconds: float) -> None:
    """`route` is a route's template and never a client's text, so the labels stay few."""
    cells = _series["request", graph, route, status]
    cells[bisect.bisect_left(_BOUNDS, seconds)] += 1
    cells[-1] += seconds


def count_reload(graph: str, outcome: str) -> None:
    _series["reload", graph, "", outcome][0] += 1


def exposition(graphs: Sequence[str]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Totals(graphs))
    return generate_latest(registry)


class _Totals(Collector):
    def __init__(self, graphs: Sequence[str]) -> None:
        self._graphs = graphs

    def collect(self) -> Iterator[Metric]:
        totals: dict[_Key, Any] = defaultdict(lambda: np.zeros(_CELLS))
        # An alert on an increase needs to have seen the 0.
        for graph, outcome in itertools.product(self._graphs, _RELOAD_OUTCOMES):
            totals["reload", graph, "", outcome] += 0
        for key, cells in _stored_series():
            totals[key] += cells

        requests = CounterMetricFamily("ramsey_oracle_requests", "Requests answered.")
        reloads = CounterMetricFamily(
            "ramsey_oracle_reloads", "New files that a worker loaded, or that were refused."
        )
        by_route: dict[tuple[str, str], Any] = defaultdict(lambda: np.zeros(_CELLS))
        for (metric, graph, route, result), cells in sorted(totals.items()):
            if metric == "request":
                labels = self._labels(graph, route=route, status=str(result))
                requests.add_sample(f"{requests.name}_total", labels, cells[:-1].sum())
                by_route[graph, route] += cells
            else:
                labels = self._labels(graph, outcome=result)
                reloads.add_sample(f"{reloads.name}_total", labels, cells[0])

        seconds = HistogramMetricFamily(
            "ramsey_oracle_request_seconds",
            "Time from a request's headers to the end of its reply.",
        )
        for (graph, route), cells in by_route.items():
            labels, counts = self._labels(graph, route=route), cells[:-1].cumsum()
            for bound, count in zip([*map(str, _BOUNDS), "+Inf"], counts, strict=True):
                seconds.add_sample(f"{seconds.name}_bucket", labels | {"le": bound}, count)
            seconds.add_sample(f"{seconds.name}_count", labels, counts[-1])
            seconds.add_sample(f"{seconds.name}_sum", labels, cells[-1])
        yield from (requests, seconds, reloads)

    def _labels(self, graph: str, **others: str) -> dict[str, str]:
        """A server of one graph has no label for it, so that its series stay as they were."""
        return others | ({"graph": graph} if graph and len(self._graphs) > 1 else {})


def _stored_series() -> Iterator[tuple[_Key, Any]]:
    for path in _series.folder.iterdir() if _series.folder else ():
        page, start = path.read_bytes(), 0
        while start + 8 <= len(page) and (length := np.frombuffer(page, np.int64, 1, start)[0]):
            text = start + 8 + 8 * _CELLS
            yield (
                tuple(json.loads(page[text : text + length])),
                np.frombuffer(page, np.float64, _CELLS, start + 8),
            )
            start = text + length

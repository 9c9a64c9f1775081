"""Prometheus metrics, which each process keeps in files of its own so that they add up.

The library looks for their folder, PROMETHEUS_MULTIPROC_DIR, when it is first imported.
"""

import functools

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

_REQUESTS = Counter(
    "ramsey_oracle_requests", "Requests answered.", ["route", "status"], registry=None
)
_SECONDS = Histogram(
    "ramsey_oracle_request_seconds",
    "Time from a request's headers to the end of its reply.",
    ["route"],
    buckets=(0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 30),
    registry=None,
)
_RELOADS = Counter(
    "ramsey_oracle_reloads",
    "New files that a worker loaded, or that were refused.",
    ["outcome"],
    registry=None,
)


def count_request(route: str, status: int, seconds: float) -> None:
    """`route` is a route's template and never a client's text, so the labels stay few."""
    requests, durations = _series(route, status)
    requests.inc()
    durations.observe(seconds)


def count_reload(outcome: str) -> None:
    _RELOADS.labels(outcome).inc()


def exposition() -> bytes:
    registry = CollectorRegistry()
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


@functools.cache
def _series(route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(route, status), _SECONDS.labels(route)

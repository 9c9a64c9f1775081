"""Checks of the numbers that callers pass."""

import math
import os
from numbers import Integral, Real
from typing import Any

import numpy as np

from oracle_core.errors import ArgumentError

MOST_THREADS = 4096


def whole_number(name: str, value: object, least: int, most: int = 2**31 - 1) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise ArgumentError(
            f"{name} must be a whole number from {least} to {most:,}, not {value!r}"
        )
    return int(value)


def thread_count(threads: int | None) -> int:
    """The number of threads asked for. None gives one for each core that this process may use."""
    if threads is not None:
        return whole_number("threads", threads, 1, MOST_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_distance(max_distance: object) -> float:
    """Check a limit on distance. None means no limit."""
    if max_distance is None:
        return math.inf
    if isinstance(max_distance, Real) and not isinstance(max_distance, bool):
        limit: Any = max_distance
        if isinstance(limit, np.floating):
            # By way of its shortest decimal, a float32 0.3 stays 0.3.
            limit = float(str(limit))
        if limit >= 0:
            return float(limit) if limit < 2**1023 else math.inf
    raise ArgumentError(f"max_distance must be a number, 0 or more, not {max_distance!r}")

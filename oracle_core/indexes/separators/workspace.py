"""In-memory state that makes the next update of the labels fast. None of it is stored in a file.

Versions share an *arena*: the array of entries, with spare room at its end. A repair appends the
labels that change, and only its own records point to them. When the arena is full, the next version
starts a new one, and the old one is freed with the last oracle that uses it.
"""

import math
import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import Integers
from oracle_core.indexes.separators.index import Downward, Indices, Labels

_SPARE_SHARE = 2
"""The spare room is the size divided by this. Pages that are never written cost no memory."""

_LEAST_SPARE = 2**12
_LINE = 64


def aligned(shape: tuple[int, ...], kind: np.dtype[Any]) -> Integers:
    """An empty array that starts on a cache line."""
    size = math.prod(shape)
    memory = np.empty(size + _LINE, kind)
    skipped = -memory.ctypes.data % _LINE // kind.itemsize
    return memory[skipped : skipped + size].reshape(shape)


class Arena:
    def __init__(self, size: int, kind: np.dtype[Any]) -> None:
        spare = max(size // _SPARE_SHARE, _LEAST_SPARE) // _LINE * _LINE
        self.entries = aligned((size + spare,), kind)
        self._spare, self._free = spare, size
        self._lock = threading.Lock()

    @property
    def is_nearly_full(self) -> bool:
        return 8 * (len(self.entries) - self._free) <= self._spare

    def reserve(self, size: int) -> tuple[int, int]:
        """Reserve up to `size` entries, and return their start and end."""
        with self._lock:
            start, self._free = self._free, min(self._free + size, len(self.entries))
            return start, self._free

    def give_back(self, start: int, end: int) -> None:
        """Return the unused end of a reservation.

        It is reused only if no later one has been made.
        """
        with self._lock:
            if self._free == end:
                self._free = start


class Schedule(NamedTuple):
    """How the work on a hierarchy is split into tasks. It is the same for any weights."""

    downward: Downward | None
    """None in a build, which makes it in stages and keeps none."""
    below: list[Indices]
    """The ranks of each task, in ascending order: a group of adjacent small subtrees."""
    above: Indices
    """All other ranks."""


@dataclass
class Workspace:
    """Each part is made when it is first needed."""

    schedule: Schedule | None = None
    home: tuple[Labels, Arena] | None = None
    """This version's labels in an arena.

    They are a copy if the originals are mapped or out of room.
    """
    graph: Any = None
    """The graph of chains with this version's weights, if the labels are over chains."""
    is_repaired: bool = False
    """Whether an update got these labels from earlier ones, and so took less than a build."""

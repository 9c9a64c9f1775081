"""`Kept`: a few things that are dear to make, within a limit on memory."""

import math
import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from oracle_core.base.chunks import time_limit

T = TypeVar("T")

GIGABYTE = 2**30


class Kept(Generic[T]):
    """Past the `fewest`, the least recently used go to stay within `most` and within `room`."""

    def __init__(
        self, size: Callable[[T], int], fewest: int = 2, most: int = 8, room: int = GIGABYTE
    ) -> None:
        self._size, self._items = size, dict[Hashable, T]()
        self._fewest, self._most, self.room = fewest, most, room
        self._changing, self._making = threading.Lock(), threading.Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._items

    def get(self, key: Hashable) -> T | None:
        with self._changing:
            if (item := self._items.pop(key, None)) is not None:
                self._items[key] = item
            return item

    def made(self, key: Hashable, make: Callable[[], T]) -> T:
        if (item := self.get(key)) is not None:
            return item
        with self._making:
            # Were one query's time limit to stop it, the next would only start it again.
            with time_limit(math.inf):
                item = self.get(key) or make()
            with self._changing:
                items = self._items
                items[key] = item
                while len(items) > self._fewest and (
                    len(items) > self._most or sum(map(self._size, items.values())) > self.room
                ):
                    del items[next(iter(items))]
            return item

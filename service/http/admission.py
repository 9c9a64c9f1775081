"""Bounded queues, so that a crowd of large requests neither fills memory nor delays small ones."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from service.http.errors import overloaded
from service.settings import Settings


class Queue:
    """A few requests run, each on a thread; a few more wait; the rest are refused."""

    def __init__(self, name: str, running: int, waiting: int) -> None:
        self.threads = ThreadPoolExecutor(running, thread_name_prefix=name)
        self._turns = asyncio.Semaphore(running)
        self._places = running + waiting

    def refuse_if_full(self) -> None:
        if not self._places:
            raise overloaded()

    async def enter(self) -> None:
        self.refuse_if_full()
        self._places -= 1
        try:
            await self._turns.acquire()
        except asyncio.CancelledError:
            self._places += 1
            raise

    def leave(self) -> None:
        self._places += 1
        self._turns.release()


class Admission:
    def __init__(self, settings: Settings) -> None:
        self.small = Queue("small", running=4, waiting=256)
        self.large = Queue("large", settings.max_running, settings.max_waiting)
        # An upload takes no place in a queue until it is whole, so stalled ones block nobody.
        self.upload_room = (settings.max_running + settings.max_waiting) * settings.max_body_bytes

"""Long work on threads: sharing it out, reporting its progress, and stopping all when one fails."""

import contextvars
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from types import TracebackType
from typing import Any, Generic, Protocol, Self, TypeAlias, TypeVar

T = TypeVar("T")
R = TypeVar("R")

Tick: TypeAlias = Callable[[float], None]
"""A task's progress callback. It takes the share that is done, and raises to stop the build.

Ctrl-C has to wait for a kernel to return. So a task calls its kernels in chunks of well under a
second, and ticks between them.
"""


def ignore(share: float) -> None:
    """A `Tick` that does nothing."""


def part_of(tick: Tick, start: float, end: float) -> Tick:
    """A `Tick` for one step of a task, which covers the task's progress from `start` to `end`."""
    return lambda share: tick(start + share * (end - start))


class Spread(Protocol):
    """A parallel `map`: it runs the work on whichever threads are idle, and lists the results."""

    def __call__(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]: ...


def in_turn(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """A `Spread` that uses only the calling thread."""
    return [work(item) for item in items]


def share_out(pool: Executor, threads: int, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Map `work` over the items on threads. If several items fail, the first one's error is raised.

    The calling thread works too, so it never waits for a pool that is busy with other things.
    """
    waiting = deque(enumerate(items))
    results: dict[int, R] = {}
    errors: dict[int, Exception] = {}

    def drain() -> None:
        while not errors:
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[index] = work(item)
            except Exception as error:
                errors[index] = error

    helpers = []
    try:
        for _ in range(min(threads, len(items)) - 1):
            helpers.append(pool.submit(contextvars.copy_context().run, drain))
        drain()
    finally:
        waiting.clear()
        running = [helper for helper in helpers if not helper.cancel()]
        wait(running)
    for helper in running:
        helper.result()
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(items))]


Progress: TypeAlias = Callable[[str, float], None]
"""A build's progress callback. Each task's thread passes its name and the share that is done."""


class _StoppedError(Exception):
    """Ends a task because another has failed, or because of Ctrl-C."""


class Tasks:
    def __init__(self, threads: int, progress: Progress | None) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="build")
        self._threads = threads
        self._progress = progress
        self._stopped = threading.Event()
        self._futures: list[Future[Any]] = []

    def start(self, name: str, work: Callable[[Tick], T]) -> Future[T]:
        def tick(share: float) -> None:
            if self._stopped.is_set():
                raise _StoppedError
            if self._progress is not None:
                self._progress(name, share)

        def run() -> T:
            tick(0)
            result = work(tick)
            tick(1)
            return result

        future = self._pool.submit(run)
        self._futures.append(future)
        return future

    def spread(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """A `Spread` for a running task, over the threads that no other task needs."""
        return share_out(self._pool, self._threads, work, items)

    def result(self, future: Future[T]) -> T:
        """Wait for one task, but raise as soon as any fails."""
        while True:
            done, _ = wait([future], timeout=0.1)
            for other in self._futures:
                if other.done():
                    other.result()
            if done:
                return future.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)


class Pool(Generic[T]):
    """Scratch objects for threads to borrow and give back. It makes more when it runs out."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._spare: list[T] = []
        self.give_back = self._spare.append

    def borrow(self) -> T:
        try:
            return self._spare.pop()
        except IndexError:
            return self._make()

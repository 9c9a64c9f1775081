"""Compiling kernels before they are needed, on all cores.

`kernels.txt` lists every copy of every kernel that Python calls. The compiler holds one lock, so
other processes compile them, and this one then finds them in the cache. Whatever goes wrong here
only costs time: a kernel that is still missing is compiled when it is first called.
"""

import contextlib
import functools
import gc
import logging
import os
import pkgutil
import queue
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Generator, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from oracle_core.base.jit import cache
from oracle_core.base.jit.signatures import types_with
from oracle_core.base.tasks import Progress

LIST = Path(__file__).parents[2] / "kernels.txt"
_MOST_PROCESSES = 8
"""Each takes half a gigabyte, and more would mostly compile the same steps side by side."""


class Copy(NamedTuple):
    """A line of the list."""

    topic: str
    """What it belongs to, in a user's words: "the hub labels"."""
    uses: str
    """With a b if builds or single distances use it, and an e if serving the example does."""
    kernel: str
    """As `module:name`."""
    widths: str

    def is_cached(self) -> bool:
        module, name = self.kernel.split(":")
        return cache.holds(module, name, self.widths)


@functools.cache
def listed() -> list[Copy]:
    copies, topic = [], ""
    for line in LIST.read_text().splitlines():
        if line.startswith("["):
            topic = line.strip("[]")
        elif line and not line.startswith("#"):
            uses, kernel, widths = f"{line} ".split(" ", 2)
            copies.append(Copy(topic, uses, kernel, widths.strip()))
    return copies


def for_example() -> list[Copy]:
    return [copy for copy in listed() if "e" in copy.uses]


def for_builds(topics: Iterable[str] | None = None) -> list[Copy]:
    """At every width, so that a second graph need not wait again."""
    wanted = None if topics is None else set(topics)
    return [c for c in listed() if "b" in c.uses and (wanted is None or c.topic in wanted)]


_seen_cached: set[Copy] = set()
_tried: set[Copy] = set()
"""Each is tried once. On a full disk, every index of a build would otherwise start again."""


def missing(copies: Iterable[Copy]) -> list[Copy]:
    unknown = [copy for copy in copies if copy not in _seen_cached]
    _seen_cached.update(filter(Copy.is_cached, unknown))
    return [copy for copy in unknown if copy not in _seen_cached]


def compile_ahead(
    copies: Iterable[Copy], processes: int, progress: Progress | None = None, gently: bool = False
) -> None:
    """Compile those that are missing. `gently` takes only what time the cores have to spare."""
    # Where Python is embedded, as in QGIS, `sys.executable` is some other program.
    if not (cache.is_usable() and Path(sys.executable or "").name.lower().startswith("python")):
        return
    if not (wanted := missing(copy for copy in copies if copy not in _tried)):
        return
    _tried.update(wanted)
    cache.announce_compiling()
    total, done = Counter(copy.topic for copy in wanted), Counter[str]()
    report = progress or (lambda *_: None)
    for topic in total:
        report(f"Compiling for {topic}", 0)
    with contextlib.closing(_compiled(wanted, processes, gently)) as compiled:
        for topic, *_ in compiled:
            done[topic] += 1
            report(f"Compiling for {topic}", done[topic] / total[topic])


def _compiled(copies: Sequence[Copy], processes: int, gently: bool) -> Generator[Copy]:
    """Each as it is done. Neighbours in the list share steps, so a process takes a run of them."""
    count = min(processes, _MOST_PROCESSES, len(copies))
    runs = [
        deque(copies[n * len(copies) // count : (n + 1) * len(copies) // count])
        for n in range(count)
    ]
    done: queue.SimpleQueue[Copy | None] = queue.SimpleQueue()

    def feed(worker: subprocess.Popen[bytes], own: deque[Copy]) -> None:
        assert worker.stdin is not None
        assert worker.stdout is not None
        with contextlib.suppress(IndexError, OSError, ValueError):
            while True:
                copy = own.popleft() if own else max(runs, key=len).pop()
                worker.stdin.write(f"{copy.kernel} {copy.widths}\n".encode())
                if not worker.stdout.readline():
                    break
                done.put(copy)
        done.put(None)

    with contextlib.ExitStack() as stack:
        feeding = 0
        with contextlib.suppress(OSError):
            for run in runs:
                worker = stack.enter_context(_start_worker(gently))
                stack.callback(worker.kill)
                threading.Thread(target=feed, args=(worker, run), daemon=True).start()
                feeding += 1
        for _ in range(feeding):
            yield from iter(done.get, None)


def _start_worker(gently: bool) -> subprocess.Popen[bytes]:
    code = f"from {__name__} import work; work({gently})"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        process_group=0,  # Ctrl-C is for the parent, which then ends this one.
    )


def work(gently: bool) -> None:
    """Compile each copy that standard input names. That ends when the parent does."""
    if gently and hasattr(os, "nice"):
        os.nice(19)
    logging.getLogger("oracle_core").setLevel(logging.ERROR)
    gc.set_threshold(200_000)  # The compiler makes many objects and little garbage.
    with contextlib.suppress(BrokenPipeError):
        for line in sys.stdin:
            name, widths = line.split(" ", 1)
            # A line that the source has outgrown is skipped. A test reports those.
            with contextlib.suppress(Exception):
                kernel = pkgutil.resolve_name(name)
                kernel.compile(types_with(kernel.py_func, widths))
            os.write(sys.stdout.fileno(), b"\n")

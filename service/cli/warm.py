"""`warm`: compile every kernel now, so that no later build, query or request waits."""

import logging
import multiprocessing
import signal
import time
from typing import TYPE_CHECKING

from oracle_core.base.arguments import thread_count
from oracle_core.errors import OracleError
from service.cli.command import Threads
from service.cli.terminal import answer, progress

if TYPE_CHECKING:
    from oracle_core import Oracle
    from oracle_core.tools.exercises import Exercise

_MOST_PROCESSES = 8
"""Each takes up to a gigabyte, and more would compile the same kernels side by side."""


def warm(threads: Threads = None) -> None:
    """Compile every kernel ahead of use."""
    from oracle_core.base.jit.cache import cache_folder
    from oracle_core.tools.exercises import exercises

    if (folder := cache_folder()) is None:
        raise OracleError("no folder can be written to keep the kernels in: set NUMBA_CACHE_DIR")
    started, wanted = time.monotonic(), exercises()
    # Processes, since the compiler holds one lock.
    processes = min(thread_count(threads), _MOST_PROCESSES)
    with (
        progress() as report,
        multiprocessing.get_context("spawn").Pool(processes, _quietly) as pool,
    ):
        report("Compiling kernels", 0)
        for done, _ in enumerate(pool.imap_unordered(run_with_server, wanted), 1):
            report("Compiling kernels", done / len(wanted))
    answer(f"The kernels are ready in {folder}, after {time.monotonic() - started:.0f} s.")


def _quietly() -> None:
    """The parent reports progress, and ends the pool at Ctrl-C."""
    logging.getLogger("oracle_core").setLevel(logging.ERROR)
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def run_with_server(exercise: "Exercise") -> None:
    exercise.run(_serve)


def _serve(oracle: "Oracle") -> None:
    from service.app import all_queries
    from service.served import Served, warm_up

    warm_up(all_queries(Served(oracle)))

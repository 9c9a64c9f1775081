"""`warm`: compile every kernel now, so that no later build, query or request waits."""

import time

from oracle_core.base.arguments import thread_count
from oracle_core.errors import OracleError
from service.cli.command import Threads
from service.cli.terminal import answer, progress


def warm(threads: Threads = None) -> None:
    """Compile every kernel now, so that nothing has to wait for that later."""
    from oracle_core.base.jit import ahead
    from oracle_core.base.jit.cache import cache_folder

    if (folder := cache_folder()) is None:
        raise OracleError("no folder can be written to keep the kernels in: set NUMBA_CACHE_DIR")
    started = time.monotonic()
    with progress() as report:
        ahead.compile_ahead(ahead.listed(), thread_count(threads), report)
    if left := ahead.missing(ahead.listed()):
        raise OracleError(
            f"some kernels, such as {left[0].kernel}, could not be compiled into {folder}. "
            "Is the disk full, or memory short?"
        )
    answer(f"The kernels are ready in {folder}, after {time.monotonic() - started:.0f} s.")

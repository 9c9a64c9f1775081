import gc
import os
import signal
from pathlib import Path

import pytest

from oracle_core.base.jit import ahead
from tests.support.kernel_list import noting

SHARED_DATA = Path(os.environ.get("GRAPH_DATA", Path(__file__).parents[2] / "shared" / "data"))

# A shell starts background jobs deaf to Ctrl-C, and the processes of tests would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Numba and thousands of tests leave millions of objects for each collection to search.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """The server's files take longest, so they go first and the processes end together."""
    items.sort(key=lambda item: not item.nodeid.startswith("tests/service/"))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real graphs, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip(f"the public graphs are not in {SHARED_DATA}: set GRAPH_DATA")
    return SHARED_DATA


@pytest.fixture(scope="session")
def unlisted_kernels():
    """The copies that this process has used, and that `warm` would not have compiled."""
    listed, unlisted = {(copy.kernel, copy.widths) for copy in ahead.listed()}, []
    kernels = {kernel for kernel, _ in listed}

    def note(kernel, widths):
        # A test may call what otherwise only compiled code does. test_warm.py checks those.
        if kernel in kernels and (kernel, widths) not in listed:
            unlisted.append(f"{kernel} {widths}")

    with noting(note):
        yield unlisted


@pytest.fixture(autouse=True)
def only_listed_kernels(unlisted_kernels):
    """So every test is also a test that nothing compiles after `warm`."""
    yield
    found, unlisted_kernels[:] = unlisted_kernels[:], []
    assert not found, "\n".join(["run `make kernels`, with an exercise for these:", *found])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report

import subprocess
import sys
import weakref

import numpy as np
import pytest

from oracle_core.base.jit.kernel import bind
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import explore, new_search

SIGNAL_INSIDE_LLVMS_LOCK = """
import signal, sys, threading
import numpy as np
from llvmlite.binding import ffi
from oracle_core.base.grouping import group_by

def stop(number, frame):
    raise SystemExit

def work():
    print(group_by(2, np.array([1, 0], np.int32), np.arange(2))[1])

number = signal.Signals[sys.argv[1]]
signal.signal(number, stop)
unsent = [number]
ffi.register_lock_callback(lambda: unsent and signal.raise_signal(unsent.pop()), lambda: None)
try:
    work()
except SystemExit:
    print("stopped")
assert signal.getsignal(number) is stop
other = threading.Thread(target=work, daemon=True)
other.start()
other.join(60)
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_while_a_kernel_loads_is_heeded_and_blocks_no_other_thread(name):
    command = [sys.executable, "-c", SIGNAL_INSIDE_LLVMS_LOCK, name]
    assert subprocess.check_output(command, text=True, timeout=120) == "stopped\n[1 0]\n"


def test_a_bound_kernel_keeps_its_packed_arrays_alive_and_sees_them_change():
    head = np.array([1, 2, 0], np.int32)
    arcs = Adjacency(np.arange(4), head, np.array([5, 6, 7], np.uint8))
    search, settled = new_search(3), np.empty(3, np.int32)
    run = bind(explore, search, arcs, like=(settled, settled))
    assert all(isinstance(argument, bytes) for argument in run.args)
    weight = weakref.ref(arcs.weight)
    del arcs
    weight()[1] = 10
    assert run(np.zeros(1, np.int32), settled) == 3
    assert search.distance.tolist() == [0, 5, 15]

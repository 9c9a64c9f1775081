import ast
import json
import os
import shutil
import subprocess
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest

import oracle_core
from oracle_core.base.arrays import freeze
from oracle_core.base.jit import cache
from oracle_core.base.jit.kernel import bind
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import explore, new_search
from oracle_core.graph.ids.numbering import build_table
from oracle_core.graph.network import Network
from oracle_core.graph.walk import measure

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
    arcs = Adjacency(np.arange(4), head, np.array([5, 6, 7], np.int64))
    search, settled = new_search(3), np.empty(3, np.int32)
    run = bind(explore, search, arcs, like=(settled, settled))
    assert all(isinstance(argument, bytes) for argument in run.args)
    weight = weakref.ref(arcs.weight)
    del arcs
    weight()[1] = 10
    assert run(np.zeros(1, np.int32), settled) == 3
    assert search.distance.tolist() == [0, 5, 15]


def test_one_copy_serves_every_scalar_and_read_only_arrays():
    arcs = Adjacency(np.arange(4), np.array([1, 2, 0], np.int32), np.array([5, 6, 7], np.uint8))
    network, taken = (
        Network(arcs, arcs.head, arcs.weight, build_table(np.arange(3))),
        np.empty(2, np.int64),
    )
    walk = np.arange(3, dtype=np.int32)
    assert measure(network, walk, 3, taken) == (11, 11)
    copies = len(measure.signatures)
    for count in np.int32(2), np.uint8(2), 2:
        assert measure(freeze(network), freeze(walk), count, taken) == (5, 5)
    assert len(measure.signatures) == copies
    with pytest.raises(TypeError, match="measure: vertices is declared to hold int32"):
        measure(network, np.arange(3), 3, taken)
    with pytest.raises(TypeError, match="measure: count is declared as int"):
        measure(network, walk, 2.5, taken)


def test_every_compiled_function_declares_every_argument():
    source = Path(oracle_core.__file__).parent
    found = [
        (path.name, node.name, argument.annotation)
        for path in source.rglob("*.py")
        for node in ast.parse(path.read_text()).body
        if {getattr(mark, "id", "") for mark in getattr(node, "decorator_list", ())}
        & {"kernel", "brief", "step"}
        for argument in node.args.args
    ]
    assert len(found) > 500
    assert [entry for entry in found if entry[2] is None] == []


ONE_KERNEL = """
import numpy as np
from oracle_core.base.grouping import group_by
print(group_by(2, np.array([1, 0], np.int32), np.arange(2))[1])
"""


@pytest.fixture
def run_a_copy(tmp_path):
    """Runs one small kernel from a copy of the source, with a cache of its own."""
    source = Path(oracle_core.__file__).parent
    shutil.copytree(source / "base", tmp_path / "oracle_core" / "base")
    for name in "__init__.py", "errors.py":
        shutil.copy(source / name, tmp_path / "oracle_core")

    def run(**settings):
        environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONPATH": ""} | settings
        command = [sys.executable, "-c", ONE_KERNEL]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.stdout == "[1 0]\n", done.stderr
        return done.stderr

    return run


def test_the_cache_goes_by_content_heals_itself_and_prunes_what_is_unused(run_a_copy, tmp_path):
    folder = tmp_path / "cache"
    old, foreign = folder / "unused.kernel", folder / "another-program.nbc"
    folder.mkdir()
    for each in old, foreign:
        each.touch()
        os.utime(each, (0, 0))
    assert "Compiling" in run_a_copy()
    assert (old.exists(), foreign.exists()) == (False, True)
    (entry,) = folder.glob("*.kernel")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert f"{entry.name} is damaged" in run_a_copy()
    imported = tmp_path / "oracle_core" / "base" / "arrays.py"
    os.utime(imported, (0, 0))
    assert run_a_copy() == ""
    imported.write_text(imported.read_text() + "# Changed.\n")
    assert "Compiling" in run_a_copy()


def test_packaged_kernels_run_only_where_they_fit(run_a_copy, tmp_path):
    packaged = tmp_path / "oracle_core" / "compiled"
    run_a_copy(NUMBA_CACHE_DIR=str(packaged), **cache.portable_environment())
    cache.label_for_packaging(packaged)
    assert run_a_copy() == ""
    triple, processor, features = json.loads((packaged / "target.json").read_text())
    (packaged / "target.json").write_text(
        json.dumps([triple, processor, f"{features},+unheard-of"])
    )
    assert "Compiling" in run_a_copy()

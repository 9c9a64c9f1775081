"""After `warm`, no graph, option or query needs another kernel."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from tests.support.families import SHAPES, WEIGHTS, sample
from tests.support.oracles import oracle_of
from tests.support.server import ROOT

OPTIONS = [
    {},
    {"label_budget": 0},
    {"label_budget": 2},
    {"live": True},
    {"live": True, "label_budget": 2},
]


def kernels_that_warm_misses():
    """For a fresh process, in which a kernel that has not been used is not in memory either."""
    from oracle_core.base.jit.cache import KernelCache
    from oracle_core.tools.exercises import ask_everything, exercises
    from service.cli.warm import run_with_server

    for exercise in exercises():
        run_with_server(exercise)
    missed, load = [], KernelCache.load_overload

    def noting(cache, signature, context):
        missed.append(f"{cache._name}{signature}")
        return load(cache, signature, context)

    KernelCache.load_overload = noting
    options, scales = (
        itertools.cycle(OPTIONS),
        itertools.cycle([None, 1, 10**4, 10**10, 7, None, 99]),
    )
    for shape, weights, directed in itertools.product(SHAPES, WEIGHTS, (False, True)):
        graph, scale = sample(shape, weights, 60, directed=directed), next(scales)
        lengths = scale and np.arange(len(graph.weights)) % 7 * scale + 1
        oracle = oracle_of(graph, lengths, **next(options))
        ask_everything(oracle)
        ask_everything(oracle.update(edges=[0], weights=[5]))
    return missed


@pytest.mark.timeout(900)
def test_nothing_compiles_after_warm():
    code = f"from {__name__} import *; print(*kernels_that_warm_misses(), sep='\\n', end='')"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stdout or done.stderr

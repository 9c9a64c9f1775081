"""Build a wheel that holds its compiled kernels, into dist/. They fit this Python and this family
of processors. Anywhere else the wheel still works, and compiles its own."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from oracle_core.base.jit import cache

ROOT = Path(__file__).resolve().parents[1]

with tempfile.TemporaryDirectory() as name:
    stage = Path(name)
    for package in "oracle_core", "service":
        ignored = shutil.ignore_patterns("__pycache__", cache.PACKAGED.name)
        shutil.copytree(ROOT / package, stage / package, ignore=ignored)
    for file in "pyproject.toml", "README.md":
        shutil.copy(ROOT / file, stage)
    kernels = stage / cache.PACKAGED.relative_to(cache.PACKAGED.parents[1])
    settings = {"NUMBA_CACHE_DIR": str(kernels), "PYTHONPATH": name, "PYTHONDONTWRITEBYTECODE": "1"}
    environment = os.environ | cache.portable_environment() | settings
    subprocess.run(
        [sys.executable, "-m", "service", "warm"], cwd=stage, env=environment, check=True
    )
    cache.label_for_packaging(kernels)
    command = "build", "--wheel", "--no-isolation", "--outdir", ROOT / "dist", stage
    subprocess.run([sys.executable, "-m", *command], check=True)

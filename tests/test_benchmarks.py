"""The benchmarks are too slow to run here, but what they import from this project must exist."""

import ast
import pkgutil

import pytest

from tests.support.server import ROOT

PATHS = sorted((ROOT / "benchmarks").rglob("*.py"))


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.name)
def test_a_benchmark_imports_only_what_exists(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("oracle_core", "service")):
            for alias in node.names:
                assert pkgutil.resolve_name(f"{node.module}.{alias.name}") is not None

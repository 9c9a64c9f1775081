import ast
import json
import re
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from itertools import chain
from sys import stdlib_module_names

from tests.release.surface import HERE, openapi, surface
from tests.support.server import ROOT

PACKAGES = ["oracle_core", "service"]


def test_python_names_signatures_and_flags_are_as_pinned():
    assert surface() == (HERE / "surface.txt").read_text().splitlines()


def test_the_openapi_document_is_as_pinned():
    assert openapi() == json.loads((HERE / "openapi.json").read_text())


def imports():
    """Each module of the source with each name that it imports, inside functions too."""
    for package in PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            module = path.relative_to(ROOT).with_suffix("").parts
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom):
                    yield from ((module, (*node.module.split("."), a.name)) for a in node.names)
                elif isinstance(node, ast.Import):
                    yield from ((module, tuple(a.name.split("."))) for a in node.names)


def test_the_librarys_imports_run_one_way():
    needs = {}
    for module, name in imports():
        # Each index counts as a package of its own.
        module, name = ([part for part in path if part != "indexes"] for path in (module, name))
        if module[0] == "oracle_core":
            assert name[0] not in {"service", "fastapi", "starlette", "uvicorn", "typer"}, module
            if name[0] == "oracle_core" and name[1] != module[1]:
                needs.setdefault(module[1], set()).add(name[1])
    order = list(TopologicalSorter(needs).static_order())
    assert order.index("graph") < order.index("labels") < order.index("oracle")


def test_all_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = chain(project["dependencies"], *project["optional-dependencies"].values())
    declared = {word for line in wanted for word in re.findall(r"[a-z][\w-]+", line)}
    providers = packages_distributions()
    for module, (top, *_) in imports():
        if top not in stdlib_module_names and top not in PACKAGES:
            projects = {name.lower().replace("_", "-") for name in providers[top]}
            assert declared & projects, (module, top)

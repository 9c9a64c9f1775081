"""The source's structure: imports run one way, and nothing reaches into another's insides."""

import ast
import importlib
from graphlib import TopologicalSorter

import pytest

from tests.support.server import ROOT

LAYERS = [
    ["oracle_core.errors"],
    ["oracle_core.base"],
    ["oracle_core.options", "oracle_core.results", "oracle_core.routing"],
    ["oracle_core.graph"],
    ["oracle_core.indexes"],
    ["oracle_core.readers", "oracle_core.example"],
    ["oracle_core.store"],
    ["oracle_core.contents"],
    ["oracle_core.indexing"],
    ["oracle_core.engine"],
    ["oracle_core.updates", "oracle_core.stops"],
    ["oracle_core.maps", "oracle_core.travel"],
    ["oracle_core.conditions"],
    ["oracle_core.queries"],
    ["oracle_core.oracle"],
    ["oracle_core.builder", "oracle_core.oracle_file"],
    ["oracle_core.export"],
    ["oracle_core.tools"],
    ["oracle_core.analysis", "oracle_core.tables"],
    ["oracle_core.networkx_backend"],
    ["oracle_core"],
    ["service.settings", "service.served"],
    ["service.http"],
    ["service.graphs"],
    ["service.api"],
    ["service.middleware"],
    ["service.app"],
    ["service.runtime"],
    ["service.cli"],
    ["service"],
]
"""From the bottom up. A part imports from those below it, and from no other in its row."""

CONFINED = {
    "llvmlite": ("oracle_core.base.jit",),
    "numba": ("oracle_core.base.jit",),
    "uvicorn": ("service.runtime.webserver",),
    "httptools": ("service.runtime.webserver",),
    "fastapi": ("service",),
    "starlette": ("service",),
    "typer": ("service.cli",),
}
"""Libraries, and the only places that may import them."""

PUBLIC = ["oracle_core"] + [
    f"oracle_core.{name}" for name in ("analysis", "export", "maps", "tables", "tools")
]
"""The service may use what is in the `__all__` of these, as any user may, and nothing else."""

_NAMED_TUPLE_MEMBERS = {"_asdict", "_fields", "_field_defaults", "_make", "_replace"}
_LEVELS = {part: level for level, row in enumerate(LAYERS) for part in row}


@pytest.fixture(scope="module")
def sources():
    paths = [path for top in ("oracle_core", "service") for path in (ROOT / top).rglob("*.py")]
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    trees = (ast.parse(path.read_text()) for path in paths)
    return {name.removesuffix(".__init__"): tree for name, tree in zip(names, trees, strict=True)}


@pytest.fixture(scope="module")
def imports(sources):
    """Each module with each module that it imports, inside functions too."""
    found = set()
    for module, tree in sources.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                found |= {(module, alias.name) for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                found |= {(module, name if name in sources else node.module) for name in names}
    return sorted(found)


def is_within(module, package):
    return f"{module}.".startswith(f"{package}.")


def part_of(module):
    part = ".".join(module.removesuffix(".__main__").split(".")[:2])
    assert part in _LEVELS, f"give {part} its place in LAYERS"
    return part


def test_imports_go_down_the_layers(sources, imports):
    upward = [
        f"{module} imports {imported}"
        for module, imported in imports
        if imported in sources
        and (user := part_of(module)) != (used := part_of(imported))
        and _LEVELS[used] >= _LEVELS[user]
    ]
    assert upward == []


def test_no_modules_import_each_other(sources, imports):
    sorter = TopologicalSorter()
    for module, imported in imports:
        if imported in sources and imported != module:
            sorter.add(module, imported)
    order = list(sorter.static_order())
    assert order.index("oracle_core.oracle") < order.index("service.app")


def test_libraries_stay_where_they_belong(imports):
    strays = [
        f"{module} imports {imported}"
        for module, imported in imports
        if (places := CONFINED.get(imported.partition(".")[0]))
        and not any(is_within(module, place) for place in places)
    ]
    assert strays == []


def library_names_used(tree):
    """Each that is imported, and each attribute of those, with its whole dotted path."""
    paths, used = {}, set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            paths |= {each.asname or each.name: prefix + each.name for each in node.names}
            used |= {prefix + each.name for each in node.names}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and paths.get(ast.unparse(node.value)) in PUBLIC:
            used.add(f"{paths[ast.unparse(node.value)]}.{node.attr}")
    return {name for name in used if is_within(name, "oracle_core")}


def test_the_service_imports_only_what_users_can(sources):
    public = {*PUBLIC}
    for module in PUBLIC:
        public |= {f"{module}.{name}" for name in importlib.import_module(module).__all__}
    sample = "from oracle_core import tools; from oracle_core.oracle import engine_of; tools.jobs"
    assert library_names_used(ast.parse(sample)) - public == {
        "oracle_core.oracle.engine_of",
        "oracle_core.tools.jobs",
    }
    inside = {
        module: names
        for module, tree in sources.items()
        if is_within(module, "service") and (names := library_names_used(tree) - public)
    }
    assert inside == {}


def private_names_used(tree):
    """Those that are neither the object's own nor of a class in the same module."""
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    own = {
        node.attr for node in attributes if ast.unparse(node.value) in ("self", "cls", "super()")
    }
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            own |= {m.name for m in node.body if isinstance(m, ast.FunctionDef)}
            own |= {m.target.id for m in node.body if isinstance(m, ast.AnnAssign)}
    used = {node.attr for node in attributes} - own - _NAMED_TUPLE_MEMBERS - {"_exit"}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            used |= {alias.name for alias in node.names}
    return {name for name in used if name.startswith("_") and not name.endswith("__")}


def test_nothing_reaches_into_private_attributes(sources):
    assert private_names_used(ast.parse("self._own, other._foreign")) == {"_foreign"}
    reaching = {
        module: names
        for module, tree in sources.items()
        if not is_within(module, "oracle_core.base.jit") and (names := private_names_used(tree))
    }
    assert reaching == {}

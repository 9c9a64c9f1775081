"""The manual's links lead somewhere, and its pages name all that the product offers."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

import oracle_core
from service.api.osrm import match, options, trip
from tests.support.manual import blocks
from tests.support.server import ROOT

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in MANUAL if f"({page.relative_to(ROOT)})" not in readme] == []


def test_the_python_page_names_all_that_is_public():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "python.md").read_text()))
    assert set(oracle_core.__all__) <= words
    for owner in (oracle_core.Oracle, oracle_core.Graph):
        for name, member in inspect.getmembers(owner):
            if not name.startswith("_"):
                parameters = inspect.signature(member).parameters if callable(member) else ()
                assert {name, *parameters} - {"self"} <= words


@pytest.mark.parametrize("module", ["analysis", "export", "maps", "tables", "tools"])
def test_the_manual_names_all_of_a_public_module(module):
    words = set(re.findall(r"`(?:analysis\.)?(\w+)", "".join(map(Path.read_text, MANUAL))))
    words |= set(re.findall(r"\w+", "".join(blocks("docs/command-line.md", "python"))))
    assert set(importlib.import_module(f"oracle_core.{module}").__all__) <= words


def test_the_python_page_shows_the_real_signatures():
    calls = re.findall(r"\w+\([^()]*\)", "".join(blocks("docs/python.md", "text")))
    assert len(calls) > 30
    owners = oracle_core.Oracle, oracle_core.Graph, oracle_core
    for text in calls:
        call = ast.parse(text.replace(", ...", ""), mode="eval").body
        function = next(filter(None, (getattr(owner, call.func.id, None) for owner in owners)))
        real = dict(inspect.signature(function).parameters)
        real.pop("self", None)
        assert [name.id for name in call.args] == list(real)[: len(call.args)], text
        for keyword in call.keywords:
            assert ast.literal_eval(keyword.value) == real[keyword.arg].default, text


def test_the_osrm_page_names_every_option():
    page = (ROOT / "docs" / "osrm.md").read_text()
    models = options.RouteOptions, options.TableOptions, options.NearestOptions
    for model in *models, match.MatchOptions, trip.TripOptions:
        assert [name for name in model.model_fields if f"`{name}`" not in page] == []

"""The manual's examples run and print what it says, and its links lead somewhere."""

import inspect
import json
import re
import shlex

import pytest

import oracle_core
from tests.support.server import ROOT, run_command, serving

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ADDRESS = "http://127.0.0.1:8000"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def server():
    with serving() as running:
        yield running


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/file-format.md", "docs/http.md"]
)
def test_python_examples_run(page, server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    examples, names = blocks(page, "python"), {}
    assert examples
    for example in examples:
        exec(example.replace(ADDRESS, server.url), names)


@pytest.mark.parametrize("page", ["README.md", "docs/http.md"])
def test_requests_get_the_replies_that_are_shown(page, server):
    exchanges = re.findall(r"^\$ curl (.*)\n(.*)", "".join(blocks(page, "console")), re.MULTILINE)
    assert exchanges
    for command, shown in exchanges:
        url, *body = shlex.split(command)
        path, verb = url.removeprefix(ADDRESS), "POST" if body else "GET"
        reply = server.client.request(verb, path, content=body[1] if body else None)
        assert reply.json() == json.loads(shown)


def test_the_readmes_commands_run(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,minutes\nAda,Bay,4\nBay,Cove,2.5\n")
    lines = re.findall(
        r"^ramsey-oracle (?!serve)(.*)", "".join(blocks("README.md", "sh")), re.MULTILINE
    )
    for line in lines:
        words = shlex.split(line, comments=True)
        done = run_command(*(tmp_path / word if "roads." in word else word for word in words))
        assert done.returncode == 0, done.stderr
    assert done.stdout == "6.5\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_python_page_names_all_that_is_public():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "python.md").read_text()))
    assert set(oracle_core.__all__) <= words
    for owner in (oracle_core.Oracle, oracle_core.Graph):
        for name, member in inspect.getmembers(owner):
            if not name.startswith("_"):
                parameters = inspect.signature(member).parameters if callable(member) else ()
                assert {name, *parameters} - {"self"} <= words

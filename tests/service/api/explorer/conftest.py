import contextlib

import pytest

from oracle_core import Oracle
from tests.support.browser import chromium, visiting


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running, which must not outlast these tests."""
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, stage):
    """Opens the page, by default that of the stage. `link` is a whole one, or a fragment."""
    with contextlib.ExitStack() as stack:

        def open_page(link="", **options):
            url = link if link.startswith("http") else f"{stage.server.url}/#{link}"
            return stack.enter_context(visiting(browser, url, **options))

        yield open_page


@pytest.fixture
def city(stage, city_file):
    oracle = Oracle.open(city_file)
    stage.show(oracle)
    return oracle

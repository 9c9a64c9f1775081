import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "paper.md").read_text()


@pytest.mark.parametrize("citation", sorted(set(re.findall(r"`([\w/]+\.py::\w+)`", PAGE))))
def test_a_cited_name_exists(citation):
    file, name = citation.split("::")
    folder = "tests" if name.startswith("test_") else "oracle_core"
    definitions = ast.parse((ROOT / folder / file).read_text()).body
    assert name in {getattr(definition, "name", None) for definition in definitions}


@pytest.mark.parametrize(("kind", "count"), [("Theorem", 6), ("Algorithm", 4)])
def test_each_result_has_its_code_and_its_test(kind, count):
    for number in range(1, count + 1):
        (row,) = re.findall(rf"^\| \*\*{kind} {number}\b.*", PAGE, re.MULTILINE)
        assert re.search(r"::(?!test_)\w+.*::test_", row)

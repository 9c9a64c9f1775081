"""What osmium does not read in OpenStreetMap's XML: encodings, deletions and a server's errors."""

import html
import re
from pathlib import Path
from typing import TypeAlias

from defusedxml.ElementTree import iterparse

from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import blocks

Deleted: TypeAlias = dict[str, set[int]]
"""The ids of the deleted objects of each type."""

_DECLARATION = re.compile(rb"\A(\s*)<\?xml\s[^>]*>")
_DELETION = re.compile(rb"""action\s*=\s*["']delete""")
_FAILURE = re.compile(rb"<(?:error>|remark>\s*runtime error:)([^<]{0,200})")


def none_deleted() -> Deleted:
    return {"node": set(), "way": set(), "relation": set()}


def prepared(source: Source) -> tuple[Path, Deleted]:
    """A copy in UTF-8, and the objects that JOSM has saved with action="delete"."""
    # A map states its own encoding. The user's is for the tables that come with it.
    source.encoding = None
    path, has_deletions = source.scratch_path(), False
    try:
        with path.open("wb") as copy:
            for block in blocks(source, longest_line=float("inf"), remedy="save it as UTF-8"):
                # A server that runs out of time or memory still ends the file properly.
                if failure := _FAILURE.search(block):
                    said = html.unescape(failure[1].decode(errors="replace")).strip()
                    raise source.error(f"is incomplete, since its server gave up: {said!r}")
                has_deletions = has_deletions or _DELETION.search(block) is not None
                copy.write(_DECLARATION.sub(rb"\1", block))
    except OSError as error:
        raise source.error(f"cannot be copied to {path.parent}: {error.strerror}") from error
    return path, _deleted_in(path) if has_deletions else none_deleted()


def _deleted_in(path: Path) -> Deleted:
    deleted = none_deleted()
    with path.open("rb") as file:
        for _, element in iterparse(file):
            kind = element.tag.rpartition("}")[2]
            if kind in deleted and element.get("action") == "delete":
                deleted[kind].add(int(element.get("id", "")))
            element.clear()
    return deleted

"""Tables printed with borders for people to read, as by psql, MySQL and SQLite, or in Markdown."""

import re

_BOXES = str.maketrans("│║─═┼├┤┌┐└┘┬┴", "||--+++++++++")
_RULE = re.compile(rb"^(?=.*---)[-+|=: \t]++$", re.MULTILINE)
_TYPES = re.compile(  # DuckDB prints them below the names.
    rb"^\|( *+(u?int\d++|varchar|double|float|boolean|geometry|decimal\([\d,]++\)) *+\|)++$",
    re.MULTILINE,
)
_FOOTER = re.compile(
    rb"^(\(\d+ (rows?|Zeilen?|lignes?|filas?|rig[ah]e?|linhas?|registros?)( affected)?\)"
    rb"|\d+ rows? in set.*|Time: [\d.,]+ ms.*) *$",
    re.MULTILINE,
)
_TITLE_BYTES = 1 << 14
_FOOTER_BYTES = 200


def is_ruled(block: bytes) -> bool:
    """Whether there is a horizontal rule, such as `----+----`, among the first lines."""
    return _RULE.search(_in_ascii(block[:_TITLE_BYTES].rpartition(b"\n")[0])) is not None


def without_frame(block: bytes, is_ruled: bool) -> bytes:
    """Blank out the rules and the row count in the footer. Other lines keep their numbers."""
    if is_ruled:
        return _FOOTER.sub(b"", _TYPES.sub(b"", _RULE.sub(b"", _in_ascii(block))))
    if footer := _FOOTER.search(block, max(len(block) - _FOOTER_BYTES, 0)):
        return block[: footer.start()] + _FOOTER.sub(b"", block[footer.start() :])
    return block


def _in_ascii(block: bytes) -> bytes:
    return block if block.isascii() else block.decode().translate(_BOXES).encode()

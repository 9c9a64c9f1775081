"""A file's text as UTF-8 with line feeds."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np

from oracle_core.readers.tables.source import CHUNK_BYTES, Source

LONGEST_LINE = 16 << 20

_BYTE_ORDER_MARKS = ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding *= *["'](?!utf)([\w-]+)""", re.IGNORECASE)
_REMEDY = "name its encoding with --encoding, such as cp1252 or utf-16-le, or save it as UTF-8"


def head_text(source: Source) -> str:
    """The first chunk, decoded leniently. It is for detecting the format."""
    text = source.head.decode(_encoding(source), "replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def is_all_in_head(source: Source) -> bool:
    return len(source.head) < CHUNK_BYTES


def blocks(
    source: Source, longest_line: float = LONGEST_LINE, remedy: str = _REMEDY
) -> Iterator[bytes]:
    """The text in blocks of whole lines, each of which ends in a line feed."""
    encoding, line = _encoding(source), 1
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), True)
    pending = bytearray()
    for chunk in itertools.chain(source.chunks(), [b""]):
        try:
            # Files joined end to end have a byte-order mark each.
            text = decoder.decode(chunk, final=not chunk).replace("\ufeff", "").encode()
        except UnicodeError as error:
            line += chunk.count(b"\n", 0, getattr(error, "start", 0))
            raise source.error(f"is not {encoding.upper()} text; {remedy}", line) from error
        if (zero := text.find(b"\0")) >= 0:
            cause = f"holds a zero byte. If it is text at all, {remedy}"
            raise source.error(cause, line + text.count(b"\n", 0, zero))
        end = text.rfind(b"\n") + 1
        if len(pending) + (text.find(b"\n") if end else len(text)) > longest_line:
            raise source.error(f"is longer than the limit of {LONGEST_LINE >> 20} MiB", line)
        if end:
            yield b"".join([pending, memoryview(text)[:end]])
            line += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
            pending.clear()
        pending += text[end:]
    if rest := bytes(pending).removesuffix(b"\x1a"):  # DOS ends a file with Ctrl-Z.
        yield rest + b"\n"


def whole_text(source: Source) -> bytes:
    """The whole text at once, for formats such as JSON that are often one very long line."""
    return b"".join(blocks(source, longest_line=float("inf")))


def numbered_lines(source: Source) -> Iterator[tuple[int, str]]:
    lines = (block.decode().split("\n")[:-1] for block in blocks(source))
    return enumerate(itertools.chain.from_iterable(lines), 1)


def _encoding(source: Source) -> str:
    """What a byte-order mark says, or the user, or an XML declaration. Otherwise UTF-8."""
    marked = [name for name in _BYTE_ORDER_MARKS if source.head.startswith("\ufeff".encode(name))]
    declared = _XML_ENCODING.match(source.head)
    encoding = [*marked, source.encoding or (declared[1].decode() if declared else "utf-8")][0]
    try:
        b"a".decode(encoding, "replace")
    except (LookupError, ValueError) as error:
        raise source.error(f"the encoding {encoding!r} is unknown; {_REMEDY}") from error
    return encoding

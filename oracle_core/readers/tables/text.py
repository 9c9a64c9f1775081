"""Text in any common encoding and with any line end, as UTF-8 with line feeds."""

import codecs
import functools
import itertools
from collections.abc import Iterable, Iterator

from oracle_core.readers.tables.source import CHUNK_BYTES, Source

LONGEST_LINE = 16 << 20

_OTHER_FILE_TYPES = {
    (0, b"\x28\xb5\x2f\xfd"): "is packed with Zstandard; unpack it first",
    (0, b"7z\xbc\xaf"): "is a 7-Zip archive; unpack it first",
    (0, b"\xd0\xcf\x11\xe0"): "is a workbook; save the sheet as CSV",
    (0, b"version https://git-lfs"): "is a Git LFS pointer, not the data; run git lfs pull",
    (257, b"ustar\0"): "is a tar archive; unpack the file to be read",
    (257, b"ustar  \0"): "is a tar archive; unpack the file to be read",
}


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by the zero bytes of leading ASCII."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        start = head[:8].decode(encoding, "replace")
        if start.startswith("\ufeff") or (len(start) > 1 and start.isascii() and "\0" not in start):
            return encoding
    return None


def head_text(source: Source) -> str:
    """The first chunk as text, decoded leniently. It is for detecting the format."""
    return _decoded(source.head)


@functools.lru_cache(maxsize=1)
def _decoded(head: bytes) -> str:
    text = head.decode(wide_encoding(head) or "utf-8", "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def is_all_in_head(source: Source) -> bool:
    return len(source.head) < CHUNK_BYTES


def blocks(source: Source, longest_line: float = LONGEST_LINE) -> Iterator[bytes]:
    """The text in blocks of whole lines, each of which ends in a line feed."""
    for (offset, magic), cause in _OTHER_FILE_TYPES.items():
        if source.head.startswith(magic, offset):
            raise source.error(cause)
    seen_utf8 = is_windows = False
    for number, block in enumerate(_whole_lines(source, longest_line)):
        if b"\0" in block:
            line = _line_at(source, number, block.index(b"\0"))
            raise source.error("holds a zero byte, so it is damaged or is not text", line)
        if block.isascii():
            yield block
            continue
        try:
            block.decode()
            valid = len(block)
        except UnicodeDecodeError as error:
            valid = error.start
        seen_utf8 |= not block[:valid].isascii()
        is_windows |= valid < len(block)
        if seen_utf8 and is_windows:
            line = _line_at(source, number, valid % len(block))
            raise source.error("mixes UTF-8 with another encoding; save it all as UTF-8", line)
        if is_windows:
            source.warn("is not UTF-8, so it was read as Windows-1252; check ids with accents")
            yield block.decode("latin-1").translate(_WINDOWS_1252).encode()
        else:
            # Files joined end to end have a byte-order mark each.
            yield block.replace(codecs.BOM_UTF8, b"")


def whole_text(source: Source) -> bytes:
    """The whole text at once, for formats such as JSON that are often one very long line."""
    return b"".join(blocks(source, longest_line=float("inf")))


def numbered_lines(source: Source) -> Iterator[tuple[int, str]]:
    lines = (block.decode().split("\n")[:-1] for block in blocks(source))
    return enumerate(itertools.chain.from_iterable(lines), 1)


# Python's codec rejects five bytes that Windows maps to themselves.
_WINDOWS_1252 = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256)}


def _whole_lines(source: Source, longest_line: float) -> Iterator[bytes]:
    pending: list[bytes] = []
    number = 0
    for chunk in _with_line_feeds(_narrow_chunks(source)):
        end = chunk.rfind(b"\n") + 1
        if sum(map(len, pending)) + (chunk.find(b"\n") if end else len(chunk)) > longest_line:
            cause = f"is longer than the limit of {LONGEST_LINE >> 20} MiB for a line"
            raise source.error(cause, _line_at(source, number, 0))
        if end:
            yield b"".join([*pending, memoryview(chunk)[:end]])
            pending.clear()
            number += 1
        pending.append(chunk[end:])
    if rest := b"".join(pending).removesuffix(b"\x1a"):  # DOS ends a file with Ctrl-Z.
        yield rest + b"\n"


def _narrow_chunks(source: Source) -> Iterator[bytes]:
    if (encoding := wide_encoding(source.head)) is None:
        yield from source.chunks()
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(source.chunks(), encoding))
    except UnicodeDecodeError as error:
        raise source.error(f"is cut short or is not {encoding.upper()} text") from error


def _with_line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        yield chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk


def _line_at(source: Source, block_number: int, offset: int) -> int:
    """The line number at an offset in a block.

    It reads the file again, so only errors pay for it.
    """
    again = _whole_lines(source, float("inf"))
    before = sum(block.count(b"\n") for block in itertools.islice(again, block_number))
    return 1 + before + (next(again).count(b"\n", 0, offset) if offset else 0)

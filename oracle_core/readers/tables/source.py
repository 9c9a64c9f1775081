"""An input file's bytes, decompressed if need be, which can be read any number of times."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from io import BufferedIOBase, BytesIO
from pathlib import Path, PurePath
from typing import IO, TypeAlias

from oracle_core.errors import InputError, OracleWarning

FileName: TypeAlias = str | os.PathLike[str]
Content: TypeAlias = FileName | bytes | IO[bytes]

CHUNK_BYTES = 1 << 20
LARGEST_EXPANSION = 200
ALWAYS_UNPACKED_BYTES = 256 << 20

PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zip")
_ZIP = b"PK\x03\x04"
_OTHER_FILE_TYPES: dict[tuple[int, bytes | tuple[bytes, ...]], str] = {
    (0, b"\x28\xb5\x2f\xfd"): "is packed with Zstandard; unpack it first",
    (0, b"7z\xbc\xaf"): "is a 7-Zip archive; unpack it first",
    (0, b"\xd0\xcf\x11\xe0"): "is a workbook; save the sheet as CSV",
    (0, b"version https://git-lfs"): "is a Git LFS pointer, not the data; run git lfs pull",
    (257, (b"ustar\0", b"ustar  \0")): "is a tar archive; unpack the file to be read",
}

UNPACKING_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,  # From zipfile, for a password or a method that it does not know.
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def unpacked_name(name: str) -> PurePath:
    path = PurePath(name)
    return PurePath(path.stem) if path.suffix.lower() in PACKED_SUFFIXES else path


class Source:
    """An open input file. It also makes the errors and warnings that name the file."""

    encoding: str | None = None
    """Of its text, as the user gives it."""
    comments: str | None = None
    """Whether to "keep" or "skip" the rows of a table that start like comments. None asks."""

    def __init__(self, name: str, content: Path | bytes, cleanup: ExitStack) -> None:
        self.name = name
        self._content = content
        self._cleanup = cleanup
        self._member: str | None = None
        self.shapefiles: list[str] = []
        """The .shp files in a zip archive. They need their companion files, so it stays packed."""
        with self._explaining_failure(), _opened(content) as file:
            self._magic, self._size = file.read(10), file.seek(0, os.SEEK_END)
            if self._magic.startswith(_ZIP):
                self._member = self._only_member(file)
            self._is_packed = self._unpack(file) is not file
        self.suffix = unpacked_name(self._member or name).suffix.lower()
        with closing(self.chunks()) as chunks:
            self.head = next(chunks, b"")
        for (offset, magic), cause in _OTHER_FILE_TYPES.items():
            if self.head.startswith(magic, offset):
                raise self.error(cause)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", OracleWarning, stacklevel=2)

    def chunks(self) -> Generator[bytes]:
        """The unpacked content, from its start."""
        size = 0
        with self._explaining_failure(), _opened(self._content) as file, self._unpack(file) as own:
            while chunk := own.read(CHUNK_BYTES):
                self.require_size(size := size + len(chunk), packed=file.tell())
                yield chunk

    def require_size(
        self, size: int, remedy: str = "save it uncompressed", packed: int = 0
    ) -> None:
        """Refuse too many bytes out of the whole file, or out of its first `packed` bytes."""
        if size > max(ALWAYS_UNPACKED_BYTES, LARGEST_EXPANSION * (packed or self._size)):
            raise self.error(
                f"unpacks to over {ALWAYS_UNPACKED_BYTES >> 20} MiB and over {LARGEST_EXPANSION} "
                f"times its size, which is the limit; if that is right, {remedy}"
            )

    @cached_property
    def unpacked_path(self) -> Path:
        """The content as a file on disk, for parsers that open it themselves."""
        if isinstance(self._content, Path) and not self._is_packed:
            return self._content
        path = self.scratch_path()
        with self._explaining_failure(), path.open("wb") as copy:
            copy.writelines(self.chunks())
        return path

    def seekable(self) -> IO[bytes]:
        return _opened(self.unpacked_path if self._is_packed else self._content)

    def scratch_path(self) -> Path:
        """An unused path in a new temporary folder, which is removed when the source is closed."""
        return _temporary_path(self._cleanup)

    def _unpack(self, file: IO[bytes]) -> IO[bytes] | BufferedIOBase:
        if self._member is not None:
            return zipfile.ZipFile(file).open(self._member)
        if self._magic.startswith(b"\x1f\x8b"):
            return gzip.GzipFile(fileobj=file)
        if self._magic.startswith(b"BZh") and self._magic[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
            return bz2.BZ2File(file)
        if self._magic.startswith(b"\xfd7zXZ\0"):
            return lzma.LZMAFile(file)
        return file

    def _only_member(self, file: IO[bytes]) -> str | None:
        """The one file in a zip archive, or None for .npz files and zipped Shapefiles."""
        names = [
            name
            for name in zipfile.ZipFile(file).namelist()
            if not name.endswith(("/", ".DS_Store")) and not name.startswith("__MACOSX/")
        ]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise self.error("is a workbook; save the sheet as CSV")
        if names and all(name.endswith(".npy") for name in names):
            return None
        self.shapefiles = [name for name in names if name.lower().endswith(".shp")]
        if self.shapefiles:
            return None
        if len(names) != 1:
            raise self.error(f"holds {len(names)} files, {names[:5]}; unpack the one to be read")
        return names[0]

    @contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except UNPACKING_ERRORS as error:
            if isinstance(error, OSError) and error.strerror:
                raise self.error(error.strerror) from error
            raise self.error(f"is cut short or damaged ({error})") from error


@contextmanager
def open_source(content: Content, encoding: str | None = None) -> Iterator[Source]:
    """Open a file, or standard input for "-". A pipe is copied to disk, to be read twice."""
    with ExitStack() as cleanup:
        name = "the table"
        held: Path | bytes
        try:
            if not isinstance(content, str | os.PathLike):
                held = bytes(content if isinstance(content, bytes | bytearray) else content.read())
            elif (name := os.fspath(content)) == "-":
                name, held = "standard input", _spool(sys.stdin.buffer, cleanup)
            elif not (held := Path(name)).is_file():
                with held.open("rb") as pipe:
                    held = _spool(pipe, cleanup)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from error
        source = Source(name, held, cleanup)
        source.encoding = encoding
        yield source


def _opened(content: Path | bytes) -> IO[bytes]:
    return content.open("rb") if isinstance(content, Path) else BytesIO(content)


def _spool(stream: IO[bytes], cleanup: ExitStack) -> Path:
    path = _temporary_path(cleanup)
    with path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


def _temporary_path(cleanup: ExitStack) -> Path:
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="ramsey-oracle-"))
    return Path(folder) / "input"

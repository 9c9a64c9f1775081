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
from io import BufferedIOBase
from pathlib import Path, PurePath
from typing import IO, TypeAlias

from oracle_core.errors import InputError, OracleWarning

FileName: TypeAlias = str | os.PathLike[str]

CHUNK_BYTES = 1 << 20
LARGEST_EXPANSION = 200
ALWAYS_UNPACKED_BYTES = 256 << 20

_PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zip")
_ZIP = b"PK\x03\x04"

UNPACKING_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,  # From zipfile, for a password or a method that it does not know.
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


class Source:
    """An open input file. It also makes the errors and warnings that name the file."""

    def __init__(self, name: str, path: Path, cleanup: ExitStack) -> None:
        self.name = name
        self._path = path
        self._cleanup = cleanup
        self._warned: set[str] = set()
        self._member: str | None = None
        self.shapefiles: list[str] = []
        """The .shp files in a zip archive. They need their companion files, so it stays packed."""
        with self._explaining_failure(), path.open("rb") as file:
            self._magic = file.read(10)
            if self._magic.startswith(_ZIP):
                self._member = self._only_member(file)
        inner = PurePath((self._member or name).lower())
        self.suffix = (PurePath(inner.stem) if inner.suffix in _PACKED_SUFFIXES else inner).suffix

    def at(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name if line is None else self.at(line)}: {cause}")

    def warn(self, message: str) -> None:
        """Warn once, however often the file is read."""
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(f"{self.name}: {message}", OracleWarning, stacklevel=2)

    @cached_property
    def head(self) -> bytes:
        """The first chunk."""
        with closing(self.chunks()) as chunks:
            return next(chunks, b"")

    def chunks(self) -> Generator[bytes]:
        """The unpacked content, from its start."""
        with self._explaining_failure(), self._path.open("rb") as file, self._unpack(file) as inner:
            allowed = self.largest_unpacked_size()
            while chunk := inner.read(CHUNK_BYTES):
                allowed -= len(chunk)
                if allowed < 0:
                    raise self.too_large()
                yield chunk

    def largest_unpacked_size(self) -> int:
        return max(ALWAYS_UNPACKED_BYTES, LARGEST_EXPANSION * self._path.stat().st_size)

    def too_large(self, remedy: str = "save it uncompressed") -> InputError:
        return self.error(
            f"unpacks to over {ALWAYS_UNPACKED_BYTES >> 20} MiB and over {LARGEST_EXPANSION} times "
            f"its size, which is the limit; if that is right, {remedy}"
        )

    @cached_property
    def unpacked_path(self) -> Path:
        """The content as a file on disk, for parsers that seek or that open it themselves."""
        with self._path.open("rb") as file, self._unpack(file) as inner:
            if inner is file:
                return self._path
        path = self.scratch_path()
        with self._explaining_failure(), path.open("wb") as copy:
            copy.writelines(self.chunks())
        return path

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
def open_source(path: FileName) -> Iterator[Source]:
    """Open a file, or standard input for "-". A pipe is copied to disk, to be read twice."""
    name = os.fspath(path)
    with ExitStack() as cleanup:
        try:
            if name == "-":
                name, file = "standard input", _spool(sys.stdin.buffer, cleanup)
            elif not (file := Path(name)).is_file():
                with file.open("rb") as pipe:
                    file = _spool(pipe, cleanup)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from error
        yield Source(name, file, cleanup)


def _spool(stream: IO[bytes], cleanup: ExitStack) -> Path:
    path = _temporary_path(cleanup)
    with path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


def _temporary_path(cleanup: ExitStack) -> Path:
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="ramsey-oracle-"))
    return Path(folder) / "input"

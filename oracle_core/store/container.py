"""The bytes of an oracle file: a preamble, a JSON header, aligned arrays, and change records."""

import json
import math
import os
import stat
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from oracle_core.base.publish import publishing
from oracle_core.errors import OracleFileError
from oracle_core.store import copies, journal
from oracle_core.store.journal import Mark, Record

AS_BUILT, WITH_RECORDS = 1, 2
"""The format versions."""
MAGIC = b"\x89RAMSEY\n"

_PREAMBLE = struct.Struct("<8sII16s")
_ALIGNMENT = 64
_LARGEST_HEADER = 2**20


class Preamble(NamedTuple):
    version: int
    header_length: int
    id: str
    """The last record's or, if there is none, the header's hash."""

    @property
    def packed(self) -> bytes:
        return _PREAMBLE.pack(MAGIC, self.version, self.header_length, bytes.fromhex(self.id))


@dataclass(frozen=True)
class Section:
    version: int
    fields: dict[str, NDArray[Any] | int]

    @property
    def size(self) -> int:
        return sum(_padded(f.nbytes) for f in self.fields.values() if isinstance(f, np.ndarray))


@dataclass(frozen=True)
class Container:
    facts: dict[str, Any]
    sections: dict[str, Section]
    records: Sequence[Record] = ()
    stored_header: bytes | None = None

    @cached_property
    def header(self) -> bytes:
        """Unless it was read from a file, making it reads every array."""
        return self.stored_header or _header(self, _checksum)

    @property
    def id(self) -> str:
        """The header holds every array's checksum, so its hash covers all that was built."""
        return self.records[-1].id if self.records else xxhash.xxh3_128_hexdigest(self.header)

    @property
    def version(self) -> int:
        return WITH_RECORDS if self.records else AS_BUILT

    @property
    def size(self) -> int:
        arrays = sum(section.size for section in self.sections.values())
        records = sum(record.size for record in self.records)
        header = self.stored_header or _header(self, lambda _: "0" * 16)
        return _PREAMBLE.size + len(header) + arrays + records

    @property
    def framed_records(self) -> tuple[bytes, Mark]:
        """The bytes after the arrays, and the mark at their end."""
        start = self.size - sum(record.size for record in self.records)
        return journal.framed(self.records, journal.first_mark(self.header, start))


def pack(facts: dict[str, Any], sections: dict[str, Section], id: str | None = None) -> Container:
    """`id` is that of an oracle which has been changed since its build."""
    return Container(facts, sections, [] if id is None else [Record(id, b"")])


def write(container: Container, path: Path, last_check: Callable[[], None] | None = None) -> None:
    """`last_check` is called just before the new file takes the old one's place, and may raise."""
    with publishing(path) as file:
        _write(container, file)
        if last_check is not None:
            file.flush()
            os.fsync(file.fileno())
            last_check()


def _write(container: Container, file: BinaryIO) -> None:
    file.write(Preamble(container.version, len(container.header), container.id).packed)
    file.write(container.header)
    for section in container.sections.values():
        for field in section.fields.values():
            if isinstance(field, np.ndarray):
                file.writelines(_stored_bytes(field))
    file.write(container.framed_records[0])


def read(path: Path, private: bool = False, cache_dir: Path | None = None) -> Container:
    """Map a file, or a private copy of it, and check every byte against its checksums."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise OracleFileError(f"{path} is not an oracle file: it is a folder or a device")
        while True:
            claimed = peek_id(path)
            try:
                with path.open("rb") as file:
                    return _read(file, path, private, cache_dir)
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
                raise corrupt(path, f"its header is malformed ({error})") from None
            except OracleFileError:
                # A writer may have been caught in the middle of the preamble.
                if peek_id(path) == claimed:
                    raise
    except OSError as error:
        raise OracleFileError(f"cannot read {path}: {error.strerror or error}") from error


def peek_id(path: Path) -> str | None:
    """The id that a file claims, unchecked, or None if no oracle file can be read there."""
    try:
        with path.open("rb") as file:
            preamble = file.read(_PREAMBLE.size)
    except OSError:
        return None
    return preamble[-16:].hex() if preamble.startswith(MAGIC) else None


def corrupt(path: Path, reason: str) -> OracleFileError:
    return OracleFileError(f"{path} is corrupt: {reason}. Copy or build it again")


def too_new(path: Path, reason: str) -> OracleFileError:
    return OracleFileError(f"{path} is too new: {reason}. Upgrade ramsey-oracle")


def _cut_short(path: Path, reason: str) -> OracleFileError:
    return OracleFileError(f"{path} is cut short: {reason}. Copy or build it again")


def read_header(file: BinaryIO, path: Path) -> tuple[Preamble, bytes]:
    """If the file has records, it is their checksums that cover the header."""
    start = file.read(_PREAMBLE.size)
    if not MAGIC.startswith(start[: len(MAGIC)]):
        raise OracleFileError(
            f"{path} is not an oracle file. Make one from a graph with `ramsey-oracle build`"
        )
    if len(start) < _PREAMBLE.size:
        raise _cut_short(path, f"it has only {len(start)} bytes")
    _, version, length, digest = _PREAMBLE.unpack(start)
    if version > WITH_RECORDS:
        raise too_new(path, f"its format version is {version}, and this reads {WITH_RECORDS}")
    if version == 0 or length > _LARGEST_HEADER:
        raise corrupt(path, "its preamble is damaged")
    header = file.read(length)
    if len(header) < length:
        raise _cut_short(path, "it ends within its header")
    if version == AS_BUILT and xxhash.xxh3_128_digest(header) != digest:
        raise corrupt(path, "its header fails its checksum")
    return Preamble(version, length, digest.hex()), header


def _read(file: BinaryIO, path: Path, private: bool, cache_dir: Path | None) -> Container:
    size = os.fstat(file.fileno()).st_size
    preamble, header = read_header(file, path)
    listing = json.loads(header)
    start = _PREAMBLE.size + len(header)
    end = start + listing["array_bytes"]
    if size < end:
        raise _cut_short(path, f"it has {size:,} of its {end:,} bytes")
    if size > end and preamble.version == AS_BUILT:
        raise corrupt(path, f"{size - end:,} bytes follow its end")
    mark = journal.first_mark(header, end)
    try:
        records, _ = journal.read(file, mark, preamble.id)
    except EOFError:
        raise _cut_short(path, "it ends before its last change") from None
    except journal.DamagedRecordError as error:
        raise corrupt(path, str(error)) from None
    if private:
        name = None if preamble.version == AS_BUILT else mark.header.hex()
        mapping = copies.mapped_copy(file, start, end, cache_dir, name)
    else:
        mapping = copies.mapped(file, end)
    arrays = memoryview(mapping).toreadonly()[start:]
    sections = {}
    for name, section in listing["sections"].items():
        fields = dict(section["fields"])
        for key, field in fields.items():
            if not isinstance(field, int):
                dtype, shape = np.dtype(field["dtype"]), field["shape"]
                count, offset = math.prod(shape), field["offset"]
                stored = arrays[offset : offset + _padded(count * dtype.itemsize)]
                if xxhash.xxh3_64_hexdigest(stored) != field["xxh3"]:
                    raise corrupt(path, f"the array {name}.{key} fails its checksum")
                fields[key] = np.frombuffer(stored, dtype, count).reshape(shape)
        sections[name] = Section(section["version"], fields)
    return Container(listing["facts"], sections, records, header)


def _header(container: Container, checksum: Callable[[NDArray[Any]], str]) -> bytes:
    offset = 0
    listing: dict[str, Any] = {}
    for name, section in container.sections.items():
        fields: dict[str, Any] = dict(section.fields)
        for key, field in section.fields.items():
            if isinstance(field, np.ndarray):
                shape = {"dtype": field.dtype.newbyteorder("<").str, "shape": field.shape}
                fields[key] = shape | {"offset": offset, "xxh3": checksum(field)}
                offset += _padded(field.nbytes)
        listing[name] = {"version": section.version, "fields": fields}
    text = json.dumps({"facts": container.facts, "sections": listing, "array_bytes": offset})
    return text.encode().ljust(_padded(_PREAMBLE.size + len(text)) - _PREAMBLE.size)


def _checksum(array: NDArray[Any]) -> str:
    checksum = xxhash.xxh3_64()
    for part in _stored_bytes(array):
        checksum.update(part)
    return checksum.hexdigest()


def _stored_bytes(array: NDArray[Any]) -> tuple[memoryview, bytes]:
    flat = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1)
    return flat.view(np.uint8).data, bytes(_padded(array.nbytes) - array.nbytes)


def _padded(size: int) -> int:
    return -(-size // _ALIGNMENT) * _ALIGNMENT

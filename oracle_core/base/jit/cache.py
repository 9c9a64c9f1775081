"""Compiled kernels on disk, each in one file that is named by a hash of all that shaped it.

Numba's own cache goes by paths and file times, and trusts what it reads. This one serves any copy
of the same source, and compiles a damaged entry again.
"""

import contextlib
import functools
import getpass
import logging
import os
import pickle
import re
import secrets
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
import xxhash
from numba.core import serialize
from numba.core.compiler import CompileResult

_IMPORT = re.compile(rb"^from (oracle_core[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_SOURCE_ROOT = Path(__file__).parents[3]
_CHECKSUM_BYTES = 16
_log = logging.getLogger("oracle_core")


class KernelCache:
    """Numba's dispatcher calls the two public methods."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__qualname__
        # Hashed now, since the source on disk may be replaced while this process runs.
        self._fingerprint = _fingerprint(self._module)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if path := self._path(signature, context.codegen()):
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == xxhash.xxh3_128_digest(payload):
                    return CompileResult._rebuild(context, *pickle.loads(payload))
                _log.warning("The cached kernel %s is damaged, and will be replaced.", path)
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address of this process, so cannot be cached")
        if path := self._path(signature, compiled.codegen):
            payload = serialize.dumps(compiled._reduce())
            draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
            try:
                draft.write_bytes(xxhash.xxh3_128_digest(payload) + payload)
                draft.replace(path)
            except OSError as error:
                _log.warning("Could not cache a kernel: %s", error)
                with contextlib.suppress(OSError):
                    draft.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        if (root := _cache_root()) is None:
            return None
        tools = sys.version_info[:2], numba.__version__, llvmlite.__version__
        # The magic tuple names the processor and its instruction sets.
        target = codegen.magic_tuple(), numba.config.BOUNDSCHECK
        key = repr((self._module, self._fingerprint, str(signature), tools, target))
        return root / f"{self._name}-{xxhash.xxh3_128_hexdigest(key.encode())}.kernel"


@functools.cache
def _announce_compiling() -> None:
    _log.warning("Compiling kernels. Later runs reuse them.")


@functools.cache
def _cache_root() -> Path | None:
    """The first folder that can be written, or None to compile in every process."""
    candidates: list[Callable[[], Path]] = [
        lambda: Path(os.environ["NUMBA_CACHE_DIR"]),
        lambda: platformdirs.user_cache_path("ramsey-oracle") / "kernels",
        _private_temporary_folder,
    ]
    for candidate in candidates:
        try:
            folder = candidate()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (KeyError, OSError):
            continue
        return folder
    return None


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"ramsey-oracle-kernels-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # A cached kernel is code, so a folder that someone else made will not do.
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(folder)
    return folder


@functools.cache
def _fingerprint(module: str) -> str:
    """A hash of a module and of all that it imports from this package.

    So a kernel is compiled again when a step or a constant in another module changes.
    """
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name], imported = _read_module(name)
            waiting += imported
    return xxhash.xxh3_64_hexdigest(b"".join(sources[name] for name in sorted(sources)))


@functools.cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    """A module's source, and every name it imports that may be a module of this package."""
    path = _SOURCE_ROOT / f"{name.replace('.', '/')}.py"
    source = path.read_bytes() if path.is_file() else b""
    imported = []
    for package, members in _IMPORT.findall(source):
        imported.append(package.decode())
        imported += [f"{package.decode()}.{m}" for m in re.findall(r"\w+", members.decode())]
    return source, imported

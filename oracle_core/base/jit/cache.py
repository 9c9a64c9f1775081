"""Compiled kernels on disk, each in one file that is named by a hash of all that shaped it.

Numba's own cache goes by paths and file times, and trusts what it reads. This one serves any copy
of the same source, and compiles a damaged entry again.
"""

import contextlib
import functools
import getpass
import json
import logging
import os
import pickle
import re
import secrets
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import llvmlite
import numba
import platformdirs
import xxhash
from llvmlite import binding
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from oracle_core.base.jit.signatures import widths_of

_IMPORT = re.compile(rb"^from (oracle_core[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_SOURCE_ROOT = Path(__file__).parents[3]
PACKAGED = _SOURCE_ROOT / "oracle_core" / "compiled"
"""Where `make wheel` puts its kernels."""
Target: TypeAlias = tuple[str, str, str]
"""The platform, the processor and its instruction sets."""
_CHECKSUM_BYTES = 16
_SUFFIX, _TARGET_FILE = ".kernel", "target.json"
_DAY = 86_400
_X86_64_V3 = "+avx,+avx2,+bmi,+bmi2,+fma,+lzcnt,+movbe,+popcnt,+sse3,+sse4.1,+sse4.2,+ssse3"
_log = logging.getLogger("oracle_core")


class KernelCache:
    """Numba's dispatcher calls `load_overload` and `save_overload`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Hashed now, since the source on disk may be replaced while this process runs.
        _fingerprint(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own cache first loads every part of the compiler, which takes longer than this.
        if payload := _find(*self.copy(signature)):
            return CompileResult._rebuild(context, *pickle.loads(payload))
        announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(
                f"{self._function} holds an address of this process, so cannot be cached"
            )
        if (folder := cache_folder()) is None:
            return
        _prune(folder)
        payload = serialize.dumps(compiled._reduce())
        draft = folder / f".{secrets.token_hex(8)}{_SUFFIX}"
        try:
            draft.write_bytes(xxhash.xxh3_128_digest(payload) + payload)
            draft.replace(folder / _file(*self.copy(signature), _own_target()))
        except OSError as error:
            _log.warning("Could not cache a kernel: %s", error)
            with contextlib.suppress(OSError):
                draft.unlink()

    def copy(self, signature: Any) -> tuple[str, str, str]:
        """The module, the name and the widths."""
        function = self._function
        return function.__module__, function.__qualname__, widths_of(function, signature)


def holds(module: str, name: str, widths: str) -> bool:
    return _find(module, name, widths) is not None


def is_usable() -> bool:
    """Whether what another process compiles would reach this one."""
    return not numba.config.DISABLE_JIT and cache_folder() is not None


def _find(module: str, name: str, widths: str) -> bytes | None:
    for folder, target in _packaged(), (cache_folder(), _own_target()):
        if folder is not None and (payload := _read(folder / _file(module, name, widths, target))):
            return payload
    return None


def _file(module: str, name: str, widths: str, target: Target) -> str:
    tools = sys.version_info[:2], numba.__version__, llvmlite.__version__
    key = module, _fingerprint(module), widths, tools, target, numba.config.BOUNDSCHECK
    return f"{name}-{xxhash.xxh3_128_hexdigest(repr(key).encode())}{_SUFFIX}"


def portable_environment() -> dict[str, str]:
    """Settings under which kernels fit this processor's family, and not this model alone."""
    present = _host_features()
    features = ",".join(feature for feature in _X86_64_V3.split(",") if feature in present)
    is_x86 = binding.get_process_triple().startswith("x86_64")
    return {
        "NUMBA_CPU_NAME": "x86-64" if is_x86 else "generic",
        "NUMBA_CPU_FEATURES": features * is_x86,
    }


def label_for_packaging(folder: Path) -> None:
    """Note what the kernels need that were compiled under `portable_environment`."""
    target = binding.get_process_triple(), *portable_environment().values()
    (folder / _TARGET_FILE).write_text(json.dumps(target))


@functools.cache
def _own_target() -> Target:
    triple, processor, features = cpu_target.target_context.codegen().magic_tuple()
    return triple, processor, features


@functools.cache
def _packaged() -> tuple[Path | None, Target]:
    """The wheel's own kernels, unless they use an instruction that this processor lacks."""
    with contextlib.suppress(OSError, ValueError):
        triple, processor, features = json.loads((PACKAGED / _TARGET_FILE).read_text())
        is_generic = processor in ("x86-64", "generic")
        needs = set(filter(None, features.split(",")))
        if triple == binding.get_process_triple() and is_generic and needs <= _host_features():
            return PACKAGED, (triple, processor, features)
    return None, ("", "", "")


def _host_features() -> set[str]:
    try:
        return {f"+{name}" for name, has in binding.get_host_cpu_features().items() if has}
    except RuntimeError:
        return set()


def _read(path: Path) -> bytes | None:
    """None if the entry is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum != xxhash.xxh3_128_digest(payload):
        _log.warning("The cached kernel %s is damaged, so it is compiled again.", path)
        return None
    with contextlib.suppress(OSError):
        if path.parent != PACKAGED and time.time() - path.stat().st_mtime > _DAY:
            os.utime(path)  # It is in use, and so safe from pruning.
    return payload


@functools.cache
def _prune(folder: Path) -> None:
    """Remove the kernels that nothing has used for a month. Other programs may share the folder."""
    with contextlib.suppress(OSError):
        for path in folder.glob(f"*{_SUFFIX}"):
            if time.time() - path.stat().st_mtime > 30 * _DAY:
                path.unlink()


@functools.cache
def announce_compiling() -> None:
    _log.warning("Compiling kernels. Later runs reuse them.")


@functools.cache
def cache_folder() -> Path | None:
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
        if name not in sources and name != __name__:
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

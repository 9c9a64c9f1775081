"""API keys. Only their digests are kept, so nothing can log one."""

import hashlib
import hmac
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from oracle_core.errors import InputError


@dataclass(frozen=True, repr=False)
class Keys:
    _digests: tuple[bytes, ...]

    @classmethod
    def read(cls, path: Path) -> "Keys":
        """One key a line. Blank lines, and those that begin with #, are skipped."""
        try:
            lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
        except OSError as error:
            raise InputError(f"cannot read the keys in {path}: {error.strerror}") from None
        keys = [key for line in lines if (key := line.strip()) and not key.startswith(b"#")]
        if not keys:
            raise InputError(f"{path} holds no keys: write one a line")
        return cls(tuple(map(_digest, keys)))

    def admit(self, headers: Iterable[tuple[bytes, bytes]]) -> bool:
        found = dict(headers)
        scheme, _, token = found.get(b"authorization", b"").partition(b" ")
        bearer = token.strip() if scheme.lower() == b"bearer" else b""
        offered = _digest(bearer), _digest(found.get(b"x-api-key", b""))
        # A sum, unlike any(), takes as long whichever key matches.
        return sum(hmac.compare_digest(a, b) for a in offered for b in self._digests) > 0


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()

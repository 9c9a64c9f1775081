"""The private copy that workers map, since writing into a mapped file would kill them."""

import shutil
from pathlib import Path
from typing import Any

from oracle_core.contents import open_contents
from oracle_core.engine.info import describe
from oracle_core.errors import OracleFileError
from oracle_core.options import MethodName
from service.served import require_method


class PrivateCopy:
    """A new copy is renamed over the old, whose space is freed once no worker maps it."""

    def __init__(self, source: Path, path: Path, default_method: MethodName) -> None:
        self._source, self._path, self._default_method = source, path, default_method
        self._id: str | None = None

    def refresh(self) -> None:
        """The copy is what is checked: the source may change at any moment."""
        draft = self._path.with_suffix(".draft")
        try:
            shutil.copyfile(self._source, draft)
            info = check(draft, self._default_method)
            if info["id"] != self._id:
                draft.replace(self._path)
                self._id = info["id"]
        except OracleFileError as error:
            raise OracleFileError(str(error).replace(str(draft), str(self._source))) from None
        except OSError as error:
            raise OSError(
                f"cannot copy {self._source} into {draft.parent}: {error.strerror or error}. "
                "See --cache-dir and --in-place"
            ) from None
        finally:
            draft.unlink(missing_ok=True)


def check(path: Path, default_method: MethodName) -> dict[str, Any]:
    """The `info` of a file that is sound and can be served."""
    info = describe(open_contents(path))
    require_method(info, default_method)
    return info

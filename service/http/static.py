"""Files that ship in a package, such as a page's scripts."""

import functools
from collections.abc import Mapping
from importlib.resources.abc import Traversable
from pathlib import PurePath

import xxhash

from service.http.context import Context
from service.http.errors import no_route
from service.http.replies import Reply

_MEDIA_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
}


class StaticFiles:
    """One folder, read into memory when it is first asked for. No name reaches the disk."""

    def __init__(self, folder: Traversable, headers: Mapping[str, str] | None = None) -> None:
        self._folder, self._headers = folder, headers

    def reply(self, context: Context, name: str) -> Reply:
        if (content := self._files.get(name)) is None:
            raise no_route()
        reply = Reply(content, _MEDIA_TYPES[PurePath(name).suffix], headers=self._headers)
        tag = f'"{xxhash.xxh3_64_hexdigest(content)}"'.encode()
        reply.tag(tag, context.header_list(b"if-none-match"))
        return reply

    @functools.cached_property
    def _files(self) -> dict[str, bytes]:
        files = self._folder.iterdir()
        return {f.name: f.read_bytes() for f in files if PurePath(f.name).suffix in _MEDIA_TYPES}

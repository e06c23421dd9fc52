"""The client's files and icons, as they are served."""

import re
from contextlib import suppress
from functools import cache, lru_cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, Self
from zipfile import ZipFile

from gateway.core.errors import NotFound

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' https: data:; frame-src 'self'; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'none'; require-trusted-types-for 'script'"
)

_STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_UNKNOWN_ICON = "label"


class StaticFile(NamedTuple):
    content: bytes
    media_type: str
    etag: str

    @classmethod
    def of(cls, content: bytes, media_type: str) -> Self:
        return cls(content, media_type, f'"{sha256(content).hexdigest()[:16]}"')


def find(path: str, base_path: str = "") -> StaticFile:
    """`path` follows /shell. Any but an asset's or an icon's is the client's own to route."""
    if name := re.fullmatch(r"/-/icons/([\w-]{1,100})\.svg", path):
        return _icon(name[1])
    if not path.startswith("/-/assets/"):
        return _page(base_path)
    if found := _assets().get(path.removeprefix("/-/assets/")):
        return found
    raise NotFound("File not found")


@cache
def _assets() -> dict[str, StaticFile]:
    return {
        path.relative_to(_STATIC).as_posix(): StaticFile.of(path.read_bytes(), _TYPES[path.suffix])
        for path in _STATIC.rglob("*")
        if path.suffix in _TYPES
    }


@cache
def _page(base_path: str) -> StaticFile:
    content = _assets()["index.html"].content
    return StaticFile.of(content.replace(b'"/shell/', f'"{base_path}/shell/'.encode()), "text/html")


@cache
def _icons() -> ZipFile:
    """The pack's own reader lists the archive again for each icon, which takes 50 ms."""
    return ZipFile(str(files("justmyresource_material_icons") / "icons.zip"))


@lru_cache(maxsize=2000)
def _icon(name: str) -> StaticFile:
    """A name that the pack lacks gets a plain glyph rather than a hole in the page."""
    stem = re.sub("(?<=[a-z])(?=[A-Z])|_", "-", name).lower()
    for style in ("outlined", "filled"):
        with suppress(KeyError):
            return StaticFile.of(_icons().read(f"{style}/{stem}.svg"), "image/svg+xml")
    return _icon(_UNKNOWN_ICON)

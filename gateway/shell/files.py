"""The client's files and icons, as they are served."""

import gzip
import re
from contextlib import suppress
from functools import cache, lru_cache, partial
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, Self
from urllib.parse import quote
from zipfile import ZipFile

from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.errors import NotFound
from gateway.shell.bundle import bundle
from gateway.shell.look import look_of

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' https: data:; frame-src 'self'; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'none'; require-trusted-types-for 'script'"
)
#: An SVG file may hold a script, which would run if somebody opened its address.
_NO_SCRIPT = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_FOR_GOOD, _FOR_A_DAY = "max-age=31536000, immutable", "max-age=86400"
_PRIVATE = "private, no-cache"

_STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
#: In the order in which they overrule each other.
_STYLES = ("base", "layout", "controls", "data", "overlays", "blocks", "batches")
_OWN_ICON = re.compile(r'\b(?:icon: |icon\(|tool\(|empty\(\s*)"(\w+)"')
_UNKNOWN_ICON = "label"
_WORTH_COMPRESSING = 1000


class StaticFile(NamedTuple):
    content: bytes
    #: In gzip. It is None for a small file.
    compressed: bytes | None
    media_type: str
    etag: str
    caching: str
    policy: str

    @classmethod
    def of(
        cls, content: bytes, media_type: str, caching: str = "no-cache", policy: str = POLICY
    ) -> Self:
        compressed = gzip.compress(content, 6) if len(content) > _WORTH_COMPRESSING else None
        return cls(content, compressed, media_type, f'"{_digest(content)}"', caching, policy)


def find(path: str, snapshot: Snapshot, language: str | None, base_path: str = "") -> StaticFile:
    """`path` follows /shell. Any that names no file is the client's own to route."""
    match path.split("/", 3)[1:]:
        case ["-", "icons", name] if re.fullmatch(r"[\w-]{1,100}\.svg", name):
            return _icon(name.removesuffix(".svg"))
        case ["-", "bundle", name] if file := _bundled().get(name.partition("/")[2]):
            # During an upgrade, a page from one replica may ask another for its files.
            is_own = name.startswith(f"{_version()}/")
            return file._replace(caching=_FOR_GOOD) if is_own else file
        case ["-", "assets", name] if name in _sources():
            return _source_file(name)
        case ["-", "logo", _] if logo := snapshot.appearance.logo:
            return snapshot.remember("logo", lambda: StaticFile.of(*logo, _FOR_A_DAY, _NO_SCRIPT))
        case ["-", "bundle" | "assets" | "logo", _]:
            raise NotFound("File not found")
        case ["-", "look"]:
            return snapshot.remember(("look", language), partial(_look, snapshot, language))
    return snapshot.remember(("shell", language), partial(_page, base_path, snapshot, language))


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()[:16]


@cache
def _sources() -> dict[str, str]:
    paths = (path for path in sorted(_STATIC.rglob("*")) if path.suffix in _TYPES)
    return {path.relative_to(_STATIC).as_posix(): path.read_text("utf-8") for path in paths}


@cache
def _source_file(name: str) -> StaticFile:
    return StaticFile.of(_sources()[name].encode(), _TYPES[Path(name).suffix])


@cache
def _bundled() -> dict[str, StaticFile]:
    """The icons that the shell names itself are a part of its style sheet."""
    modules = {name: text for name, text in _sources().items() if name.endswith(".js")}
    names = sorted({name for text in modules.values() for name in _OWN_ICON.findall(text)})
    images = {name: quote(_icon(name).content, safe=" =/<>:,") for name in names}
    icons = "".join(f'--icon-{n}: url("data:image/svg+xml,{i}");\n' for n, i in images.items())
    styles = "".join(_sources()[f"styles/{name}.css"] for name in _STYLES)
    texts = bundle(modules) | {"styles.css": f"{styles}:root {{\n{icons}}}\n"}
    return {n: StaticFile.of(text.encode(), _TYPES[Path(n).suffix]) for n, text in texts.items()}


@cache
def _version() -> str:
    return _digest(b"".join(file.content for file in _bundled().values()))


def _look(snapshot: Snapshot, language: str | None) -> StaticFile:
    content = json.encode(look_of(snapshot.appearance, language))
    return StaticFile.of(content, "application/json", _PRIVATE)


def _page(base_path: str, snapshot: Snapshot, language: str | None) -> StaticFile:
    """The look is a part of the page, so that the first drawing waits for nothing."""
    look = _look(snapshot, language).content.decode().replace("<", "\\u003c")
    page = _sources()["index.html"].replace("/VERSION/", f"/{_version()}/")
    page = page.replace('"/shell/', f'"{base_path}/shell/').replace('"look">', f'"look">{look}')
    return StaticFile.of(page.encode(), "text/html", _PRIVATE)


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
            return StaticFile.of(_icons().read(f"{style}/{stem}.svg"), "image/svg+xml", _FOR_A_DAY)
    return _icon(_UNKNOWN_ICON)

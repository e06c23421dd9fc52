"""Every package that can be installed, from git, uploads, installed packages and a remote index."""

import asyncio
from collections.abc import Callable
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urljoin

import msgspec
from cachetools import LRUCache
from msgspec import Struct

from gateway.backends.transport import HttpRequest
from gateway.config.compile import Compilation, compile_extension
from gateway.config.extensions import bundles
from gateway.config.extensions.package import Origin, Package
from gateway.config.extensions.reading import checked_package, open_bundle, read_package
from gateway.config.reading.directory import read_folder
from gateway.config.snapshot import Snapshot
from gateway.core.errors import NotFound, Refusal
from gateway.core.versions import by_precedence, is_version, satisfies
from gateway.extensions.outbound import Outbound, Unreachable
from gateway.extensions.storage import Installation
from gateway.settings import Settings
from gateway.store.config.trees import Trees
from gateway.store.engine import DB
from gateway.telemetry.logs import log

_REMOTE_SECONDS = 30
_UPLOAD = """
INSERT INTO extension_upload VALUES ($1, $2, $3, $4)
ON CONFLICT (id) DO UPDATE SET name = $2, bundle = $3, signature = $4
"""


class Listing(Struct, frozen=True, omit_defaults=True):
    key: str = msgspec.field(name="extensionKey")
    version: str
    name: str
    source: Origin
    description: str | None = None


class _IndexEntry(Struct):
    key: str
    version: str
    url: str
    signature: str
    name: str = ""


class _Index(Struct):
    extensions: list[_IndexEntry]


class Catalog:
    """Where two sources have a version, the earlier of those four wins."""

    def __init__(
        self, settings: Settings, current: Callable[[], Snapshot], trees: Trees, outbound: Outbound
    ) -> None:
        self._settings, self._limits = settings, settings.limits
        self._current = current
        self._trees = trees
        self._outbound = outbound
        self._copies: LRUCache[str, Package] = LRUCache(1000)
        self._compiled: LRUCache[str, Compilation] = LRUCache(1000)
        self._installed = {(p.key, p.version): p for p in _installed_packages(settings)}

    async def listings(self) -> tuple[list[Listing], str | None]:
        """Return every version, and why the remote index is missing from them if it is."""
        found = [_listing(package) for package in self._current().extensions.packages.values()]
        for id, name in await DB.fetch("SELECT id, name FROM extension_upload"):
            found.append(Listing(id.partition(" ")[0], id.partition(" ")[2], name, "upload"))
        found += map(_listing, self._installed.values())
        problem = None
        try:
            found += [
                Listing(e.key, e.version, e.name or e.key, "remote") for e in await self._index()
            ]
        except Refusal as error:
            problem = error.message
        first = {(listing.key, listing.version): listing for listing in reversed(found)}
        return sorted(
            first.values(), key=lambda item: (item.key, by_precedence(item.version))
        ), problem

    async def best(self, key: str, range: str) -> Package | None:
        listings, _ = await self.listings()
        versions = [
            item.version for item in listings if item.key == key and satisfies(item.version, range)
        ]
        return await self.find(key, versions[-1]) if versions else None

    async def find(self, key: str, version: str) -> Package:
        if package := self._current().extensions.packages.get((key, version)):
            return package
        sql = "SELECT bundle, signature FROM extension_upload WHERE id = $1"
        for bundle, signature in (
            await DB.fetch(sql, f"{key} {version}") if (key + version).isprintable() else ()
        ):
            return await self.open(bundle, signature, "upload")
        if package := self._installed.get((key, version)):
            return package
        for entry in await self._index():
            if (entry.key, entry.version) == (key, version):
                bundle = await self._download(
                    urljoin(self._settings.extension_index or "", entry.url)
                )
                package = await self.open(bundle, entry.signature.encode(), "remote")
                if (package.key, package.version) != (key, version):
                    raise bundles.BadBundle(
                        f"The bundle is {package.key} {package.version} instead"
                    )
                return package
        raise NotFound("The catalog has no such extension and version")

    async def open(self, bundle: bytes, signature: bytes | None, origin: Origin) -> Package:
        """The signature comes first, so that nothing untrusted is even unpacked."""
        bundles.verify(bundle, signature, self._settings.trusted_keys)
        return await asyncio.to_thread(open_bundle, bundle, signature, origin, self._limits)

    def require_trust(self, package: Package) -> None:
        if package.signed:
            bundles.verify(*package.signed, self._settings.trusted_keys)
        elif (
            package.runtime.type == "python"
            and package.origin == "source"
            and not self._settings.dev
        ):
            raise bundles.Untrusted(
                "Python runs only from a signed bundle, an installed package, or under --dev"
            )

    async def keep(self, package: Package) -> None:
        """Store the installation's own copy, and an upload for other workspaces to install."""
        await self._trees.save(package.id, package.files)
        if package.origin == "upload" and package.signed:
            name = " ".join(package.manifest.metadata.name.replace("\0", " ").split())
            await DB.fetch(_UPLOAD, f"{package.key} {package.version}", name, *package.signed)

    async def copy_of(self, installation: Installation) -> Package:
        assert installation.tree_id
        key = f"{installation.origin} {installation.tree_id}"
        if key not in self._copies:
            files = await self._trees.load(installation.tree_id)
            # Whatever reads is taken: a check added since it was installed must not strand it.
            package, _ = await asyncio.to_thread(
                read_package, files, installation.origin, self._limits
            )
            self._copies[key] = package or checked_package(files, installation.origin, self._limits)
        return self._copies[key]

    async def compiled(self, package: Package) -> Compilation:
        """Compile its own definitions and the generated ones."""
        if package.id not in self._compiled:
            compilation = await asyncio.to_thread(compile_extension, package, self._limits)
            self._compiled[package.id] = compilation
        return self._compiled[package.id]

    async def _index(self) -> list[_IndexEntry]:
        if (url := self._settings.extension_index) is None:
            return []
        try:
            entries = msgspec.json.decode(await self._download(url), type=_Index).extensions
        except msgspec.DecodeError as error:
            raise Unreachable(f"The remote index is malformed: {error}") from None
        return [entry for entry in entries if is_version(entry.version)]

    async def _download(self, url: str) -> bytes:
        try:
            async with asyncio.timeout(_REMOTE_SECONDS):
                answer = await self._outbound.fetch(
                    HttpRequest("GET", url, {}, limit="bundle_size")
                )
        except TimeoutError:
            raise Unreachable("The remote catalog took too long") from None
        if answer.status != 200:
            raise Unreachable(f"The remote catalog answered {answer.status}")
        return answer.content


def _listing(package: Package) -> Listing:
    about = package.manifest.metadata
    return Listing(package.key, package.version, about.name, package.origin, about.description)


def _installed_packages(settings: Settings) -> list[Package]:
    """Each entry point names a Python package whose folder is laid out like a bundle."""
    packages = []
    for entry in entry_points(group="gateway.extensions"):
        try:
            spec = find_spec(entry.module)
            folder = Path(next(iter((spec and spec.submodule_search_locations) or ())))
            packages.append(checked_package(read_folder(folder), "package", settings.limits))
        except (ImportError, StopIteration, OSError, Refusal) as error:
            log.warning("extension package cannot be read", package=entry.name, cause=repr(error))
    return packages

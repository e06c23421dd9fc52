"""Reads a spec and the files that it refers to, from disk or from a URL."""

import os
import posixpath
import re
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import httpx

from gateway.authoring.scaffold.discovery.fetching import FetchedBytes, Fetcher, shown
from gateway.config.openapi.files import SpecFile, SpecFiles
from gateway.config.openapi.spec import Spec
from gateway.config.reading.tree import SPECS, SUFFIXES, size_problem
from gateway.core.errors import SetupError
from gateway.core.limits import Limits

# How Swagger UI, ReDoc and their like name the spec that they show.
_SPEC_IN_PAGE = re.compile(rb"""(?:\burl"?:\s*|spec-url=|data-url=)["']([\w:/.%-]{1,200})["'?]""")


@dataclass(frozen=True)
class SpecSource:
    #: By their paths below the folder that holds them all.
    files: dict[str, bytes]
    entry: str
    spec: Spec
    #: That folder, as the spec's `$ref`s spell it.
    root: str
    url: httpx.URL | None = None


def read_spec(location: str, headers: Mapping[str, str], limits: Limits) -> SpecSource:
    if not re.match(r"https?://", location, re.IGNORECASE):
        path = Path(location)
        if not (path.is_file() and location.endswith(SUFFIXES)):
            endings = ", ".join(SUFFIXES)
            raise SetupError(
                f"{location} is neither an http(s) URL nor a file that ends in {endings}"
            )
        return _gather(str(path.resolve()), lambda name: _from_disk(name, limits), location, limits)
    try:
        url = httpx.URL(location)
    except httpx.InvalidURL as error:
        raise SetupError(f"the spec's URL is malformed: {error}") from None
    if url.userinfo:
        raise SetupError("give credentials with --header, not in the spec's URL")
    with closing(Fetcher(url, headers, limits)) as fetcher:
        return _from_url(url, fetcher, limits)


def _from_disk(name: str, limits: Limits) -> bytes | None:
    if not (path := Path(name)).is_file():
        return None
    if problem := size_problem(f"{SPECS}/", path.stat().st_size, limits):
        raise SetupError(f"{name}: {problem.message}")
    return path.read_bytes()


def _from_url(url: httpx.URL, fetcher: Fetcher, limits: Limits) -> SpecSource:
    first = fetcher.get(url)
    _check(first, fetcher.has_headers)
    folder, _, name = first.url.path.rpartition("/")
    if not re.fullmatch(r"\w[\w.-]*\.(json|ya?ml)", name, re.ASCII):
        name = (
            "openapi.json"
            if first.content.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"{"
            else "openapi.yaml"
        )
    entry = posixpath.normpath(f"/{folder.strip('/')}/{name}".replace("//", "/"))

    def read(path: str) -> bytes | None:
        if path == entry:
            return first.content
        fetched = fetcher.get(first.url.copy_with(raw_path=quote(path).encode()))
        if fetched.status == 404:
            return None
        _check(fetched, fetcher.has_headers)
        return fetched.content

    return _gather(entry, read, shown(first.url), limits, first.url)


def _check(fetched: FetchedBytes, has_headers: bool) -> None:
    url, start = shown(fetched.url), fetched.content.lstrip()[:200].lower()
    if fetched.status in (401, 403):
        advice = (
            "it refuses the --header" if has_headers else "give it a --header 'Authorization: ...'"
        )
        raise SetupError(f"{url} answers {fetched.status}: {advice}")
    if fetched.status != 200:
        phrase = httpx.codes.get_reason_phrase(fetched.status)
        raise SetupError(f"{url} answers {fetched.status} {phrase}, not a spec")
    if not start:
        raise SetupError(f"{url} gives an empty answer, not a spec")
    if start.startswith(b"<"):
        link = _SPEC_IN_PAGE.search(fetched.content)
        advice = (
            f"try {shown(fetched.url.join(link[1].decode()))}"
            if link
            else "give the JSON or YAML's URL"
        )
        raise SetupError(f"{url} answers with HTML, not a spec; {advice}")


def _gather(
    entry: str,
    read: Callable[[str], bytes | None],
    location: str,
    limits: Limits,
    url: httpx.URL | None = None,
) -> SpecSource:
    contents: dict[str, bytes] = {}

    def load(name: str) -> SpecFile | None:
        is_spec = name.startswith("/") and not name.startswith("//") and name.endswith(SUFFIXES)
        if not is_spec or (content := read(name)) is None:
            return None
        contents[name] = content
        if sum(map(len, contents.values())) > limits.spec_size:
            raise SetupError(f"{location}: its files together pass {limits.describe('spec_size')}")
        return SpecFile(name, content, limits)

    first = load(entry)
    assert first
    spec = Spec(SpecFiles(first, load), limits)
    if errors := [d for d in spec.report if d.severity == "error"]:
        raise SetupError(f"{location}:{errors[0].line}: {errors[0].message}; {errors[0].hint}")
    root = os.path.commonpath([posixpath.dirname(name) for name in contents])
    files = {posixpath.relpath(name, root): content for name, content in contents.items()}
    return SpecSource(files, posixpath.relpath(entry, root), spec, root.rstrip("/") + "/", url)

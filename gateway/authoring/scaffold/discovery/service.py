"""A service's entry in services.yaml: its id, its address and its credentials."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from gateway.authoring.resources.naming import identifier, snake, words
from gateway.authoring.scaffold.discovery.spec_source import SpecSource
from gateway.authoring.scaffold.yaml_text import Yaml
from gateway.config.openapi.files import listing, mapping
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.openapi.spec import Spec
from gateway.core.urls import is_loopback, is_plain_url

_FILLERS = frozenset(
    ["api", "apis", "rest", "http", "openapi", "swagger", "service", "the", "spec"]
)
_FOR_DOCS = re.compile(r"doc|swagger|openapi|spec|schema|static|assets|well-known", re.IGNORECASE)
_CREDENTIAL = re.compile(r"auth|key|token|secret|cookie|session", re.IGNORECASE)
_LOCAL = "http://127.0.0.1:8000"


class ServiceAddress(NamedTuple):
    url: str
    #: What to tell the user if it is a guess.
    doubt: str | None = None


def title_of(spec: Spec) -> str:
    return spec.title[:60]


def short_title(spec: Spec) -> str:
    """Return "Prefect" for the title "Prefect REST API"."""
    return re.sub(r" - .*|( REST| HTTP)? API\b.*", "", title_of(spec))


def default_id(spec: Spec) -> str:
    """Return `prefect` for the title "Prefect REST API"."""
    said = [
        w for w in words(short_title(spec)) if w not in _FILLERS and not re.fullmatch(r"v?\d+", w)
    ]
    id = "-".join(identifier(word) for word in said[:3] if identifier(word)[:1] == word[:1])[:40]
    return "api" if not id or id.startswith("x-") else id


def variable(service: str, suffix: str) -> str:
    name = snake(service, suffix).upper()
    return f"BACKEND_{name}" if re.match(r"GATEWAY_|\d", name) else name


def declared_address(spec: Spec) -> tuple[str, str]:
    """Return the origin and the path that the spec names. Either may be empty."""
    document = spec.files.entry.data
    server = next(map(mapping, listing(document.get("servers"))), {})
    defaults = {n: mapping(v).get("default") for n, v in mapping(server.get("variables")).items()}
    url = PLACEHOLDER.sub(lambda m: str(defaults.get(m[1], m[0])), str(server.get("url") or ""))
    if "swagger" in document:
        schemes = listing(document.get("schemes"))
        scheme = "http" if schemes == ["http"] else "https"
        origin = f"{scheme}://{document['host']}" if document.get("host") else ""
        url = f"{origin}/{str(document.get('basePath') or '').lstrip('/')}"
    # urlsplit raises on hosts that specs do write, such as `[your-host]`.
    origin, path = re.fullmatch(r"([^/]*//[^/?#]*)?([^?#]*).*", url, re.DOTALL).groups("")  # type: ignore[union-attr]
    # A spec must not be able to write `${SECRET}` into services.yaml.
    is_plain = re.fullmatch(
        r"(/[\w.~%-]+)*", path := re.sub(r"/+", "/", path).rstrip("/"), re.ASCII
    )
    is_origin = is_plain_url(origin) and not re.search(r"[${}]", origin)
    return origin if is_origin else "", path if is_plain else ""


def default_address(source: SpecSource, has_credentials: bool) -> ServiceAddress:
    """A spec that was fetched with credentials, or from this machine, stays with that host."""
    origin, path = declared_address(source.spec)
    if (url := source.url) is None:
        doubt = None if origin else "The spec names no host, so check `base_url`."
        return ServiceAddress((origin or _LOCAL) + path, doubt)
    own = f"{url.scheme}://{url.netloc.decode()}"
    is_local = is_loopback(url.host) or is_loopback(urlsplit(origin).hostname or "")
    if origin and not (has_credentials or is_local):
        return ServiceAddress(origin + path)
    is_other = origin and not is_loopback(url.host) and origin.split("/")[2] != url.netloc.decode()
    doubt = (
        f"The spec names {origin}, which has not been sent your header. To use it, set `base_url`."
    )
    return ServiceAddress(
        own + (path or _mount(source)), doubt if is_other and has_credentials else None
    )


def _mount(source: SpecSource) -> str:
    """Return `/api` for a spec at `/api/openapi.json` that names no server or path below it."""
    assert source.url
    folder, _, name = source.url.path.rpartition("/")
    first = "/".join(folder.split("/")[:2])
    is_repeated = any(f"{op.path}/".startswith(f"{first}/") for op in source.spec.operations)
    is_plain = re.fullmatch(r"(/[\w.~-]+)+", folder, re.ASCII) and not _FOR_DOCS.search(folder)
    return folder if name and is_plain and not is_repeated else ""


def credential_in(headers: Mapping[str, str]) -> str | None:
    """Return the name of the header that the service is to be sent. It has room for one."""
    return min(headers, key=lambda name: not _CREDENTIAL.search(name), default=None)


def auth_of(spec: Spec, service: str, header: str | None) -> tuple[Yaml, list[str]]:
    """Users' tokens go only to a backend that says it takes such tokens."""
    if header:
        return {"type": "header", "name": header, "value": f"${{{variable(service, header)}}}"}, []
    document: dict[str, Any] = spec.files.entry.data
    schemes = mapping(document.get("components")).get("securitySchemes")
    kinds = {
        str(mapping(scheme).get("scheme") or mapping(scheme).get("type")).lower()
        for scheme in mapping(schemes or document.get("securityDefinitions")).values()
        if "type" in mapping(scheme)
    }
    auth = "forward" if kinds & {"bearer", "oauth2", "openidconnect"} else "none"
    note = f"The spec asks for credentials ({', '.join(sorted(kinds))}); check `auth`, now {auth}."
    return {"type": auth}, [note] if kinds else []


def spec_url_of(source: SpecSource, base_url: str) -> str | None:
    """Return where the spec was fetched, unless that takes a query, which may hold a key."""
    url = source.url
    if url is None or url.query or re.search(r"[${}]", url.path):
        return None
    origin = f"{url.scheme}://{url.netloc.decode()}"
    return url.path if f"{base_url}/".startswith(f"{origin}/") else origin + url.path

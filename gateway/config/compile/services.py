"""Checks services.yaml and joins each service with its spec."""

import posixpath
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any

from gateway.config.compile.context import LoadedServices
from gateway.config.compile.tls import check_tls
from gateway.config.diagnostics import Report
from gateway.config.format.services import (
    Auth,
    ErrorFormat,
    PaginationDef,
    ServiceDef,
    ServicesFile,
)
from gateway.config.mapping.calls import Service
from gateway.config.mapping.sorting import SPELLINGS
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.openapi.spec import Spec
from gateway.config.reading.document import Document
from gateway.config.reading.tree import SPECS
from gateway.core.paths import parse_path
from gateway.core.suggestions import suggest
from gateway.core.urls import is_plain_url

HEADER_NAME = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")

#: Stands for every service when the file that lists them cannot be read.
ALL = "*"

_PATH_KEYS = ("next_path", "next_cursor_path", "total_path", "total_header_path", "ids_path")
_AUTH_KEYS = {
    "header": ("name", "value"),
    "query": ("name", "value"),
    "basic": ("username", "password"),
    "client_credentials": ("token_url", "client_id", "client_secret"),
}


def compile_services(
    document: Document[ServicesFile] | None,
    load_spec: Callable[[str, tuple[str, ...]], Spec | None],
    paths: Collection[str],
    owner: str | None,
) -> LoadedServices:
    report = Report(document.report if document else ())
    lost = {ALL} if report.failed else set()
    services = {}
    declared = document.value.services if document and document.value else {}
    for id, settings in declared.items():
        assert document
        _check(settings, document, report)
        known = [path.removeprefix(f"{SPECS}/") for path in paths]
        overlays = tuple(map(spec_path, settings.overlays))
        for index in (index for index, path in enumerate(overlays) if path not in paths):
            at = document.at(settings, "overlays", index)
            hint = suggest(settings.overlays[index], known, f"put it under {SPECS}/")
            report.error("missing-spec", "there is no such overlay", at, hint)
        spec = load_spec(spec_path(settings.spec), overlays)
        if spec is None:
            hint = suggest(
                settings.spec, known, f"put the spec under {SPECS}/; it is never fetched"
            )
            report.error(
                "missing-spec", "there is no such spec", document.at(settings, "spec"), hint
            )
        else:
            report += spec.report
        if spec and spec.usable:
            services[id] = Service(f"{owner}/{id}" if owner else id, settings, spec, owner)
        else:
            lost.add(id)
    return LoadedServices(services, frozenset(lost), report)


def spec_path(name: str) -> str:
    """Return the path in the configuration of a file that services.yaml names."""
    return posixpath.normpath(posixpath.join(SPECS, name))


def _check(settings: ServiceDef, document: Document[ServicesFile], report: Report) -> None:
    """No message here quotes a value, because any of them may have come from a secret."""
    auth = settings.auth
    check_error_format(settings.errors, document, report)
    check_pagination(settings.pagination, document, report)
    for owner, key in ((settings, "base_url"), (auth, "token_url")):
        if (url := getattr(owner, key)) is not None and "${" not in url and not is_plain_url(url):
            hint = "write http(s)://host[:port][/path]; credentials belong under `auth`"
            report.error("invalid-url", f"{key} is not a usable URL", document.at(owner, key), hint)
    url = settings.spec_url or "/"
    if "${" not in url and not (re.match(r"/(?!/)", url) or is_plain_url(url.partition("?")[0])):
        at, hint = document.at(settings, "spec_url"), "write /path, or http(s)://host[:port]/path"
        report.error("invalid-url", "spec_url is not a usable URL", at, hint)
    _check_auth(auth, document, report)
    check_tls(settings, document, report)


def _check_auth(auth: Auth, document: Document[ServicesFile], report: Report) -> None:
    own = _AUTH_KEYS.get(auth.type, ())
    for key in own:
        if getattr(auth, key) is None:
            message = f'auth of type {auth.type} needs "{key}"'
            report.error("missing-key", message, document.at(auth), f"add `{key}:` here")
    foreign = {key: kind for kind, keys in reversed(_AUTH_KEYS.items()) for key in keys}
    given = [key for key in foreign if key not in own and getattr(auth, key)]
    if given and not document.is_unset(auth, "type"):
        message = f'"{given[0]}" has no effect with auth of type {auth.type}'
        at = document.at(auth, given[0], key=True)
        report.error("invalid-value", message, at, f"set `type: {foreign[given[0]]}`")
    is_literal = auth.name and "${" not in auth.name and auth.type != "query"
    if is_literal and not HEADER_NAME.fullmatch(auth.name or ""):
        hint = "use letters, digits and dashes"
        report.error("invalid-value", "this is not a header name", document.at(auth, "name"), hint)
    if auth.username and ":" in auth.username and "${" not in auth.username:
        at, hint = (
            document.at(auth, "username"),
            "a colon ends the name; move the rest to `password`",
        )
        report.error("invalid-value", "the user's name holds a colon", at, hint)
    for key in ("value", "username", "password"):
        if not (getattr(auth, key) or "").isprintable():
            what = "the header's value" if auth.type == "header" else f"the {key}"
            message = f"{what} holds a line break or control character"
            hint = "check the variable for a trailing newline"
            report.error("invalid-value", message, document.at(auth, key), hint)


def check_error_format(source: ErrorFormat, document: Document[Any], report: Report) -> None:
    _check_paths(source, source.__struct_fields__, document, report)


def check_pagination(source: PaginationDef, document: Document[Any], report: Report) -> None:
    """Check the paging keys as far as that takes no operation."""
    _check_paths(source, _PATH_KEYS, document, report)
    for key in ("next_header", "total_header"):
        if (name := getattr(source, key)) and "${" not in name and not HEADER_NAME.fullmatch(name):
            at, hint = document.at(source, key), "use letters, digits and dashes"
            report.error("invalid-value", "this is not a header name", at, hint)
    if (url := source.public_url) and "${" not in url and not is_plain_url(url):
        at, hint = document.at(source, "public_url"), "write http(s)://host[:port][/path]"
        report.error("invalid-url", "public_url is not a usable URL", at, hint)
    names_field = "{" in (source.sort_param or "")
    for key in ("sort_asc", "sort_desc"):
        names = PLACEHOLDER.findall(getattr(source, key) or "")
        if getattr(source, key) and (set(names) - set(SPELLINGS) or not (names or names_field)):
            hint = "write {field}, {FIELD} or {name} where the field goes"
            at = document.at(source, key)
            report.error("invalid-value", f"{key} does not say which field to sort by", at, hint)


def _check_paths(
    source: object, keys: Iterable[str], document: Document[Any], report: Report
) -> None:
    for key in keys:
        try:
            parse_path(getattr(source, key) or "")
        except ValueError as error:
            at = document.at(source, key)
            report.error("invalid-path", f"{key} is not a path", at, str(error))

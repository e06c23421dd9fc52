"""Checks services.yaml and joins each service with its spec."""

import posixpath
import re
from collections.abc import Callable, Collection

from gateway.config.calls import Service
from gateway.config.compile.context import Backends
from gateway.config.diagnostics import Report, suggest
from gateway.config.document import Document
from gateway.config.format.services import ServiceDef, ServicesFile
from gateway.config.openapi.spec import Spec
from gateway.config.tree import SPECS
from gateway.config.urls import is_plain_url

HEADER_NAME = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")

#: Stands for every service when the file that lists them cannot be read.
ALL = "*"

_AUTH_KEYS = {
    "header": ("name", "value"),
    "client_credentials": ("token_url", "client_id", "client_secret"),
}


def compile_services(
    document: Document[ServicesFile] | None,
    load_spec: Callable[[str], Spec | None],
    paths: Collection[str],
    owner: str | None,
) -> Backends:
    report = Report(document.report if document else ())
    lost = {ALL} if report.failed else set()
    services = {}
    declared = document.value.services if document and document.value else {}
    for id, settings in declared.items():
        assert document
        _check(settings, document, report)
        spec = load_spec(posixpath.normpath(posixpath.join(SPECS, settings.spec)))
        if spec is None:
            known = [path.removeprefix(f"{SPECS}/") for path in paths]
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
    return Backends(services, frozenset(lost), report)


def _check(settings: ServiceDef, document: Document[ServicesFile], report: Report) -> None:
    """No message here quotes a value, because any of them may have come from a secret."""
    auth = settings.auth
    for owner, key in ((settings, "base_url"), (auth, "token_url")):
        if (url := getattr(owner, key)) is not None and "${" not in url and not is_plain_url(url):
            hint = "write http(s)://host[:port][/path]; credentials belong under `auth`"
            report.error("invalid-url", f"{key} is not a usable URL", document.at(owner, key), hint)
    for key in _AUTH_KEYS.get(auth.type, ()):
        if getattr(auth, key) is None:
            message = f'auth of type {auth.type} needs "{key}"'
            report.error("missing-key", message, document.at(auth), f"add `{key}:` here")
    for kind, keys in () if document.is_unset(auth, "type") else _AUTH_KEYS.items():
        if auth.type != kind and (given := [key for key in keys if getattr(auth, key)]):
            message = f'"{given[0]}" has no effect with auth of type {auth.type}'
            at = document.at(auth, given[0], key=True)
            report.error("invalid-value", message, at, f"set `type: {kind}`")
    if auth.name and "${" not in auth.name and not HEADER_NAME.fullmatch(auth.name):
        hint = "use letters, digits and dashes"
        report.error("invalid-value", "this is not a header name", document.at(auth, "name"), hint)
    if auth.value and not auth.value.isprintable():
        message = "the header's value holds a line break or control character"
        hint = "check the variable for a trailing newline"
        report.error("invalid-value", message, document.at(auth, "value"), hint)

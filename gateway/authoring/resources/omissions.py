"""Why an operation is left out."""

import re

from gateway.authoring.resources.endpoints import Endpoint, is_parameter
from gateway.authoring.resources.harm import reaches_every_record
from gateway.authoring.resources.members import is_scalar, is_secret, members_of
from gateway.authoring.resources.places import Place
from gateway.config import conventions
from gateway.config.conventions import fold, named
from gateway.config.openapi.files import BrokenReference
from gateway.config.openapi.operation import PLACEHOLDER

_SIGNING = re.compile(r"(log|sign)(in|on|out|off)(all)?|authenticate")
_OF_AUTH = frozenset(["auth", "jwt", "oauth", "oauth2", "security", "session", "token"])
_OF_THE_CALLER = re.compile(r"password|secret|token|code|redirect|url|uri|next|return")


def flaw_of(endpoint: Endpoint) -> str | None:
    """Say why the gateway could not call the operation."""
    operation = endpoint.operation
    try:
        _ = operation.validator
    except (BrokenReference, ValueError) as error:
        return str(error).splitlines()[0]
    if "{" in PLACEHOLDER.sub("", operation.path):
        return "its path has a brace that names no parameter"
    if sum(map(is_parameter, endpoint.steps)) != len({*operation.path_names}):
        return "its path repeats a parameter"
    for name, cookie in operation.parameters["cookie"].items():
        if cookie.required:
            return f"it needs the cookie {name}"
    for parameter in (
        *operation.parameters["path"].values(),
        *operation.parameters["query"].values(),
    ):
        if parameter.required and (parameter.obstacle or parameter.is_too_deep):
            return f"its parameter {parameter.name} cannot be sent"
    return None


def objection_to(endpoint: Endpoint, places: dict[Endpoint, Place]) -> str | None:
    """Say why the operation should not be offered."""
    if endpoint.method in ("HEAD", "OPTIONS"):
        return "it has nothing to show"
    if endpoint.operation.raw.get("deprecated") is True:
        return "it is deprecated"
    if _is_about_the_session(endpoint):
        return "it signs in or out, and so would act on the gateway's own credential"
    if endpoint.kind == "write" and reaches_every_record(endpoint, places):
        return "it writes to a whole collection, and nothing names the records"
    reads = (e for e, at in places.items() if at == places[endpoint] and e.method == "GET")
    takes_nothing = not (endpoint.operation.body or endpoint.operation.parameters["query"])
    is_edit = endpoint.method in ("PUT", "PATCH") and endpoint.is_keyed and takes_nothing
    if is_edit and any("200" in read.operation.responses for read in reads):
        return "the spec does not say what it takes, and an empty edit could erase the record"
    statuses = {status[0] for status in endpoint.operation.responses}
    if "3" in statuses and "2" not in statuses:
        return "it only redirects"
    if named(endpoint.operation.required_query, conventions.CURSORS):
        return "it only continues another list"
    if endpoint.kind != "write" and _answers_only_secrets(endpoint):
        return "it answers with nothing but secrets"
    return None


def _is_about_the_session(endpoint: Endpoint) -> bool:
    """Tell whether it acts on the caller's own session, unlike `/users/{id}/logout`."""
    if endpoint.operation.path_names or endpoint.kind != "write" or _names_another(endpoint):
        return False
    said = [fold(noun) for noun in endpoint.nouns]
    is_signing = any(_SIGNING.fullmatch(noun) for noun in said[-2:])
    is_of_auth = not _OF_AUTH.isdisjoint(said[:-1])
    is_renewal = said[-1] in ("refresh", "revoke", "token", "refreshtoken") and (
        is_of_auth or not said[1:]
    )
    is_ended = endpoint.method == "DELETE" and said[-1] in ("session", "token", "auth")
    return is_signing or is_renewal or is_ended


def _names_another(endpoint: Endpoint) -> bool:
    """Tell whether it must be told whose session is meant, as in `/logout?subject=`."""
    names = [fold(name) for name in endpoint.operation.required_query]
    return bool(names) and not any(_OF_THE_CALLER.search(name) for name in names)


def _answers_only_secrets(read: Endpoint) -> bool:
    members = members_of(read.item)
    is_named_whole = not read.is_list or is_scalar(read.item)
    if is_named_whole and is_secret(read.tail if members else read.nouns[-1], read.item):
        return True
    return bool(members) and not read.item.is_open and all(member.is_secret for member in members)

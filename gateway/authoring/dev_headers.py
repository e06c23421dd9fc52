"""Hands the headers of `gateway dev --header` to the service that they are meant for."""

import re
from collections.abc import Mapping

from gateway.authoring.checking import offline_compiler
from gateway.authoring.scaffold.discovery.service import credential_in
from gateway.config.reading.tree import Tree
from gateway.core.errors import SetupError


def variables_for(
    headers: Mapping[str, str], tree: Tree, service: str | None, url: str | None
) -> dict[str, str]:
    """Return the variable through which services.yaml sends one of these headers, with its value.

    `url` says whose they are, if it is known.
    """
    given, found = {name.lower(): value for name, value in headers.items()}, {}
    for id, known in offline_compiler().compile(tree).draft.services.items():
        auth = known.settings.auth
        match = re.fullmatch(r"\$\{(\w+)\}", auth.value or "")
        is_meant = (
            service == id
            if service
            else url is None or _origin(url) == _origin(known.settings.base_url)
        )
        if match and is_meant and (value := given.get((auth.name or "").lower())):
            found[match[1]] = value
    if len(found) > 1:
        raise SetupError("several services take this header; say whose it is with --service")
    if not found:
        wanted = f"{{type: header, name: {credential_in(headers)}, value: '${{A_VARIABLE}}'}}"
        advice = f"name one with --service, or set `auth: {wanted}`"
        where = f" at {_origin(url)}" if url and not service else ""
        raise SetupError(f"no service{where} takes this header; {advice}")
    return found


def _origin(url: str) -> str:
    return re.sub(r"(?<=//)[^/]*@|(?<![:/])[/?#].*", "", url).lower()

"""What a guest can import from `metacore_host`. These run on the guest's thread."""

from collections.abc import Callable
from typing import Any

from gateway.core import json
from gateway.extensions.errors import NotGranted
from gateway.extensions.runtimes.sessions import HookSession
from gateway.telemetry.logs import log


def _log(session: HookSession, message: str) -> bytes:
    deployment = session.deployment
    text = deployment.without_secrets(message[:2000])
    log.info(
        "extension log", extension=deployment.key, tenant_id=deployment.workspace.key, text=text
    )
    return b""


def _env_get(session: HookSession, key: str) -> bytes:
    return json.as_text(session.deployment.settings.get(key)).encode()


def _event_emit(session: HookSession, name: str, payload: str) -> bytes:
    session.ask("emit", name, json.encode(json.decode(payload or "null"))).result()
    return b""


def _http_fetch(session: HookSession, url: str, method: str, body: str) -> bytes:
    status, content = session.ask("fetch", url, method, body.encode(), {}).result()
    return json.encode({"status": status, "body": content.decode(errors="replace")})


def _capability_invoke(session: HookSession, key: str, input: str) -> bytes:
    return bytes(session.ask("invoke", key, json.encode(json.decode(input or "{}"))).result())


def _db_query(session: HookSession, sql: str, arguments: str) -> bytes:
    return json.encode({"rows": _sql(session, "db:read", "read", sql, arguments)})


def _db_exec(session: HookSession, sql: str, arguments: str) -> bytes:
    _sql(session, "db:write", "execute", sql, arguments)
    return b""


def _sql(session: HookSession, grant: str, method: str, sql: str, arguments: str) -> Any:
    if not session.deployment.package.granted(grant):
        raise NotGranted(session.deployment.key, grant)
    return session.ask("sql", method, sql, tuple(json.decode(arguments or "[]"))).result()


HOST_FUNCTIONS: dict[str, Callable[..., bytes]] = {
    "log": _log,
    "env_get": _env_get,
    "event_emit": _event_emit,
    "http_fetch": _http_fetch,
    "capability_invoke": _capability_invoke,
    "db_query": _db_query,
    "db_exec": _db_exec,
}

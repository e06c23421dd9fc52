"""Turns the PostgreSQL URLs that hosts and other tools hand out into one that asyncpg takes."""

import os
import re
import ssl
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from gateway.core.errors import SetupError

_URL = re.compile(
    r"(?:jdbc:)?postgres(?:ql)?(?:\+\w+)?://(?P<authority>[^/?#]*)(?P<path>/[^?#]*)?"
    r"(?:\?(?P<query>[^#]*))?",
    re.IGNORECASE,
)
_HOST = re.compile(r"(\[[^\]]+\]|[^:\[\]]*)(:\d{1,5})?")
_DEFAULT_TIMEOUT = 5
#: What tunes another client. asyncpg would send it to the server, which refuses it.
_FOR_OTHER_CLIENTS = frozenset([
    "keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count", "gssencmode",
    "fallback_application_name", "sslsni", "sslcompression", "load_balance_hosts",  # libpq
    "pgbouncer", "connection_limit", "pool_timeout", "socket_timeout", "statement_cache_size",
    "prepared_statement_cache_size", "uselibpqcompat", "supa",  # Prisma, SQLAlchemy, Node, Supabase
    "ApplicationName", "prepareThreshold", "tcpKeepAlive", "reWriteBatchedInserts",  # JDBC
])  # fmt: skip
_SSL_MODES = ("disable", "allow", "prefer", "require", "verify-ca", "verify-full")
_OTHER_SPELLINGS = {
    "true": "verify-full", "1": "verify-full", "strict": "verify-full", "false": "disable",
    "0": "disable", "no-verify": "require", "accept_invalid_certs": "require",
}  # fmt: skip


class DatabaseAddress(NamedTuple):
    dsn: str
    timeout: float
    warnings: list[str]

    def __repr__(self) -> str:
        return "DatabaseAddress()"


def read_url(url: str, variable: str) -> DatabaseAddress:
    """No message quotes it, since it holds a password."""
    parts = _URL.fullmatch(url.strip())
    user, at, hosts = parts["authority"].rpartition("@") if parts else ("", "", "")
    if not parts or not all(map(_HOST.fullmatch, hosts.split(","))) or "@" in (parts["path"] or ""):
        raise SetupError(
            f"{variable} is not a PostgreSQL URL; write postgresql://user:password@host:port/name, "
            "with any / ? # in the password as %2F %3F %23"
        )
    query = {k: v for k, v in parse_qsl(parts["query"] or "") if k not in _FOR_OTHER_CLIENTS}
    timeout, warnings = query.pop("connect_timeout", query.pop("connectTimeout", "0")), []
    if not timeout.isdecimal():
        raise SetupError(f"{variable}: connect_timeout is a number of seconds")
    if query.pop("schema", query.pop("currentSchema", "public")) != "public":
        raise SetupError(f"{variable}: the gateway needs a database of its own, not a schema")
    _settle_tls(query, variable)
    if query.pop("channel_binding", "") == "require" and query.get("sslmode") != "verify-full":
        warnings.append(
            f"{variable} asks for channel_binding, which the gateway's driver lacks. "
            "Set sslmode=verify-full, which keeps out the same impostors"
        )
        if query.get("sslmode") in (None, "allow", "prefer"):
            query["sslmode"] = "require"
    address = f"{user.replace('@', '%40')}{at}{hosts}{parts['path'] or ''}"
    dsn = f"postgresql://{address}?{urlencode(query)}".removesuffix("?")
    return DatabaseAddress(dsn, int(timeout) or _DEFAULT_TIMEOUT, warnings)


def _settle_tls(query: dict[str, str], variable: str) -> None:
    others = [query.pop(name) for name in ("sslaccept", "ssl") if name in query]
    if others and "sslcert" in query and not {"sslkey", "sslrootcert"} & query.keys():
        query["sslrootcert"] = query.pop("sslcert")  # which is what Prisma means by it
    roots = query.get("sslrootcert") or os.environ.get("PGSSLROOTCERT")
    mode = query.get("sslmode") or next(iter(others), "verify-full" if roots == "system" else None)
    if mode is None:
        return
    mode = query["sslmode"] = _OTHER_SPELLINGS.get(mode.lower(), mode.replace("_", "-"))
    if others[:1] == ["strict"] and mode != "disable":
        mode = query["sslmode"] = "verify-full"
    if mode not in _SSL_MODES:
        raise SetupError(f"{variable}: sslmode is one of {', '.join(_SSL_MODES)}")
    has_own = roots or Path(os.path.expanduser("~/.postgresql/root.crt")).exists()  # noqa: PTH111
    if roots == "system" or (mode == "verify-full" and not has_own):
        if (system := ssl.get_default_verify_paths().cafile) is None:
            raise SetupError(
                f"{variable}: the system has no file of roots; name one in sslrootcert"
            )
        # Anybody can get a certificate from a public CA, so only the name in it proves anything.
        query |= {"sslrootcert": system, "sslmode": "verify-full"}
    for name in ("sslrootcert", "sslcert", "sslkey"):
        if name in query and mode != "disable" and not os.access(query[name], os.R_OK):
            raise SetupError(f"{variable}: the file in {name} cannot be read")

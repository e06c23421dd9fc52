"""What the operator decides. Whom to trust is set here, never in the configuration directory."""

import json
import re
from base64 import b64decode
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar
from urllib.parse import parse_qsl

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    PositiveInt,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode

from gateway.core.durations import parse_duration
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.core.variables import FromVariables, ignored_variables
from gateway.core.variables import variables as variables

LONGEST_SESSION = 7 * 86400
_SHORTEST_KEY = 32
_FEWEST_KEY_CHARACTERS = 6
_SHORTEST_SIGNING_SECRET = 16
#: The first segments of the gateway's own routes.
_OWN_SEGMENTS = (
    "api", "ui", "shell", "hooks", "mcp", "healthz", "readyz", "metrics", ".well-known",
    "openapi", "openapi.json",
)  # fmt: skip
#: Settings that do nothing without another.
_NEEDS = {
    "jwks_url": "oidc_issuer",
    "database_direct_url": "database_url",
    "git_notify_url": "git_notify_secret",
    "git_host": "git_status_token",
    "mcp_url": "mcp",
    "mcp_scope": "mcp",
}
_OWN_PARAMETERS = (
    "client_id", "redirect_uri", "response_type", "response_mode", "scope", "state",
    "code_challenge", "code_challenge_method",
)  # fmt: skip

S = TypeVar("S", bound=BaseSettings)


def _split(value: Any, separators: str = ",") -> Any:
    if isinstance(value, str):
        return [part.strip() for part in re.split(f"[{separators}]", value) if part.strip()]
    return value


def _public_keys(keys: tuple[str, ...]) -> tuple[str, ...]:
    if not all(re.fullmatch("[0-9a-fA-F]{64}", key) for key in keys):
        raise ValueError("a key is 64 hex digits, as `gateway bundle keygen` prints it")
    return keys


def _http_url(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/@]+(/\S*)?", url):
        raise ValueError("it is an http or https URL without a user name")
    return url


def _mcp_url(url: str) -> str:
    if not url.endswith("/mcp"):
        raise ValueError("it is the gateway's public address, with /mcp at its end")
    return url


def _base_path(path: str) -> str:
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path := path.rstrip("/"), re.ASCII):
        raise ValueError("it is a path such as /backoffice")
    # Or nobody could tell whether the proxy has stripped it.
    if (first := path[1:].partition("/")[0]) in _OWN_SEGMENTS:
        raise ValueError(f"/{first} is one of the gateway's own routes; choose another")
    return path


def _authorize_params(query: str) -> str:
    try:
        names = dict(parse_qsl(query, keep_blank_values=True, strict_parsing=True))
    except ValueError:
        raise ValueError("it is a query, such as audience=api&prompt=login") from None
    if taken := next((name for name in _OWN_PARAMETERS if name in names), None):
        raise ValueError(f"the sign-in sets {taken} itself")
    return query


def _signing_secret(secret: SecretStr) -> SecretStr:
    try:
        key = b64decode(secret.get_secret_value().removeprefix("whsec_"), validate=True)
    except ValueError:
        key = b""
    if len(key) < _SHORTEST_SIGNING_SECRET:
        raise ValueError("it is 16 bytes or more in base64, as `openssl rand -base64 32` prints")
    return secret


def _from_json(value: Any) -> Any:
    try:
        return json.loads(value) if isinstance(value, str) else value
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON ({error})") from None


HttpUrl = Annotated[str, AfterValidator(_http_url)]
Seconds = Annotated[float, BeforeValidator(lambda value: parse_duration(str(value)))]
Names = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]
Addresses = Annotated[tuple[str, ...], NoDecode, BeforeValidator(lambda value: _split(value, ",|"))]
Secrets = Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_split)]


class ExtraIssuer(BaseModel, extra="forbid", frozen=True):
    """One whose tokens are accepted, though the shell does not sign in there."""

    issuer: Annotated[str, Field(min_length=1)]
    audience: Annotated[Names, Field(min_length=1)]
    jwks_url: HttpUrl | None = None
    #: The workspace of all its users, whatever their tokens say.
    tenant: str | None = None
    subject_claim: str = "sub"
    tenant_claim: str = "tenant_id"
    roles_claim: str = "roles"
    #: None unless it is trusted with addresses, since a step can be assigned to one.
    email_claim: str | None = None
    partitions_claim: str = "allowed_partitions"
    claim_separator: str | None = None

    @model_validator(mode="after")
    def _check_keys_can_be_found(self) -> Self:
        if not (self.jwks_url or re.match("https?://", self.issuer)):
            raise ValueError("an issuer that is not a URL needs jwks_url")
        return self


def load(kind: type[S], **overrides: Any) -> S:
    """Read settings from the environment, or say which variable is wrong, without its value."""
    try:
        return kind(**overrides)
    except ValidationError as error:
        prefix = kind.model_config.get("env_prefix", "")
        problems = [
            _place(prefix, problem["loc"]) + problem["msg"].removeprefix("Value error, ")
            for problem in error.errors()
        ]
        # A setting that is missing has often been misspelt.
        raise SetupError("; ".join([*problems, *Settings.ignored_variables()])) from None


def _place(prefix: str, location: tuple[int | str, ...]) -> str:
    if not location:
        return ""
    inner = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in location[1:])
    return f"{prefix}{str(location[0]).upper()}{''.join(inner)}: "


class Settings(FromVariables):
    config: Path | None = None
    git_url: SecretStr | None = None
    git_ref: str = "HEAD"
    git_path: str = ""
    git_poll: Seconds = 30
    git_timeout: Seconds = 60
    git_allowed_signers: str | None = None
    webhook_secret: SecretStr | None = None
    git_status_token: SecretStr | None = None
    git_status_name: str = "gateway"
    git_host: Literal["github", "gitlab", "gitea"] | None = None
    git_api_url: HttpUrl | None = None
    git_repository: str | None = None
    git_notify_url: (
        Annotated[SecretStr, AfterValidator(lambda u: SecretStr(_http_url(u.get_secret_value())))]
        | None
    ) = None
    git_notify_secret: Annotated[SecretStr, AfterValidator(_signing_secret)] | None = None

    data_dir: Path = Path(".gateway")
    database_url: SecretStr | None = None
    database_direct_url: SecretStr | None = None
    database_pool_size: Annotated[int, Field(ge=2)] = 10
    secret_key: SecretStr | None = None
    previous_secret_keys: Secrets = ()

    oidc_issuer: str | None = None
    oidc_audience: Names = ()
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_scope: str = "openid profile email"
    oidc_authorize_params: Annotated[str, AfterValidator(_authorize_params)] = ""
    oidc_signed_out_url: HttpUrl | None = None
    extra_issuers: Annotated[tuple[ExtraIssuer, ...], NoDecode, BeforeValidator(_from_json)] = (
        Field(default_factory=tuple)
    )
    default_tenant: str | None = None
    jwks_url: str | None = None
    jwks_refresh: Seconds = 600
    jwks_min_interval: Seconds = 10
    subject_claim: str = "sub"
    tenant_claim: str = "tenant_id"
    roles_claim: str = "roles"
    email_claim: str = "email"
    partitions_claim: str = "allowed_partitions"
    claim_separator: str | None = None
    admin_role: str | None = None

    local_accounts: bool | None = None
    signup_allow: Addresses = ()
    signup_block: Addresses = ()
    session_lifetime: Annotated[Seconds, Field(le=LONGEST_SESSION)] = 12 * 3600
    login_attempts: PositiveInt = 10
    client_attempts: PositiveInt = 300
    login_window: Seconds = 900

    dev: bool = False
    trusted_keys: Annotated[Names, AfterValidator(_public_keys)] = ()
    extension_hosts: Names = ()
    extension_index: str | None = None
    hook_timeout: Seconds = 10
    migration_timeout: Seconds = 300
    event_attempts: PositiveInt = 10
    event_backoff: Seconds = 1

    audit_retention: Seconds = 365 * 86400
    workflow_retention: Seconds | None = None
    batch_retention: Seconds = 30 * 86400
    revision_retention: Seconds = 90 * 86400
    prune_interval: Seconds = 3600

    base_path: Annotated[str, AfterValidator(_base_path)] = ""
    public_url: HttpUrl | None = None
    mcp: bool = False
    mcp_url: Annotated[HttpUrl, AfterValidator(_mcp_url)] | None = None
    mcp_scope: Annotated[str, Field(pattern=r"^[ !#-\[\]-~]*$")] = ""
    metrics_token: SecretStr | None = None
    cors_origins: Names = ()
    backend_proxy: SecretStr | None = None
    # Longer than load balancers keep an idle connection, so that they close it and not we.
    idle_timeout: Seconds = 75
    search_timeout: Seconds = 3
    badge_timeout: Seconds = 1
    handler_timeout: Seconds = 10
    write_settle: Seconds = 5
    config_settle: Seconds = 0.05
    config_poll: Seconds = 5
    cache_entries: PositiveInt = 10_000

    otlp_endpoint: HttpUrl | None = None
    trace_ratio: Annotated[float, Field(ge=0, le=1)] = 1
    access_log: bool = True
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"

    limits: Limits = Field(default_factory=lambda: load(Limits))

    @property
    def has_local_accounts(self) -> bool:
        return self.oidc_issuer is None if self.local_accounts is None else self.local_accounts

    def link_to(self, path: str) -> str:
        """Return a full address. A request's `Host` cannot give one, as users choose that."""
        origin = str(self.public_url or "http://localhost:8080").rstrip("/")
        return origin.removesuffix(self.base_path) + self.base_path + path

    @property
    def warnings(self) -> list[str]:
        """Tell what is accepted but probably a mistake, without quoting a setting's value."""
        return [*self.weak_keys, *self.ignored_variables()]

    @property
    def weak_keys(self) -> list[str]:
        risk = "is weak: whoever guesses it can sign in as anybody and open stored secrets"
        found = []
        if self.secret_key and _is_weak(self.secret_key):
            found.append(f"GATEWAY_SECRET_KEY {risk}. Rotate to one from `openssl rand -hex 32`")
        if any(map(_is_weak, self.previous_secret_keys)):
            remedy = "Run `gateway reseal`, and remove it"
            found.append(f"A key in GATEWAY_PREVIOUS_SECRET_KEYS {risk}. {remedy}")
        return found

    @classmethod
    def ignored_variables(cls) -> list[str]:
        names = [*cls.variable_names().values(), *Limits.variable_names().values()]
        return list(ignored_variables(names))

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.database_url and not self.secret_key:
            raise ValueError(
                "GATEWAY_SECRET_KEY is required with GATEWAY_DATABASE_URL, because every replica "
                "must hold the same one; make one with `openssl rand -hex 32`"
            )
        for name, needed in _NEEDS.items():
            if getattr(self, name) and not getattr(self, needed):
                raise ValueError(f"GATEWAY_{name.upper()} needs GATEWAY_{needed.upper()}")
        issuers = [self.oidc_issuer or "", *(extra.issuer for extra in self.extra_issuers)]
        if len({issuer.rstrip("/") for issuer in issuers}) < len(issuers):
            raise ValueError("GATEWAY_EXTRA_ISSUERS names an issuer twice, or the main one")
        if self.oidc_issuer and not self.oidc_audience:
            raise ValueError(
                "GATEWAY_OIDC_AUDIENCE is required with GATEWAY_OIDC_ISSUER, or a token made for "
                "any of the issuer's applications would be accepted"
            )
        return self


def _is_weak(key: SecretStr) -> bool:
    text = key.get_secret_value()
    return len(text) < _SHORTEST_KEY or len(set(text)) < _FEWEST_KEY_CHARACTERS

"""Whether each issuer answers as it must, and what the gateway makes of a token."""

import secrets
from datetime import UTC, datetime

import httpx

from gateway.config.snapshot import Snapshot
from gateway.core.errors import Refusal
from gateway.doctor.findings import Finding
from gateway.identity.assembly import Issuers
from gateway.identity.issuer import FAILURES
from gateway.identity.oidc_client import GrantRefused, IssuerClient
from gateway.identity.tokens import Tokens, Trusted
from gateway.settings import Settings
from gateway.store.keyring import Keyring, key_file


async def check_issuers(issuers: Issuers, settings: Settings) -> list[Finding]:
    found = [await _keys(each) for each in issuers.trusted]
    if issuers.client is None:
        is_local = settings.has_local_accounts
        who = "users sign in with local accounts" if is_local else "nobody can sign in to the shell"
        text = f"GATEWAY_OIDC_ISSUER is not set, so {who}"
        return [Finding("ok" if is_local else "warning", "issuer", text), *found]
    return found + ([await _client(issuers.client, settings)] if found[0].level == "ok" else [])


async def _keys(trusted: Trusted) -> Finding:
    url = trusted.issuer.url
    try:
        count = len(await trusted.issuer.read_keys())
    except FAILURES as error:
        setting = trusted.rules.setting("issuer" if trusted.rules.prefix else "oidc_issuer")
        is_trust = "CERTIFICATE_VERIFY_FAILED" in str(error)
        advice = "name its CA in SSL_CERT_FILE" if is_trust else f"check {setting}"
        return Finding("error", "issuer", f"{url}: {_cause(error)}; {advice}")
    return Finding("ok", "issuer", f"{url} publishes {count} signing key{'s' * (count > 1)}")


def _cause(error: Exception) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"{error.request.url.path} answered {error.response.status_code}"
    if isinstance(error, KeyError):
        return f"its answer has no {error}"
    return str(error) or type(error).__name__


async def _client(client: IssuerClient, settings: Settings) -> Finding:
    """A made-up code tells a client that is refused from one that is known."""
    try:
        way = await client.authentication()
        await client.authorization_url()
    except Refusal as refusal:
        return Finding("warning", "sign-in", f"the shell cannot sign in: {refusal.message}")
    try:
        await client.redeem("doctor", secrets.token_hex(32), "https://doctor.invalid/")
    except GrantRefused as refusal:
        if refusal.issuer_status == httpx.codes.UNAUTHORIZED:
            return Finding("error", "sign-in", refusal.message)
        if refusal.reason != "invalid_grant":  # some issuers look at the made-up address first
            return Finding("warning", "sign-in", f"the client may be unknown. {refusal.message}")
    except Refusal as refusal:
        return Finding("error", "sign-in", refusal.message)
    back = f"{settings.base_path}/shell/-/signed-in"
    text = f"as the client {client.id} (authentication: {way}); register https://<host>{back}"
    return Finding("ok", "sign-in", text)


async def check_token(
    token: str, issuers: Issuers, settings: Settings, snapshot: Snapshot | None
) -> list[Finding]:
    has_key = settings.secret_key or key_file(settings).exists()
    keyring = Keyring.from_settings(settings) if has_key else Keyring([secrets.token_hex()])
    try:
        user = await Tokens(settings, keyring, issuers.trusted).verify(token)
    except Refusal as refusal:
        return [Finding("error", "token", refusal.message)]
    roles = snapshot.roles_of(user.roles, user.tenant) if snapshot else user.roles
    held = [r for r in roles if snapshot is None or snapshot.policy.definitions(r, user.tenant)]
    until = datetime.fromtimestamp(min(user.expires_at, 2**33), UTC)
    who = (
        user.subject
        + (f" <{user.email}>" if user.email else "")
        + ", an administrator" * user.admin
    )
    found = [Finding("ok", "user", f"{who}, until {until:%Y-%m-%d %H:%M} UTC")]
    if user.tenant:
        found.append(Finding("ok", "workspace", user.tenant))
    else:
        text = f"The token names no workspace. {user.advice or ''}".strip()
        found.append(Finding("warning" if user.admin else "error", "workspace", text))
    if held:
        return [*found, Finding("ok", "roles", ", ".join(held))]
    unknown = f"none of {', '.join(roles)} is a role; list one under a role's `groups`"
    advice = user.advice if user.tenant else None
    return [*found, Finding("warning", "roles", unknown if roles else advice or "it has none")]

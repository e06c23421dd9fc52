"""Reads a `User` from a token's claims, and says which setting would mend what they lack."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import jwt

from gateway.core.errors import Forbidden
from gateway.core.paths import pick
from gateway.request.context import User
from gateway.settings import ExtraIssuer, Settings

Claims = dict[str, Any]

# OAuth defines these as lists with spaces between the names.
_SCOPES = ("scope", "scp")
#: These speak of the token that they are in, not of its user.
_OF_THE_TOKEN = frozenset(
    ["iss", "aud", "exp", "nbf", "iat", "jti", "azp", "nonce", "at_hash", "c_hash", "s_hash"]
)
_USUAL_FOR_ROLES = ("roles", "groups", "realm_access.roles", "cognito:groups", "permissions")


class ClaimRules(NamedTuple):
    """The defaults are for the gateway's own tokens."""

    subject: str = "sub"
    tenant: str = "tenant_id"
    roles: str = "roles"
    email: str | None = "email"
    partitions: str = "allowed_partitions"
    #: What splits a claim that holds several names in one string.
    separator: str | None = None
    default_tenant: str | None = None
    fixed_tenant: str | None = None
    #: Keeps its subjects apart from other issuers'.
    prefix: str = ""
    is_foreign: bool = False
    #: Whether a workspace that the token does not name is looked for in the issuer's other answers.
    seeks_tenant: bool = True

    @classmethod
    def of(cls, settings: Settings, extra: ExtraIssuer | None = None) -> Self:
        source = extra or settings
        is_one_company = settings.default_tenant and source.tenant_claim == cls().tenant
        return cls(
            source.subject_claim,
            source.tenant_claim,
            source.roles_claim,
            source.email_claim,
            source.partitions_claim,
            source.claim_separator,
            settings.default_tenant,
            extra.tenant if extra else None,
            f"{extra.issuer.rstrip('/')}#" if extra else "",
            is_foreign=True,
            seeks_tenant=not (is_one_company or (extra and extra.tenant)),
        )

    def lacking(self, claims: Claims, wanted: Iterable[str] = ()) -> set[str]:
        """Return the claims needed to place a user, and those `wanted`, that are not there."""
        names = [self.subject, self.roles, *[self.tenant] * self.seeks_tenant, *wanted]
        return {name for name in names if _claim(claims, name) is None}

    def supplement(self, claims: Claims, more: Claims) -> Claims:
        """Return what `more` has and a token's `claims` lack.

        A nested claim gets its dotted name.
        """
        read = filter(None, [self.subject, self.roles, self.tenant, self.email, self.partitions])
        refused = _OF_THE_TOKEN | (set() if self.seeks_tenant else {self.tenant})
        if _is_unverified(more):
            refused |= {"email", self.email or ""}
        names = (name for name in {*more, *read} - refused if _claim(claims, name) is None)
        return {name: value for name in names if (value := _claim(more, name)) is not None}

    def user(self, claims: Claims, token: str) -> User:
        if is_unverified := _is_unverified(claims):  # nor may a row rule or a role go by it
            claims = {name: value for name, value in claims.items() if name != "email"}
        if not (subject := _text(_claim(claims, self.subject))):
            raise jwt.MissingRequiredClaimError(self.subject)
        self._refuse_overage(claims)
        tenant, email = self._tenant(claims), self.email and _text(_claim(claims, self.email))
        return User(
            subject=self.prefix + subject,
            tenant=tenant,
            roles=tuple(sorted(self._names(claims, self.roles))),
            email=None if is_unverified else email or None,
            locale=_text(claims.get("locale")) or None,
            partitions=self._names(claims, self.partitions),
            claims=claims,
            advice=self._advice(claims, tenant) if self.is_foreign else None,
            expires_at=float(claims["exp"]),
            token=token,
        )

    def setting(self, name: str) -> str:
        return f"{name} in GATEWAY_EXTRA_ISSUERS" if self.prefix else f"GATEWAY_{name.upper()}"

    def _tenant(self, claims: Claims) -> str:
        """One that names several workspaces, or no name, is in none: not even the default."""
        if self.fixed_tenant:
            return self.fixed_tenant
        if (value := _claim(claims, self.tenant)) in (None, "", [], {}):
            return self.default_tenant or ""
        # Keycloak writes {"acme": {...}}, whereas the key of {"id": "acme"} is no name.
        is_keyed = isinstance(value, dict) and all(isinstance(v, dict) for v in value.values())
        is_one = (is_keyed or isinstance(value, list)) and len(value) == 1
        return _text(next(iter(value)) if is_one else value)

    def _names(self, claims: Claims, claim: str) -> frozenset[str]:
        """Providers write a list, an object's keys, or a string where a user has just one name."""
        if isinstance(value := _claim(claims, claim), str):
            separator = self.separator
            parts = [part.strip() for part in value.split(separator)] if separator else [value]
            if claim in _SCOPES:
                parts = " ".join(parts).split(" ")
            value = [part for part in parts if part]
        if isinstance(value, list | dict):
            return frozenset(name for name in value if isinstance(name, str) and name.isprintable())
        return frozenset()

    def _refuse_overage(self, claims: Claims) -> None:
        """Entra leaves the groups out when they are too many, and names another source for them."""
        is_elsewhere = pick(claims, ("_claim_names", self.roles), None) or (
            self.roles == "groups" and claims.get("hasgroups")
        )
        if is_elsewhere and _claim(claims, self.roles) is None:
            raise Forbidden(
                f'The issuer left the "{self.roles}" claim out, as Entra does for a user with too '
                "many groups (overage). Have it send only the groups assigned to the application, "
                f"or use app roles and set {self.setting('roles_claim')} to roles."
            )

    def _advice(self, claims: Claims, tenant: str) -> str | None:
        if not tenant:
            setting = self.setting("tenant_claim")
            if _claim(claims, self.tenant) not in (None, "", [], {}):
                return f'Its "{self.tenant}" claim is not one name. Set {setting} to one that is.'
            return (
                f'It has no "{self.tenant}" claim. Set GATEWAY_DEFAULT_TENANT to the one workspace '
                f"of everybody, or {setting} to the claim that names it."
            )
        if _claim(claims, self.roles) is None:
            other = next((name for name in _USUAL_FOR_ROLES if _claim(claims, name)), None)
            choice = f"{other}, which it has" if other else "the claim that holds them"
            setting = self.setting("roles_claim")
            return f'The token has no "{self.roles}" claim, so no roles. Set {setting} to {choice}.'
        return None


def _is_unverified(claims: Claims) -> bool:
    """Cognito says so in text, and Entra in a claim of its own."""
    said = (claims.get(name) for name in ("email_verified", "xms_edov"))
    return any(str(value).lower() in ("false", "0") for value in said)


def _claim(claims: Claims, name: str) -> Any:
    """A name such as `https://example.com/roles` holds dots without being a path."""
    return claims[name] if name in claims else pick(claims, tuple(name.split(".")), None)


def _text(value: Any) -> str:
    text = str(value) if type(value) in (str, int) else ""
    if not text.isprintable() or len(text) > 512:
        raise ValueError("a claim cannot travel in a header")
    return text

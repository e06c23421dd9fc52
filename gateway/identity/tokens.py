"""From a bearer token to a `User`."""

import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jwt

from gateway.core import json
from gateway.core.caches import BoundedDict
from gateway.core.errors import Unauthorized, Unavailable
from gateway.core.singleflight import SingleFlight
from gateway.identity.claims import ClaimRules, Claims
from gateway.identity.issuer import Issuer
from gateway.identity.signing import ISSUER, USER_AUDIENCE, Signer
from gateway.request.context import User
from gateway.settings import Settings
from gateway.store.keyring import Keyring
from gateway.telemetry.logs import log

_ALGORITHMS = [
    "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA",
]  # fmt: skip
# A token is verified again this often, so that withdrawing its key takes effect.
_REVERIFY_SECONDS = 60
_RETRY_SECONDS = 2
_CLOCK_SKEW_SECONDS = 30
#: Starts an issuer's token that is sealed together with the claims that it lacks.
_COMPLETED = "gwc_"


class Trusted(NamedTuple):
    issuer: Issuer
    audience: Sequence[str]
    rules: ClaimRules


class Tokens:
    def __init__(self, settings: Settings, keyring: Keyring, trusted: Sequence[Trusted]) -> None:
        self._settings = settings
        self._keyring = keyring
        self._own_keys = Signer(keyring).keys
        self._trusted = {each.issuer.url.rstrip("/"): each for each in trusted}
        self._prefixes = tuple(each.rules.prefix for each in trusted if each.rules.prefix)
        # One in use is stored again each time it is verified, so the oldest are the idle ones.
        self._verified: BoundedDict[Hashable, tuple[User, float]] = BoundedDict(
            settings.cache_entries
        )
        self._lookups: SingleFlight[Claims] = SingleFlight()

    async def verify(self, token: str, also: str | None = None) -> User:
        """`also` is a further audience, which counts for this call alone."""
        now, key = time.time(), (token, also) if also else token
        if (cached := self._verified.get(key)) and now < cached[1]:
            return cached[0]
        with _refusing(None):
            user, seconds = await self._verify(token, also)
        self._verified[key] = (user, min(user.expires_at, now + seconds))
        return user

    async def claims_of(
        self, token: str, audience: Sequence[str] = (), also: str | None = None
    ) -> tuple[Trusted, Claims]:
        """Verify an issuer's token, for its usual audience unless another is given."""
        with _refusing(None):
            header, payload = _unverified(token)
            if (trusted := self._trusted.get(str(payload.get("iss")).rstrip("/"))) is None:
                raise jwt.InvalidIssuerError
        issuer, kid = trusted.issuer, header.get("kid")
        decode = partial(
            _decode, token, audience=audience or [*trusted.audience, *filter(None, [also])]
        )
        with _refusing(trusted.rules):
            try:
                return trusted, decode(await issuer.keys(kid))
            except jwt.InvalidSignatureError:
                if kid is not None or not await issuer.has_new_keys():
                    raise
                return trusted, decode(await issuer.keys(kid))

    def completed(self, token: str, extra: Claims) -> str:
        """Make a token that stands for `token`, with the claims that it lacks."""
        return _COMPLETED + self._keyring.seal(json.encode([token, extra]), _COMPLETED.encode())

    async def _verify(self, token: str, also: str | None) -> tuple[User, float]:
        """Verify a token, and tell for how many seconds the result may be kept."""
        extra, seconds = None, _REVERIFY_SECONDS
        if token.startswith(_COMPLETED):
            sealed = token.removeprefix(_COMPLETED)
            token, extra = json.decode(self._keyring.open(sealed, _COMPLETED.encode()) or b"")
        elif _unverified(token)[1].get("iss") == ISSUER:
            return self._own(token), seconds
        trusted, claims = await self.claims_of(token, also=also)
        rules = trusted.rules
        if extra is None and (lacking := rules.lacking(claims)):
            ask = partial(trusted.issuer.userinfo, token, claims.get("sub"))
            try:
                extra = rules.supplement(claims, await self._lookups.run(token, ask))
            except Unavailable:
                if rules.default_tenant and rules.tenant in lacking:
                    raise  # or the user would be taken for one of the default workspace
                seconds = _RETRY_SECONDS  # what the token holds by itself is still true
        with _refusing(rules):
            user = rules.user(claims | (extra or {}), token)
        if rules.prefix:
            return user, seconds
        if user.subject.startswith(self._prefixes):
            raise ValueError("the subject is spelt as another issuer's")
        return replace(user, admin=self._settings.admin_role in user.roles), seconds

    def _own(self, token: str) -> User:
        claims = _decode(token, self._own_keys, [USER_AUDIENCE])
        if claims.get("account") and not self._settings.has_local_accounts:
            raise jwt.InvalidIssuerError
        return replace(
            ClaimRules().user(claims, token),
            admin=claims.get("admin") is True,
            account=claims.get("account"),
            generation=claims.get("generation", 0),
            session=claims.get("sid") or json.digest(claims),  # earlier releases gave it no id
        )


def _unverified(token: str) -> tuple[Claims, Claims]:
    parts = jwt.decode_complete(token, options={"verify_signature": False})
    if parts["header"].get("alg") not in _ALGORITHMS:
        raise jwt.InvalidAlgorithmError
    return parts["header"], parts["payload"]


def _decode(token: str, keys: Sequence[jwt.PyJWK], audience: Sequence[str]) -> Claims:
    for key in keys:
        try:
            claims = jwt.decode(
                token,
                key.key,
                _ALGORITHMS,
                audience=audience,
                leeway=_CLOCK_SKEW_SECONDS,
                options={"require": ["exp"], "verify_sub": False},
            )
        except (jwt.InvalidSignatureError, jwt.InvalidKeyError, TypeError):
            continue
        # The leeway is for tokens that seem to come from the future, not for expired ones.
        if not time.time() < float(claims["exp"]):
            raise jwt.ExpiredSignatureError
        return claims
    raise jwt.InvalidSignatureError


@contextmanager
def _refusing(rules: ClaimRules | None) -> Iterator[None]:
    try:
        yield
    except (jwt.PyJWTError, ValueError, TypeError, OverflowError, RecursionError) as error:
        log.info("token refused", cause=type(error).__name__)
        raise Unauthorized(_reason(error, rules)) from None


def _reason(error: Exception, rules: ClaimRules | None) -> str:
    match error:
        case jwt.ExpiredSignatureError():
            return "The token has expired"
        case jwt.InvalidIssuerError():
            return (
                'The token comes from an issuer that is not trusted: its "iss" is neither '
                "GATEWAY_OIDC_ISSUER nor in GATEWAY_EXTRA_ISSUERS"
            )
        case jwt.InvalidAudienceError() | jwt.MissingRequiredClaimError(claim="aud") if rules:
            setting = rules.setting("audience" if rules.prefix else "oidc_audience")
            return f'The token is meant for another audience: {setting} does not hold its "aud"'
        case jwt.InvalidAudienceError():
            return "The token is meant for another audience"
        case jwt.MissingRequiredClaimError() if rules and error.claim == rules.subject:
            setting = rules.setting("subject_claim")
            return f'The token has no "{error.claim}" claim; set {setting} to the one for its user'
        case jwt.MissingRequiredClaimError():
            return f'The token has no "{error.claim}" claim'
    return "The token is not valid"

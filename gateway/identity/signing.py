"""The tokens that the gateway signs itself."""

import time
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

import jwt
from cryptography.hazmat.primitives.asymmetric import ec
from jwt.algorithms import ECAlgorithm

from gateway.request.context import User
from gateway.store.keyring import Keyring

ISSUER = "declarative-gateway"
#: Only tokens with this audience sign a user in. A service's is `service:<id>`.
USER_AUDIENCE = "gateway"

_ALGORITHM = "ES256"
_SERVICE_TOKEN_SECONDS = 300
_OWN = ("account", "generation", "nbf")


class Signer:
    """Its keys are derived from the secret, so replicas and the CLI agree without a database."""

    def __init__(self, keyring: Keyring) -> None:
        # Dropping a bit keeps the scalar below the order of the curve.
        scalars = [(int.from_bytes(seed) >> 1) + 1 for seed in keyring.derive("token signing")]
        self._private = [ec.derive_private_key(scalar, ec.SECP256R1()) for scalar in scalars]
        self.jwks = [_public_jwk(key) for key in self._private]
        self.keys = [jwt.PyJWK(jwk) for jwk in self.jwks]

    def user_token(self, user: User, lifetime: float, **claims: Any) -> str:
        rights = {"admin": user.admin, "allowed_partitions": sorted(user.partitions)}
        return self._sign(user, USER_AUDIENCE, lifetime, rights | claims, user.claims)

    def service_token(self, user: User, service_id: str) -> str:
        return self._sign(user, f"service:{service_id}", _SERVICE_TOKEN_SECONDS, {}, {})

    def _sign(
        self,
        user: User,
        audience: str,
        lifetime: float,
        extra: dict[str, Any],
        given: Mapping[str, Any],
    ) -> str:
        """What is `given` cannot stand in for a claim of the gateway's own."""
        now = time.time()
        claims = {
            "iss": ISSUER,
            "aud": audience,
            "iat": int(now),
            "exp": round(now + lifetime),
            "sub": user.subject,
            "tenant_id": user.tenant,
            "roles": list(user.roles),
            "email": user.email,
            **extra,
        }
        present = {name: value for name, value in given.items() if name not in (*claims, *_OWN)}
        present |= {name: value for name, value in claims.items() if value}
        return jwt.encode(present, self._private[0], _ALGORITHM, {"kid": self.jwks[0]["kid"]})


def _public_jwk(key: ec.EllipticCurvePrivateKey) -> dict[str, Any]:
    jwk = ECAlgorithm.to_jwk(key.public_key(), as_dict=True)
    kid = sha256(f"{jwk['x']}.{jwk['y']}".encode()).hexdigest()[:16]
    return {**jwk, "kid": kid, "use": "sig", "alg": _ALGORITHM}

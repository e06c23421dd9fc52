"""An issuer that signs whatever claims a test wants."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa
from jwt.algorithms import RSAAlgorithm

from gateway.demo.server import Reply
from gateway.identity.assembly import open_issuers
from gateway.identity.tokens import Tokens
from gateway.settings import Settings
from gateway.store.keyring import Keyring
from tests.support.backends import Stub
from tests.support.process import SECRET

KEYS = {kid: rsa.generate_private_key(65537, 2048) for kid in ("old", "new")}


class Provider(Stub):
    def __init__(self):
        super().__init__(self._answer)
        self.published = ["old"]
        #: Further members of the discovery document, and the answers of further paths.
        self.discovery, self.answers = {}, {}

    def _answer(self, request):
        if request.path in self.answers:
            return self.answers[request.path]
        if request.path == "/userinfo":
            return Reply({}, 401)
        if request.path != "/keys":
            endpoints = {"jwks_uri": f"{self.url}/keys", "token_endpoint": f"{self.url}/token"}
            endpoints |= {
                f"{name}_endpoint": f"{self.url}/{name}" for name in ("userinfo", "authorization")
            }
            return {"issuer": self.url, **endpoints, **self.discovery}
        jwks = [
            RSAAlgorithm.to_jwk(KEYS[kid].public_key(), True) | {"kid": kid}
            for kid in self.published
        ]
        return {"keys": [{"kty": "RSA", "alg": "none"}, {"kty": "RSA", "alg": ["x"]}, *jwks]}

    @property
    def fetches(self):
        return sum(request.path == "/keys" for request in self.requests)

    def claims(self, **changes):
        claims = {"iss": self.url, "aud": "backoffice", "sub": "ada", "exp": time.time() + 600}
        claims |= {"https://example.com/org": "acme", "realm_access": {"roles": ["user"]}}
        return {name: value for name, value in (claims | changes).items() if value is not None}

    def token(self, key="old", kid=None, **changes):
        return jwt.encode(self.claims(**changes), KEYS[key], "RS256", {"kid": kid or key})


def with_tokens(use, **chosen):
    """Run `use(tokens, oidc_client)` under these settings."""
    settings = Settings(**chosen)

    async def run():
        async with open_issuers(settings) as issuers:
            return await use(Tokens(settings, Keyring([SECRET]), issuers.trusted), issuers.client)

    with ThreadPoolExecutor(1) as apart:  # Playwright keeps a loop running on this thread
        return apart.submit(asyncio.run, run()).result()


def user_of(token, provider, **chosen):
    chosen = {"oidc_issuer": provider.url, "oidc_audience": "backoffice"} | chosen
    return with_tokens(lambda tokens, _: tokens.verify(token), **chosen)

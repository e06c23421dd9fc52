"""What needs no token."""

import hmac
from typing import Any

from litestar import Router, get
from msgspec import Struct
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from gateway.api.openapi import describe
from gateway.api.requests import ApiRequest
from gateway.core.errors import Unauthorized
from gateway.telemetry.metrics import exposition


class Health(Struct):
    status: str


class Readiness(Struct):
    status: str
    revision: str


class KeySet(Struct):
    keys: list[dict[str, Any]]


@get("/healthz")
async def get_health() -> Health:
    """Tell whether the process answers."""
    return Health("ok")


@get("/readyz")
async def get_readiness(request: ApiRequest) -> Readiness:
    """Tell whether a snapshot is being served. Backends and the database have no say in it."""
    return Readiness("ready", request.request_state.snapshot.revision)


@get("/metrics", media_type=CONTENT_TYPE_PLAIN_0_0_4.partition("; charset")[0])
async def get_metrics(request: ApiRequest) -> bytes:
    """Prometheus metrics. If `GATEWAY_METRICS_TOKEN` is set, send it as the bearer token."""
    if secret := request.services.settings.metrics_token:
        given = request.request_state.token.encode("latin-1")
        if not hmac.compare_digest(given, secret.get_secret_value().encode()):
            raise Unauthorized("The token is not GATEWAY_METRICS_TOKEN")
    return exposition()


@get("/.well-known/jwks.json")
async def get_keys(request: ApiRequest) -> KeySet:
    """Get the public keys of the tokens that the gateway signs."""
    return KeySet(request.services.identity.signer.jwks)


@get("/openapi.json")
async def get_openapi(request: ApiRequest) -> dict[str, Any]:
    """This document."""
    return describe(request.app) | {
        "servers": [{"url": request.services.settings.base_path or "/"}]
    }


router = Router(
    "/",
    route_handlers=[get_health, get_readiness, get_metrics, get_keys, get_openapi],
    tags=["Operations"],
)

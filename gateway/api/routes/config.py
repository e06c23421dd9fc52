"""`/api/admin/config`: what is being served, and why."""

from litestar import Router, get
from msgspec import Struct

from gateway.api.requests import ApiRequest
from gateway.backends.breaker import State
from gateway.sync.live import Attempt, Serving


class ConfigStatus(Struct):
    serving: Serving
    attempted: Attempt
    #: Each service's circuit breaker, in the process that answers.
    breakers: dict[str, State]


@get("/")
async def get_config(request: ApiRequest) -> ConfigStatus:
    """The revision being served, and the last one tried with its diagnostics."""
    live, backends = request.services.live, request.services.backends
    breakers = {id: backends.breaker_state(s) for id, s in live.snapshot.services.items()}
    return ConfigStatus(live.serving, live.attempted, breakers)


router = Router("/config", route_handlers=[get_config])

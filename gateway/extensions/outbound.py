"""HTTP to an address that an extension chose. It must be public, unless the operator lists it."""

import asyncio
import socket
from collections.abc import Awaitable, Callable, Collection
from functools import partial

from cachetools import LRUCache, TTLCache
from msgspec.structs import replace
from pyreqwest.http import Url

from gateway.backends.answers import Answer
from gateway.backends.transport import (
    HttpRequest,
    NotSent,
    PinnedAddress,
    Transport,
    TransportFailure,
)
from gateway.config.permissions import matches
from gateway.core.addresses import is_public
from gateway.core.singleflight import SingleFlight
from gateway.extensions.errors import ExtensionFailure

Resolver = Callable[[str], Awaitable[list[str]]]

_DNS_SECONDS = 30


class Unreachable(ExtensionFailure):
    code = "UNREACHABLE"


async def _resolve(host: str) -> list[str]:
    found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return [str(entry[4][0]) for entry in found]


class Outbound:
    """A `Transport`. It connects to the address that it checked, whatever DNS says next."""

    def __init__(
        self,
        allowed_hosts: Collection[str],
        connect: Callable[[PinnedAddress], Transport],
        resolve: Resolver = _resolve,
    ) -> None:
        self._allowed = {host.lower() for host in allowed_hosts}
        self._connect = connect
        self._resolve = resolve
        self._pins: TTLCache[str, PinnedAddress] = TTLCache(1000, _DNS_SECONDS)
        self._checks: SingleFlight[PinnedAddress] = SingleFlight()
        self._pools: LRUCache[PinnedAddress, Transport] = LRUCache(256)

    async def send(self, request: HttpRequest) -> Answer:
        # The client's own parser, so that the two cannot disagree about the host.
        if (url := _parsed(request.url)) is None:
            raise NotSent("this is not an http or https address")
        if (pin := self._pins.get(origin := url.origin_ascii)) is None:
            pin = self._pins[origin] = await self._checks.run(origin, partial(self._check, url))
        if pin not in self._pools:
            self._pools[pin] = self._connect(pin)
        return await self._pools[pin].send(replace(request, url=str(url)))

    async def fetch(self, request: HttpRequest) -> Answer:
        """Send a request, and turn a failure into a refusal. The caller bounds the time."""
        try:
            return await self.send(request)
        except TransportFailure as error:
            raise Unreachable(f"The address cannot be reached: {error}") from None

    async def _check(self, url: Url) -> PinnedAddress:
        host = (url.host_str or "").strip("[]")
        try:
            addresses = await self._resolve(host)
        except (OSError, UnicodeError):
            raise NotSent(f"{host} cannot be resolved") from None
        if not self._allowed & {host, f"{url.host_str}:{url.port_or_known_default}"}:
            if not all(map(is_public, addresses)):
                raise NotSent(f"{host} is not a public address, nor in GATEWAY_EXTENSION_HOSTS")
            if url.scheme != "https":
                raise NotSent(f"{host} needs https, unless it is in GATEWAY_EXTENSION_HOSTS")
        return PinnedAddress(host, min(addresses, key=lambda address: (":" in address, address)))


def is_covered(url: str, grant: str) -> bool:
    """A grant is a host, `*.domain` or `*`; or else a URL, in whose path a trailing `*` matches."""
    if (wanted := _parsed(url)) is None:
        return False
    if "://" in grant:
        given = _parsed(grant)
        return (
            given is not None
            and given.origin_ascii == wanted.origin_ascii
            and (given.path == "/" or matches(given.path, wanted.path))
        )
    host, grant = wanted.host_str or "", grant.lower()
    is_below = grant.startswith("*.") and host.endswith(grant[1:])
    return is_below or grant in ("*", host, f"{host}:{wanted.port_or_known_default}")


def _parsed(text: str) -> Url | None:
    url = Url(text) if text.isprintable() and Url.is_valid(text) else None
    return url if url is not None and url.scheme in ("http", "https") else None

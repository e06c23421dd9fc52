"""HTTP to an address that an extension chose. It must be public, unless the operator lists it."""

import asyncio
import socket
from collections.abc import Awaitable, Callable, Collection
from ipaddress import IPv6Address, ip_address, ip_network

import httpx

from gateway.extensions.errors import ExtensionFailure

Resolver = Callable[[str], Awaitable[list[str]]]

# These carry an IPv4 address inside, which may be a private one.
_TRANSLATED = [ip_network(prefix) for prefix in ("64:ff9b::/96", "2002::/16", "::/96")]


class Unreachable(ExtensionFailure):
    code = "UNREACHABLE"


async def _resolve(host: str) -> list[str]:
    found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return [str(entry[4][0]) for entry in found]


class Outbound:
    def __init__(
        self,
        allowed_hosts: Collection[str],
        resolve: Resolver = _resolve,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._allowed = {host.lower() for host in allowed_hosts}
        self._resolve = resolve
        self._transport = transport

    async def send(
        self,
        method: str,
        url: str,
        most: int,
        headers: dict[str, str] | None = None,
        content: bytes = b"",
    ) -> tuple[int, bytes]:
        """Return the status and at most `most` bytes. The caller bounds the time."""
        try:
            target = httpx.URL(url)
            # The address that was checked is the one connected to, whatever DNS says next.
            pinned = target.copy_with(host=await self._checked_address(target))
            sent = {
                "host": target.netloc.decode(),
                "accept-encoding": "identity",
                **(headers or {}),
            }
            # A client of its own, since a pooled connection to the address may be another host's.
            async with (
                httpx.AsyncClient(
                    transport=self._transport, trust_env=False, timeout=None
                ) as client,
                client.stream(
                    method,
                    pinned,
                    headers=sent,
                    content=content,
                    extensions={"sni_hostname": target.host},
                ) as response,
            ):
                body = bytearray()
                async for chunk in response.aiter_raw():
                    body += chunk
                    if len(body) > most:
                        raise Unreachable(f"{target.host} answered with more than {most} bytes")
                return response.status_code, bytes(body)
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
            raise Unreachable(f"The address cannot be reached: {type(error).__name__}") from None

    async def _checked_address(self, url: httpx.URL) -> str:
        addresses = await self._resolve(url.host)
        if not self._allowed & {url.host, url.netloc.decode()}:
            if not all(map(_is_public, addresses)):
                raise Unreachable(
                    f"{url.host} is not a public address, nor in GATEWAY_EXTENSION_HOSTS"
                )
            if url.scheme != "https":
                raise Unreachable(
                    f"{url.host} needs https, unless it is in GATEWAY_EXTENSION_HOSTS"
                )
        return min(addresses, key=lambda address: ":" in address)


def _is_public(text: str) -> bool:
    address = ip_address(text)
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        address = address.ipv4_mapped
    return (
        address.is_global
        and not address.is_multicast
        and all(address not in n for n in _TRANSLATED)
    )

"""One HTTP exchange. It follows no redirect, keeps no cookie and uses no proxy unless told to."""

from typing import NamedTuple, Protocol

from msgspec import Struct
from pyreqwest.client import ClientBuilder
from pyreqwest.exceptions import ConnectError, DecodeError, DetailedPyreqwestError
from pyreqwest.proxy import ProxyBuilder
from pyreqwest.response import Response

from gateway.backends.answers import Answer
from gateway.config.calls import Binding
from gateway.errors import GatewayError, SetupError
from gateway.limits import Limits

_READ_HEADERS = ("content-type", "link", "retry-after", "x-total-count")


class HttpRequest(Struct, frozen=True):
    method: str
    url: str
    headers: dict[str, str]
    content: bytes | None = None
    #: What it calls. None for the gateway's own errands, such as fetching a token.
    binding: Binding | None = None
    #: The limit that its answer is held to.
    limit: str = "answer_size"


class Pin(NamedTuple):
    """The one address at which a host is to be reached."""

    host: str
    address: str


class TransportFailure(GatewayError):
    """No usable answer came. The backend may or may not have acted."""


class NotSent(TransportFailure):
    """No connection was made, so the backend has not acted."""


class ConnectionLost(TransportFailure):
    """The connection broke, as a kept-alive one does when the backend has just closed it."""


class Transport(Protocol):
    async def send(self, request: HttpRequest) -> Answer: ...


class ReqwestTransport:
    def __init__(self, limits: Limits, pin: Pin | None = None, *, proxy: str | None = None) -> None:
        self._limits = limits
        builder = (
            ClientBuilder().user_agent("declarative-gateway").follow_redirects(False).no_proxy()
        )
        builder = builder.resolve(pin.host, pin.address, 0) if pin else builder
        try:
            self._client = (builder.proxy(ProxyBuilder.all(proxy)) if proxy else builder).build()
        except ValueError:
            raise SetupError("GATEWAY_BACKEND_PROXY is not a proxy's URL") from None

    async def aclose(self) -> None:
        await self._client.close()

    async def send(self, request: HttpRequest) -> Answer:
        try:
            builder = self._client.request(request.method, request.url).headers(request.headers)
            if request.content is not None:
                builder = builder.body_bytes(request.content)
            # Streamed, so that the limit stops a decompression bomb before it is in memory.
            # In chunks, since `read(limit)` would allocate the limit for every call.
            async with builder.build_streamed() as response:
                content, reader = bytearray(), response.body_reader
                while (chunk := await reader.read_chunk()) is not None:
                    content += chunk
                    if len(content) > getattr(self._limits, request.limit):
                        limit = self._limits.describe(request.limit)
                        raise TransportFailure(f"the answer passes {limit}")
                return Answer(response.status, bytes(content), _headers(response))
        except ConnectError as error:
            # pyreqwest also raises this for a connection that broke after the request was sent.
            unsent = {"message": "client error (Connect)"} in (error.details["causes"] or ())
            raise (NotSent if unsent else ConnectionLost)(_cause(error)) from None
        except DecodeError as error:
            raise TransportFailure(_cause(error)) from None
        except DetailedPyreqwestError as error:
            raise ConnectionLost(_cause(error)) from None
        except (ValueError, RuntimeError) as error:
            raise TransportFailure(f"malformed HTTP ({type(error).__name__})") from None


def _headers(response: Response) -> dict[str, str]:
    headers = {}
    for name in _READ_HEADERS:
        try:
            if values := response.get_header_all(name):
                headers[name] = ", ".join(values)
        except (ValueError, RuntimeError):
            continue  # not ASCII, which should not fail the answer
    return headers


def _cause(error: DetailedPyreqwestError) -> str:
    """The innermost cause. The outer ones quote the URL, which holds users' data."""
    causes = error.details["causes"]
    return causes[-1]["message"].partition(" for url")[0] if causes else type(error).__name__

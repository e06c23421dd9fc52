"""One HTTP exchange. It follows no redirect, keeps no cookie and uses no proxy unless told to."""

import asyncio
import re
import ssl
import string
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, aclosing
from datetime import timedelta
from functools import partial
from tempfile import NamedTemporaryFile
from typing import Any, NamedTuple, Protocol
from urllib.parse import quote

import httpx
from cachetools import LRUCache
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from msgspec import Struct
from pyreqwest.client import Client, ClientBuilder
from pyreqwest.exceptions import BuilderError, ConnectError, DecodeError, DetailedPyreqwestError
from pyreqwest.proxy import ProxyBuilder
from pyreqwest.request import RequestBuilder
from pyreqwest.response import Response

from gateway.backends.answers import Answer
from gateway.backends.error_bodies import LARGEST_REFUSAL
from gateway.config.format.services import Tls
from gateway.config.mapping.calls import Outgoing
from gateway.core.errors import GatewayError, SetupError
from gateway.core.limits import Limits

_AGENT = "declarative-gateway"
# A server may close an idle connection just as a request goes out on it. Nothing would then tell
# whether a write had arrived, so writes use only connections that are too fresh for that.
_IDLE_FOR_WRITES = timedelta(milliseconds=250)
_FAILURES = (DetailedPyreqwestError, ValueError, RuntimeError)
_TLS_HINTS = (
    (
        "CaUsedAsEndEntity",
        "its certificate is marked as a CA's, as `openssl req -x509` does by default. Make it again"
        " with `-addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:<host>`",
    ),
    (
        "UnsupportedCertVersion",
        "a certificate is of version 1, as `openssl x509 -req` makes them without extensions. Sign"
        " it again with an `-extfile` that has `subjectAltName=DNS:<host>`",
    ),
    (
        "not valid for any names",
        "its certificate has only a common name. Make it again with `subjectAltName=DNS:<host>`",
    ),
    ("peer certificate: (UnknownIssuer|BadSignature)", "put the service's CA under `tls.ca`"),
    ("peer certificate: .*not valid for name", "use a name from its certificate in `base_url`"),
    ("alert: CertificateRequired", "it wants `tls.certificate` and `tls.key`"),
    ("alert: (UnknownCA|\\w*Certificate|DecryptError)", "it refuses `tls.certificate`"),
)


class HttpRequest(Struct, frozen=True):
    method: str
    url: str
    headers: dict[str, str]
    content: bytes | None = None
    #: What it was made from. None for the gateway's own errands, such as fetching a token.
    outgoing: Outgoing | None = None
    #: The limit that its answer is held to.
    limit: str = "answer_size"
    tls: Tls | None = None


class PinnedAddress(NamedTuple):
    """The one address at which a host is to be reached."""

    host: str
    address: str


class TransportFailure(GatewayError):
    """No usable answer came. The backend may or may not have acted."""


class AnswerTooLarge(TransportFailure):
    """The backend is well, and it is the gateway that will not read on."""


class NotSent(TransportFailure):
    """No connection was made, so the backend has not acted."""


class ConnectionLost(TransportFailure):
    """The connection broke, as a kept-alive one does when the backend has just closed it."""


def explained(failure: TransportFailure) -> str:
    """Describe the failure, with what to change where it is about a certificate."""
    cause = str(failure)
    return cause + next((f"; {hint}" for word, hint in _TLS_HINTS if re.search(word, cause)), "")


class Transport(Protocol):
    async def send(self, request: HttpRequest) -> Answer: ...


class ReqwestTransport:
    def __init__(
        self, limits: Limits, pin: PinnedAddress | None = None, *, proxy: str | None = None
    ) -> None:
        self._limits, self._pin, self._proxy = limits, pin, proxy
        self._client = self._new_client(Tls())
        # One that is dropped closes its connections when its last call has ended.
        self._clients: LRUCache[tuple[Tls | None, bool], Client] = LRUCache(256)

    def _new_client(self, tls: Tls, *, for_writes: bool = False) -> Client:
        pin, proxy = self._pin, self._proxy
        builder = ClientBuilder().user_agent(_AGENT).follow_redirects(False).no_proxy()
        builder = builder.pool_idle_timeout(_IDLE_FOR_WRITES) if for_writes else builder
        builder = builder.resolve(pin.host, pin.address, 0) if pin else builder
        try:
            builder = builder.proxy(ProxyBuilder.all(proxy)) if proxy else builder
        except ValueError:
            raise SetupError("GATEWAY_BACKEND_PROXY is not a proxy's URL") from None
        for root in x509.load_pem_x509_certificates(tls.ca.encode()) if tls.ca else ():
            builder = builder.add_root_certificate_der(root.public_bytes(Encoding.DER))
        builder = builder.identity_pem(_identity(tls)) if tls.key else builder
        try:
            return builder.build()
        except BuilderError as error:
            if tls != Tls():
                raise NotSent(f"the service's `tls` cannot be used: {_cause(error)}") from None
            advice = "install the system's CA certificates, or name a file of them in SSL_CERT_FILE"
            raise SetupError(f"cannot make an HTTP client ({_cause(error)}); {advice}") from None

    def _client_for(self, request: HttpRequest) -> Client:
        tls, writes = key = request.tls, request.outgoing is not None and request.outgoing.writes
        if not (tls or writes):
            return self._client
        if (client := self._clients.get(key)) is None:
            client = self._clients[key] = self._new_client(tls or Tls(), for_writes=writes)
        return client

    async def aclose(self) -> None:
        for client in (self._client, *self._clients.values()):
            await client.close()
        # The library's own thread may still be handing over the last answer. A command that ended
        # at once would stop it in the middle of Python code, and that aborts the process.
        await asyncio.sleep(0.05)

    async def send(self, request: HttpRequest) -> Answer:
        try:
            client = self._client_for(request)
            builder = client.request(request.method, request.url).headers(request.headers)
            if request.content is not None:
                builder = builder.body_bytes(request.content)
            if request.outgoing and request.outgoing.streams:
                return await self._download(request, builder)
            # Streamed, so that the limit stops a decompression bomb before it is in memory.
            # In chunks, since `read(limit)` would allocate the limit for every call.
            async with builder.build_streamed() as response:
                content, reader = bytearray(), response.body_reader
                while (chunk := await reader.read_chunk()) is not None:
                    content += chunk
                    if self._is_enough(request, response.status, content):
                        break
                headers, unreadable = _headers(response)
            if unreadable and request.outgoing and unreadable & {*request.outgoing.link_headers}:
                return await self._send_for_raw_headers(request)
            return Answer(response.status, bytes(content), headers)
        except _FAILURES as error:
            raise _failure(error) from None

    def _is_enough(self, request: HttpRequest, status: int, content: bytearray) -> bool:
        """A backend's refusal is cut off, since its status says most. Anything else must fit."""
        if status >= 400 and request.outgoing:
            return len(content) > LARGEST_REFUSAL
        if len(content) > getattr(self._limits, request.limit):
            raise AnswerTooLarge(f"the answer passes {self._limits.describe(request.limit)}")
        return False

    async def _send_for_raw_headers(self, request: HttpRequest) -> Answer:
        answer = await self._open_with_httpx(request)
        return await _read_until(partial(self._is_enough, request, answer.status), answer)

    async def _download(self, request: HttpRequest, builder: RequestBuilder) -> Answer:
        """Leave a success's body to be read later. A file's name is often not in ASCII."""
        assert request.outgoing
        answer = None if request.outgoing.writes else await _open(builder)
        answer = answer or await self._open_with_httpx(request)
        if answer.ok:
            return answer
        return await _read_until(lambda content: len(content) > LARGEST_REFUSAL, answer)

    async def _open_with_httpx(self, request: HttpRequest) -> Answer:
        """It is slower, but pyreqwest withholds a header that is not ASCII."""
        url = httpx.URL(request.url)
        own = {"host": url.netloc.decode(), "accept-encoding": "identity", "user-agent": _AGENT}
        roots = await asyncio.to_thread(_ssl_context, request.tls or Tls())
        client = httpx.AsyncClient(proxy=self._proxy, verify=roots, trust_env=False, timeout=None)
        exchange = client.stream(
            request.method,
            url.copy_with(host=self._pin.address) if self._pin else url,
            headers={k.encode(): v.encode() for k, v in (request.headers | own).items()},
            content=request.content,
            extensions={"sni_hostname": url.host},
        )
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(client)
            try:
                response = await stack.enter_async_context(exchange)
            except httpx.HTTPError as error:
                is_unsent = isinstance(error, httpx.ConnectError | httpx.ProxyError)
                raise (NotSent if is_unsent else ConnectionLost)(type(error).__name__) from None
            response.headers.encoding = "latin-1"
            headers = {
                name: quote(value, safe=string.printable, encoding="latin-1")
                for name, value in response.headers.items()
            }
            body = _Body(partial(anext, response.aiter_raw(), None), stack.pop_all())
            return Answer(response.status_code, b"", headers, body)


def _identity(tls: Tls) -> bytes:
    return f"{tls.key}\n{tls.certificate}\n".encode()


def _ssl_context(tls: Tls) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if tls.ca:
        context.load_verify_locations(cadata=tls.ca)
    if tls.key:
        with NamedTemporaryFile() as file:  # OpenSSL takes a key only from a file
            file.write(_identity(tls))
            file.flush()
            context.load_cert_chain(file.name)
    return context


class _Body:
    def __init__(self, next_chunk: Callable[[], Awaitable[Any]], stack: AsyncExitStack) -> None:
        self._next_chunk, self._stack = next_chunk, stack

    async def aclose(self) -> None:
        await self._stack.aclose()

    async def read(self) -> bytes | None:
        try:
            chunk = await self._next_chunk()
        except httpx.HTTPError as error:
            raise ConnectionLost(type(error).__name__) from None
        except _FAILURES as error:
            raise _failure(error) from None
        return None if chunk is None else bytes(chunk)


async def _open(builder: RequestBuilder) -> Answer | None:
    """Return None if the file's name cannot be read."""
    async with AsyncExitStack() as stack:
        response = await stack.enter_async_context(builder.build_streamed())
        headers, unreadable = _headers(response)
        if "content-disposition" in unreadable:
            return None
        body = _Body(response.body_reader.read_chunk, stack.pop_all())
        return Answer(response.status, b"", headers, body)


async def _read_until(is_enough: Callable[[bytearray], bool], answer: Answer) -> Answer:
    """Read an answer's stream into memory, and close it."""
    assert answer.stream
    content = bytearray()
    async with aclosing(answer.stream) as stream:
        while not is_enough(content) and (chunk := await stream.read()) is not None:
            content += chunk
    return Answer(answer.status, bytes(content), answer.headers)


def _failure(error: Exception) -> TransportFailure:
    if isinstance(error, ConnectError):
        # pyreqwest also raises this for a connection that broke after the request was sent.
        unsent = {"message": "client error (Connect)"} in (error.details["causes"] or ())
        return (NotSent if unsent else ConnectionLost)(_cause(error))
    if isinstance(error, DecodeError):
        return TransportFailure(_cause(error))
    if isinstance(error, DetailedPyreqwestError):
        return ConnectionLost(_cause(error))
    return TransportFailure(f"malformed HTTP ({type(error).__name__})")


def _headers(response: Response) -> tuple[dict[str, str], set[str]]:
    """Return the headers that are ASCII, and the names of the others."""
    headers, unreadable = {}, set()
    try:
        for name, value in response.headers.dict_multi_value().items():
            headers[name] = value if type(value) is str else ", ".join(value)
    except (ValueError, RuntimeError):
        for name in response.headers:
            try:
                headers[name] = ", ".join(response.headers.getall(name))
            except (ValueError, RuntimeError):
                unreadable.add(name)
    return headers, unreadable


def _cause(error: DetailedPyreqwestError) -> str:
    """Return the innermost cause. The outer ones quote the URL, which holds users' data."""
    causes = error.details["causes"]
    return causes[-1]["message"].partition(" for url")[0] if causes else type(error).__name__

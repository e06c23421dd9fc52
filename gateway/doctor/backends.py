"""Whether each backend answers at its address, with certificates that both sides accept.

It is sent one GET, without credentials.
"""

import asyncio
from collections.abc import Iterator
from contextlib import aclosing, suppress
from datetime import UTC, datetime, timedelta

from cryptography import x509

from gateway.backends.auth import Credentials
from gateway.backends.transport import HttpRequest, ReqwestTransport, TransportFailure, explained
from gateway.config.mapping.calls import Service
from gateway.config.snapshot import Snapshot
from gateway.core.urls import is_plain_url
from gateway.doctor.findings import Finding
from gateway.settings import Settings

_NOTICE = timedelta(days=14)


async def check_backends(snapshot: Snapshot, settings: Settings) -> list[Finding]:
    proxy = settings.backend_proxy.get_secret_value() if settings.backend_proxy else None
    services = [s for s in snapshot.services.values() if is_plain_url(s.settings.base_url)]
    async with aclosing(ReqwestTransport(settings.limits, proxy=proxy)) as transport:
        answers = await asyncio.gather(*(_reach(service, transport) for service in services))
    return [f for service, a in zip(services, answers, strict=True) for f in (a, *_expiry(service))]


async def _reach(service: Service, transport: ReqwestTransport) -> Finding:
    settings, subject = service.settings, f"backend {service.id}"
    url = settings.base_url
    try:
        async with asyncio.timeout(settings.timeout):
            answer = await transport.send(HttpRequest("GET", url, {}, tls=settings.tls))
        if settings.auth.type == "client_credentials":
            await Credentials(transport, lambda *_: "").fetch_token(service)
    except TimeoutError:
        return Finding("error", subject, f"{url} does not answer; check `base_url` and the network")
    except TransportFailure as error:
        cause = explained(error)
        advice = (
            "" if "`" in cause else "; check `auth`" if "token" in cause else "; check `base_url`"
        )
        return Finding("error", subject, f"{url}: {cause}{advice}")
    # nginx completes the handshake, and refuses a client's certificate afterwards.
    if answer.status == 400 and b"SSL certificate" in answer.content:
        text = f"{url} wants a `tls.certificate` and `tls.key` that its CA has signed"
        return Finding("error", subject, text)
    if answer.status in (502, 503, 504):
        return Finding("error", subject, f"{url} answers {answer.status}; is the service running?")
    return Finding("ok", subject, f"{url} answers")


def _expiry(service: Service) -> Iterator[Finding]:
    tls, now = service.settings.tls, datetime.now(UTC)
    with suppress(ValueError):  # which the compiler has reported
        if tls and tls.certificate:
            end = x509.load_pem_x509_certificates(tls.certificate.encode())[0].not_valid_after_utc
            if end < now + _NOTICE:
                text = f"`tls.certificate` is valid until {end:%Y-%m-%d}; renew it"
                yield Finding("error" if end < now else "warning", f"backend {service.id}", text)

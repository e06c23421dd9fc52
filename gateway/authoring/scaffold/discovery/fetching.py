"""Reads from the service that is being scaffolded. It can only GET."""

import re
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import httpx

from gateway.config.compile.services import HEADER_NAME
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.core.urls import is_loopback

_MOST_REDIRECTS = 5
_ACCEPT = "application/json, application/vnd.oai.openapi+json, application/yaml;q=0.9, */*;q=0.1"


class FetchedBytes(NamedTuple):
    url: httpx.URL
    status: int
    headers: Mapping[str, str]
    content: bytes


def parse_headers(lines: Sequence[str]) -> dict[str, str]:
    """A line is never quoted back, since it holds a secret."""
    headers = {}
    for name, colon, value in (line.partition(":") for line in lines):
        is_value = re.fullmatch(r"[ -~\t]+", value.strip())
        if not (colon and is_value and HEADER_NAME.fullmatch(name.strip())):
            raise SetupError("write --header as 'Name: value', in ASCII and on one line")
        headers[name.strip()] = value.strip()
    return headers


def shown(url: httpx.URL) -> str:
    """Return the URL without its query, which may hold a key."""
    return str(url.copy_with(query=None, fragment=None, username=None, password=None))


class Fetcher:
    """`headers` go to the host of `url` and to no other. All reads share one deadline."""

    def __init__(self, url: httpx.URL, headers: Mapping[str, str], limits: Limits) -> None:
        self._limits, self.has_headers = limits, bool(headers)
        self._client = httpx.Client(headers=dict(headers), trust_env=not is_loopback(url.host))
        self._deadline = time.monotonic() + limits.spec_seconds

    def close(self) -> None:
        self._client.close()

    def get(self, url: httpx.URL) -> FetchedBytes:
        for _ in range(_MOST_REDIRECTS):
            fetched = self._get(url)
            if not (300 <= fetched.status < 400 and "location" in fetched.headers):
                return fetched
            url = _redirected(url, fetched.headers["location"])
        raise SetupError(f"{shown(url)} redirects more than {_MOST_REDIRECTS} times")

    def _get(self, url: httpx.URL) -> FetchedBytes:
        too_slow = f"the wait for {shown(url)} passes {self._limits.describe('spec_seconds')}"
        content, timeout = bytearray(), max(self._deadline - time.monotonic(), 0.01)
        try:
            with self._client.stream(
                "GET", url, headers={"accept": _ACCEPT}, timeout=timeout
            ) as got:
                for chunk in got.iter_bytes():
                    content += chunk
                    if len(content) > self._limits.spec_size:
                        raise SetupError(
                            f"{shown(url)} passes {self._limits.describe('spec_size')}"
                        )
                    if time.monotonic() > self._deadline:
                        raise SetupError(too_slow)
        except httpx.TimeoutException:
            raise SetupError(too_slow) from None
        except httpx.ConnectError as error:
            raise SetupError(f"cannot connect to {shown(url)}: {error}. Is it running?") from None
        except httpx.HTTPError as error:
            raise SetupError(f"{shown(url)} gave no whole answer: {error}") from None
        return FetchedBytes(url, got.status_code, got.headers, bytes(content))


def _redirected(url: httpx.URL, location: str) -> httpx.URL:
    try:
        target = url.join(location)
    except httpx.InvalidURL:
        raise SetupError(f"{shown(url)} redirects to something that is no URL") from None
    is_same = (target.scheme, target.port) == (url.scheme, url.port)
    is_upgrade = (url.scheme, url.port, target.scheme, target.port) == ("http", None, "https", None)
    if target.host != url.host or not (is_same or is_upgrade):
        advice = "give that address if it is the spec's, or --header if it is a sign-in page"
        raise SetupError(f"{shown(url)} redirects to {shown(target)}; {advice}")
    return target

import ipaddress
import re
from contextlib import suppress
from urllib.parse import urlsplit


def is_plain_url(url: str) -> bool:
    """Tell whether it is an http(s) address with no credentials, query or fragment."""
    try:
        parts = urlsplit(url)
        has_address = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    extras = "@" in parts.netloc or re.search(r"[?#\s\\]", url)
    return parts.scheme in ("http", "https") and has_address and not extras


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    return host.lower().removesuffix(".").rpartition(".")[2] == "localhost"

import re
from urllib.parse import urlsplit


def is_plain_url(url: str) -> bool:
    """Whether it is an http(s) address with no credentials, query or fragment."""
    try:
        parts = urlsplit(url)
        has_address = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    extras = "@" in parts.netloc or re.search(r"[?#\s\\]", url)
    return parts.scheme in ("http", "https") and has_address and not extras

"""Email addresses: which are well formed, which are the same mailbox, and which may sign up."""

import re
from collections.abc import Iterable

_ADDRESS = re.compile(
    r"[a-z0-9!#$%&'*+=?^_`{|}~.-]{1,64}@(?:[a-z0-9-]{1,63}\.){1,8}[a-z0-9-]{2,63}"
)
_GMAIL = ("gmail.com", "googlemail.com")


def normalised(text: str) -> str | None:
    """Accept only ASCII, so that no address can pass for another by a look-alike letter."""
    address = text.strip().lower()
    return (
        address if text.isascii() and len(address) <= 254 and _ADDRESS.fullmatch(address) else None
    )


def mailbox(address: str) -> str:
    """Return what an address's aliases have in common, at providers that ignore dots and tags."""
    local, _, domain = address.rpartition("@")
    if domain in _GMAIL or f".{domain}".endswith(".edu.vn"):
        local = local.partition("+")[0].replace(".", "")
    return f"{local}@{_GMAIL[0] if domain in _GMAIL else domain}"


def is_listed(address: str, entries: Iterable[str], *, subdomains: bool = False) -> bool:
    """Tell whether an entry names the address or its whole domain."""
    domain = address.rpartition("@")[2]
    for entry in (entry.lower().lstrip("@") for entry in entries):
        if mailbox(entry) == mailbox(address) if "@" in entry else domain == entry:
            return True
        if subdomains and domain.endswith(f".{entry}"):
            return True
    return False

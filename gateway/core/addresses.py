"""Tells which network addresses lie outside the operator's own network."""

from ipaddress import IPv6Address, ip_address, ip_network

# These carry an IPv4 address inside, which may be a private one.
_TRANSLATED = [ip_network(prefix) for prefix in ("64:ff9b::/96", "2002::/16", "::/96")]


def is_public(text: str) -> bool:
    address = ip_address(text)
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        address = address.ipv4_mapped
    return (
        address.is_global
        and not address.is_multicast
        and all(address not in n for n in _TRANSLATED)
    )

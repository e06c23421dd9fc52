"""Keeps other sites away from a gateway on which anybody can sign in."""

from gateway.core.errors import Forbidden
from gateway.core.urls import is_loopback


def refusal_of_host(header: str) -> Forbidden | None:
    """A page can have its own name resolve to 127.0.0.1, but it cannot change the Host header."""
    host = header.rpartition(":")[0] if header.rpartition(":")[2].isdecimal() else header
    return (
        None
        if is_loopback(host)
        else Forbidden("This gateway answers only to 127.0.0.1 and localhost")
    )

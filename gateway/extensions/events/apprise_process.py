"""Sends one notification with Apprise, in a process of its own.

Apprise opens its own connections, for mail and for many chat services. Here each of them can be
held to the rules for outbound addresses, and no worker has to load the library.

It reads a JSON object from standard input, and prints why it has failed. That never holds the URL.
"""

import json
import logging
import socket
import sys
from typing import Any

from gateway.core.addresses import is_public

#: The status of a failure that trying again cannot mend.
REFUSED = 3

_REACHING = ("socket.connect", "socket.sendto", "socket.sendmsg")
# What chat services take for a mention, a link or markup.
_LOOK_ALIKES = str.maketrans(
    "@<>[]()*_~`|", "\uff20\u2039\u203a\uff3b\uff3d\uff08\uff09\u2217\uff3f\u223c\u02cb\u2223"
)


class AddressRules:
    """An audit hook that judges the address connected to, whatever DNS or a redirect said."""

    def __init__(self, listed: list[str]) -> None:
        self._listed, self._host = {host.lower() for host in listed}, ""
        self.is_encrypted = True
        self.refusal: str | None = None

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "socket.getaddrinfo":
            self._host = str(arguments[0]).lower()
        elif event in _REACHING and arguments[1] and (reason := self._objection(*arguments[:2])):
            self.refusal = reason
            raise PermissionError(reason)

    def _objection(self, connection: socket.socket, address: Any) -> str | None:
        if connection.family not in (socket.AF_INET, socket.AF_INET6):
            return "Only addresses on the network can be notified"
        host = self._host or str(address[0])
        if self._listed & {host, f"{host}:{address[1]}", f"[{host}]:{address[1]}"}:
            return None
        try:
            is_outside = is_public(address[0])
        except ValueError:  # a name, which the system would look up unseen
            is_outside = False
        if not is_outside:
            return f"{host} is not a public address, nor in GATEWAY_EXTENSION_HOSTS"
        if not self.is_encrypted:
            return f"{host} needs the scheme with TLS, unless it is in GATEWAY_EXTENSION_HOSTS"
        return None


def send(url: str, title: str, text: str, link: str, hosts: list[str]) -> tuple[int, str]:
    from apprise import Apprise, AppriseAsset, NotifyFormat

    logging.disable()  # its lines quote URLs and answers
    sys.addaudithook(rules := AddressRules(hosts))
    asset = AppriseAsset(app_id="gateway", app_desc="Back office", async_mode=False)
    target = Apprise.instantiate(url, asset=asset)
    if target is None or not (sender := Apprise(asset=asset)).add(target):
        return REFUSED, "Its `to` is not a URL that Apprise knows"
    rules.is_encrypted = bool(target.secure or not target.protocol)
    if not is_plain(target):
        title, text = title.translate(_LOOK_ALIKES), text.translate(_LOOK_ALIKES)
    if sender.notify(f"{text}\n{link}".strip(), title, body_format=NotifyFormat.TEXT):
        return 0, ""
    return (
        (REFUSED, rules.refusal) if rules.refusal else (1, f"{target.service_name} did not take it")
    )


def is_plain(target: Any) -> bool:
    """Mail and general webhooks carry text as it is. Other services may act on signs in it."""
    return target.protocol in ("mailto", "json", "xml", "form")


if __name__ == "__main__":
    status, reason = send(**json.load(sys.stdin))
    sys.stdout.write(reason)
    sys.exit(status)

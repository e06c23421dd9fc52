"""An SMTP server on loopback."""

from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from tests.support.waiting import free_port


class Mailbox:
    def __init__(self):
        self.messages, self.recipients, port = [], [], free_port()
        self.url = f"mailto://127.0.0.1:{port}?from=gateway@example.com&to=approvers@example.com"
        self._server = Controller(
            self, "127.0.0.1", port, server_hostname="localhost", ready_timeout=60
        )

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    async def handle_DATA(self, server, session, envelope):  # noqa: N802 (the library's name)
        self.recipients += envelope.rcpt_tos
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

"""A loopback proxy before a backend, which delays, drops and resets."""

import math
import socket
import struct
import threading
import time
from contextlib import suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from gateway.demo.server import Request

#: The faults after which the backend has not acted, and those after which it has.
BEFORE = ("drop before", "503 before")
AFTER = ("drop after", "reset after", "half an answer", "502 after", "late answer", "late request")


class Proxy(ThreadingHTTPServer):
    """`fault` is a name from above, None, or a function of a request that returns either.

    Only writes get a fault. What is late, is late by `delay` seconds.
    """

    request_queue_size = 512

    def __init__(self, upstream, *, delay=0.0, idle=None):
        """It closes a connection that has been `idle` for so many seconds.

        As on a real network, a request that arrives in the last 50 ms crosses the close.
        """
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.upstream = f"http://127.0.0.1:{self.server_port}", urlsplit(upstream).netloc
        self.fault, self.delay, self.idle = None, delay, idle
        #: The writes that it has passed on.
        self.passed = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def once(self, fault):
        faults = [fault]
        self.fault = lambda _: faults.pop() if faults else None


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    answered_at = math.inf

    def handle(self):
        self.connection.settimeout(self.server.idle)
        with suppress(OSError, ValueError):  # which a connection that it has reset raises
            super().handle()

    def _serve(self):
        proxy, headers = self.server, {name.lower(): value for name, value in self.headers.items()}
        content = self.rfile.read(int(headers.get("content-length", 0)))
        request = Request(self.command, self.path, headers, content)
        if proxy.idle and time.monotonic() - self.answered_at > proxy.idle - 0.05:
            return self._hang_up()
        fault = None if request.method == "GET" else proxy.fault
        fault = fault(request) if callable(fault) else fault
        if fault in BEFORE:
            return self._answer(503) if fault == "503 before" else self._hang_up()
        time.sleep(proxy.delay * (fault == "late request"))
        status, headers, body = self._pass_on(request)
        time.sleep(proxy.delay * (fault == "late answer"))
        if fault in ("drop after", "reset after"):
            return self._hang_up(resets=fault == "reset after")
        if fault == "half an answer":
            self._answer(status, headers, body[: len(body) // 2], len(body) + 1)
            return self._hang_up()
        return self._answer(502) if fault == "502 after" else self._answer(status, headers, body)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = _serve  # noqa: N815

    def _pass_on(self, request):
        upstream = HTTPConnection(self.server.upstream, timeout=60)
        try:
            headers = request.headers | {"accept-encoding": "identity"}
            self.server.passed += [request] * (request.method != "GET")
            upstream.request(request.method, request.target, request.content, headers)
            answer = upstream.getresponse()
            return answer.status, answer.getheaders(), answer.read()
        finally:
            upstream.close()

    def _answer(self, status, headers=(), body=b"", length=None):
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() not in ("connection", "content-length", "transfer-encoding"):
                self.send_header(name, value)
        self.send_header("Content-Length", str(length or len(body)))
        self.end_headers()
        self.wfile.write(body)
        self.answered_at = time.monotonic()

    def _hang_up(self, *, resets=False):
        self.close_connection = True
        if resets:
            linger = struct.pack("ii", 1, 0)
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            for each in (self.rfile, self.wfile, self.connection):
                each.close()

    def log_message(self, *_):
        """The gateway's own log already shows each call."""

"""A real gateway in a process of its own, and clients that talk to it over loopback."""

import json
import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from gateway.config.reading.directory import Directory
from gateway.core import json as exact_json
from gateway.core.limits import Limits
from gateway.identity.signing import Signer
from gateway.request.context import User
from gateway.store.keyring import Keyring
from tests.support.forking import Forked
from tests.support.waiting import free_port, until

PROGRAM = (sys.executable, "-m", "gateway")
SECRET = "a secret for tests only"
SIGNER = Signer(Keyring([SECRET]))


def environment(**variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("GATEWAY_", "PICCOLO_"))}
    return inherited | {name: str(value) for name, value in variables.items()}


def launch(arguments, cwd, streams, program, variables):
    """Forked, unless it takes a new interpreter to import in its own way."""
    arguments, env = [*map(str, arguments)], environment(**variables)
    if program is None and "PYTHONPATH" not in variables:
        return Forked(arguments, cwd=cwd, env=env, streams=streams)
    with streams[0].open() as input, streams[1].open("w") as output, streams[2].open("w") as log:
        command = [*(program or PROGRAM), *arguments]
        return subprocess.Popen(command, cwd=cwd, env=env, stdin=input, stdout=output, stderr=log)


def run_cli(*arguments, cwd=None, input=None, program=None, seconds=240, **variables):
    with TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("input", "output", "log")]
        streams[0].write_text(input or "")
        process = launch(arguments, cwd or Path.cwd(), streams, program, variables)
        try:
            status = process.wait(seconds)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, status, *(s.read_text() for s in streams[1:]))


def token(*roles, subject="user-alice", tenant="acme-corp", lifetime=3600, **rest):
    return SIGNER.user_token(User(subject=subject, tenant=tenant, roles=roles, **rest), lifetime)


def body(response, status=200):
    """The JSON of an answer that has the expected status, with fractions exact."""
    assert response.status_code == status, response.text
    return json.loads(response.text, parse_float=Decimal)


def error(response, status):
    """The envelope of an error, less its trace id."""
    answer = body(response, status)
    assert re.fullmatch("[0-9a-f]{32}", answer["error"].pop("trace_id"))
    return answer["error"]


class Client:
    def __init__(self, http, headers):
        self._http = http
        self.headers = headers

    def request(self, method, path, data=None, headers=None, **options):
        if data is not None:
            options["content"] = exact_json.encode(data)
        return self._http.request(method, path, headers=self.headers | (headers or {}), **options)

    def get(self, path, headers=None, **params):
        return self.request("GET", path, headers=headers, params=params or None)

    def post(self, path, data=None, headers=None, **options):
        return self.request("POST", path, data, headers, **options)

    def put(self, path, data=None):
        return self.request("PUT", path, data)

    def delete(self, path):
        return self.request("DELETE", path)

    def command(self, name, input=None, headers=None, **route):
        return self.post(f"/ui/commands/{name}", {"input": input, "route_params": route}, headers)


class Gateway:
    def __init__(self, directory, *arguments, program=None, **variables):
        directory.mkdir(parents=True, exist_ok=True)
        self._directories = {}
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log_path = directory / f"{self.port}.log"
        self.output_path = directory / f"{self.port}.out"
        streams = (Path(os.devnull), self.output_path, self.log_path)
        for path in streams[1:]:
            path.touch()
        variables = {"GATEWAY_SECRET_KEY": SECRET} | variables
        self.process = launch(
            [*arguments, "--port", self.port], directory, streams, program, variables
        )
        limits = httpx.Limits(max_connections=None)
        # It speaks plain HTTP, and loading the CA certificates takes 70 ms.
        self.http = httpx.Client(
            base_url=self.url, timeout=60, trust_env=False, limits=limits, verify=False
        )
        self.anonymous = Client(self.http, {})
        self.admin = self.bearing(token(subject="root", tenant="", admin=True))

    def __enter__(self):
        try:
            until(self._is_ready, 90)
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_):
        self.stop()

    def _is_ready(self):
        assert self.process.poll() is None, self.log_path.read_text()
        try:
            return self.http.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def stop(self):
        self.http.close()
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def bearing(self, token):
        return Client(self.http, {"Authorization": f"Bearer {token}"})

    def user(self, *roles, **claims):
        return self.bearing(token(*roles, **claims))

    def status(self):
        return body(self.admin.get("/api/admin/config"))

    @property
    def revision(self):
        return self.http.get("/readyz").headers["x-config-revision"]

    def catch_up(self, directory):
        """Wait until the gateway has tried what `directory` holds now, and return its status."""
        wanted = (
            self._directories.setdefault(directory, Directory(directory, Limits()))
            .read()
            .fingerprint
        )
        return until(lambda: (now := self.status())["attempted"]["revision"] == wanted and now)

    def logged(self, msg, **fields):
        entries = map(json.loads, self.log_path.read_text().split("\n")[:-1])
        return [entry for entry in entries if (fields | {"msg": msg}).items() <= entry.items()]

    def metric(self, sample):
        pattern = rf"^{re.escape(sample)} (\S+)$"
        match = re.search(pattern, self.http.get("/metrics").text, re.MULTILINE)
        return float(match[1]) if match else 0

"""What stands around a gateway in a company: an issuer, a proxy, a pooler and a private CA."""

import os
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from urllib.parse import urlsplit

import trustme

from tests.support.backends import Stub
from tests.support.files import ROOT, node_folder, program, write
from tests.support.relay import Relay
from tests.support.waiting import free_port, is_listening, until

CA = trustme.CA()
SERVER = CA.issue_cert("127.0.0.1")
TLS = 'tls: {ca: "${SHOP_CA:-}", certificate: "${SHOP_CERT:-}", key: "${SHOP_TLS_KEY:-}"}'


def client_pems(name="gateway", ca=CA, **options):
    """The variables that `TLS` reads."""
    leaf = ca.issue_cert(name, common_name=name, **options)
    pems = (CA.cert_pem, leaf.cert_chain_pems[0], leaf.private_key_pem)
    names = ("SHOP_CA", "SHOP_CERT", "SHOP_TLS_KEY")
    return {name: pem.bytes().decode() for name, pem in zip(names, pems, strict=True)}


class MutualTlsStub(Stub):
    """It takes only clients whose certificate `CA` has signed, and notes their names."""

    def __init__(self, answer=None):
        super().__init__(answer)
        self.url, self.clients = self.url.replace("http:", "https:"), []
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._context.verify_mode = ssl.CERT_REQUIRED
        SERVER.configure_cert(self._context)
        CA.configure_trust(self._context)

    def finish_request(self, request, address):
        with self._context.wrap_socket(request.dup(), True, False) as secured:
            try:
                secured.do_handshake()
            except OSError:
                request.settimeout(1)
                while request.recv(4096):  # or a reset would overtake the alert
                    pass
                return
            self.clients.append(secured.getpeercert()["subjectAltName"][0][1])
            super().finish_request(secured, address)

    def handle_error(self, *_):
        """A client that has been refused hangs up."""


@contextmanager
def listening(command, port, log, **options):
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, **options) as process,
    ):
        try:
            until(lambda: process.poll() is not None or is_listening(port), 60)
            assert process.poll() is None, log.read_text()
            yield
        finally:
            process.kill()


@contextmanager
def oidc_provider(folder, mode, redirect, seconds):
    port, log = free_port(), folder / "provider.log"
    script = (Path(__file__).parent / "provider.mjs").read_text()
    variables = {"PORT": str(port), "MODE": mode, "TTL": str(seconds), "REDIRECT": redirect}
    command = [program("node"), "--input-type=module", "--eval", script]
    with listening(command, port, log, cwd=node_folder(), env=os.environ | variables):
        yield SimpleNamespace(
            url=f"http://127.0.0.1:{port}", events=lambda: log.read_text().splitlines()
        )


@contextmanager
def nginx(folder, port, upstream):
    """The docs' recipe. As ever, it strips /backoffice only if `upstream` ends in a slash."""
    recipe = (ROOT / "docs/guides/company.md").read_text().split("```nginx")[1].split("```")[0]
    own = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/tools.pem": "server.pem",
        "/etc/ssl/tools.key": "server.pem",
        "http://127.0.0.1:8080": upstream,
    }
    for theirs, ours in own.items():
        assert recipe.count(theirs) == 1
        recipe = recipe.replace(theirs, ours)
    temporary = "".join(
        f"{kind}_temp_path {folder};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    config = f"""
        daemon off; master_process off; pid nginx.pid; events {{}}
        http {{ access_log off; {temporary} {recipe} }}
    """
    write(
        folder, {"nginx.conf": config, "server.pem": SERVER.private_key_and_cert_chain_pem.bytes()}
    )
    command = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with listening(command, port, folder / "nginx.log"):
        yield


@contextmanager
def pgbouncer(database, mode):
    """Yields its URL. It offers TLS, with a certificate of `CA`."""
    port, name = free_port(), urlsplit(database.url).path[1:]
    with Relay(database.url) as relay, TemporaryDirectory(dir="/tmp") as path:
        config = f"""
            [databases]
            {name} = host=127.0.0.1 port={urlsplit(relay.url).port} user=postgres
            [pgbouncer]
            listen_addr = 127.0.0.1
            listen_port = {port}
            unix_socket_dir =
            auth_type = any
            pool_mode = {mode}
            default_pool_size = {4 if mode == "transaction" else 40}
            client_tls_sslmode = allow
            client_tls_cert_file = {path}/server.pem
            client_tls_key_file = {path}/server.pem
        """
        pem = SERVER.private_key_and_cert_chain_pem.bytes()
        (folder := write(Path(path), {"pgbouncer.ini": config, "server.pem": pem})).chmod(0o755)
        as_user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses root
        command = [program("pgbouncer"), folder / "pgbouncer.ini"]
        with listening(command, port, folder / "log", **as_user):
            yield f"postgresql://postgres@127.0.0.1:{port}/{name}"

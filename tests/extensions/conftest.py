import shutil
from itertools import count

import pytest
from nacl.signing import SigningKey

from tests.support.database import connected
from tests.support.extensions import Workspace
from tests.support.files import copy_example, write
from tests.support.process import Gateway

NUMBERS = count()


@pytest.fixture(scope="session")
def signing_key():
    return SigningKey(b"k" * 32)


@pytest.fixture(scope="package")
def host(tmp_path_factory, new_database, signing_key):
    """The example on a database user that is no superuser, with the rights that the docs list."""
    database = new_database()
    [row] = database.query("SELECT current_database() AS name")
    database.query(f"CREATE ROLE {row['name']} LOGIN CREATEROLE")
    database.query(f"ALTER DATABASE {row['name']} OWNER TO {row['name']}")
    config = copy_example(tmp_path_factory.mktemp("host"))
    variables = {
        "GATEWAY_DATABASE_URL": database.url.replace("//postgres:", f"//{row['name']}:"),
        "GATEWAY_CONFIG_SETTLE": "10ms",
        "GATEWAY_TRUSTED_KEYS": bytes(signing_key.verify_key).hex(),
        "GATEWAY_EXTENSION_HOSTS": "127.0.0.1",
        "GATEWAY_HOOK_TIMEOUT": "2s",
        "GATEWAY_HANDLER_TIMEOUT": "2s",
        "GATEWAY_EVENT_ATTEMPTS": "3",
        "GATEWAY_EVENT_BACKOFF": "50ms",
        "GATEWAY_MAX_EVENT_QUEUE": "250",
        "HOST_SECRET": "of the gateway's environment",
    }
    run = tmp_path_factory.mktemp("run")
    with (
        connected(database) as database,
        Gateway(run, "serve", "--config", config, "--dev", **variables) as gateway,
    ):

        def add(files):
            for path in (config / name for name in files):
                if path.stem == "manifest":  # another test may have used this key and version
                    shutil.rmtree(path.parent, ignore_errors=True)
            status = gateway.catch_up(write(config, files))
            assert status["serving"]["revision"] == status["attempted"]["revision"], status

        gateway.add, gateway.database, gateway.config = add, database, config
        yield gateway


@pytest.fixture
def workspace(host):
    return Workspace(host, f"w{next(NUMBERS)}")

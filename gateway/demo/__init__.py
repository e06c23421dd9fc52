"""The example configuration, and the small HTTP services behind it."""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from gateway.demo.customers import Customers
from gateway.demo.inventory import Inventory
from gateway.demo.orders import Orders
from gateway.demo.server import Server
from gateway.demo.shipping import PORT, Shipping

_FOLDERS = ("definitions", "manifests", "openapi-specs", "policies", "shell")


class RunningExample(NamedTuple):
    directory: Path
    data_dir: Path
    #: Each backend's address, by the variable from which services.yaml takes it.
    urls: dict[str, str]
    shipping_port: int


def example_directory() -> Path:
    """Return the copy inside an installed package, or else the checkout that this file is in."""
    here = Path(__file__).parent
    return here / "example" if (here / "example").is_dir() else here.parents[1]


@contextmanager
def running_example(data_dir: Path) -> Iterator[RunningExample]:
    """Run the backends. Demos that run side by side share nothing."""
    customers = Customers()
    services = {
        "ORDERS_URL": Orders(customers),
        "INVENTORY_URL": Inventory(),
        "CUSTOMERS_URL": customers,
    }
    with ExitStack() as stack:
        data_dir = stack.enter_context(_unshared(data_dir))
        urls = {name: stack.enter_context(Server(each)).url for name, each in services.items()}
        shipping = Shipping(data_dir / "demo-shipping.json")
        for port in count(PORT):
            with suppress(OSError):
                stack.enter_context(Server(shipping, port))
                break
        directory = example_directory() if port == PORT else _copy_for(port, data_dir / "example")
        yield RunningExample(directory, data_dir, urls, port)


@contextmanager
def _unshared(data_dir: Path) -> Iterator[Path]:
    """Yield the directory, or one inside it while other demos are using it."""
    for number in count(1):
        own = data_dir if number == 1 else data_dir / f"demo-{number}"
        own.mkdir(0o700, parents=True, exist_ok=True)
        with (own / "demo.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield own
            return


def _copy_for(port: int, copy: Path) -> Path:
    """A manifest names its service's port, so another port takes another manifest."""
    for folder in _FOLDERS:
        shutil.copytree(example_directory() / folder, copy / folder, dirs_exist_ok=True)
    for manifest in copy.glob("manifests/shipping/*/manifest.yaml"):
        manifest.write_text(manifest.read_text("utf-8").replace(f":{PORT}", f":{port}"), "utf-8")
    return copy

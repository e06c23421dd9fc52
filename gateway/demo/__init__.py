"""The backends behind the example configuration: small HTTP services."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gateway.demo.customers import Customers
from gateway.demo.inventory import Inventory
from gateway.demo.orders import Orders
from gateway.demo.server import Server
from gateway.demo.shipping import PORT, Shipping


def example_directory() -> Path:
    """Return the copy inside an installed package, or else the checkout that this file is in."""
    here = Path(__file__).parent
    return here / "example" if (here / "example").is_dir() else here.parents[1]


@contextmanager
def running_backends(data_dir: Path) -> Iterator[dict[str, Server]]:
    """Yield each backend by the variable from which services.yaml takes its address."""
    customers = Customers()
    services = {
        "ORDERS_URL": Orders(customers),
        "INVENTORY_URL": Inventory(),
        "CUSTOMERS_URL": customers,
    }
    with ExitStack() as stack:
        with suppress(OSError):  # the port is taken, most likely by another demo's copy
            stack.enter_context(Server(Shipping(data_dir / "demo-shipping.json"), PORT))
        yield {name: stack.enter_context(Server(service)) for name, service in services.items()}

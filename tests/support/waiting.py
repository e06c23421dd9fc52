import socket
import time

from ephemeral_port_reserve import reserve


def until(condition, seconds=20):
    """Return the first true result of `condition`. Asking takes CPU from what is awaited."""
    started = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - started
        assert waited < seconds, f"still false after {seconds} s"
        time.sleep(min(0.02 + waited / 4, 0.1))
    return result


def free_port():
    """Left in TIME_WAIT, so that for a minute it goes to nobody who asks for just any port."""
    return reserve()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0

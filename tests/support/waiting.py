import socket
import time

from ephemeral_port_reserve import reserve


def until(condition, seconds=20):
    """Return the first true result of `condition`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.01)
    return result


def free_port():
    """Left in TIME_WAIT, so that for a minute it goes to nobody who asks for just any port."""
    return reserve()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0

"""One JSON object a line on standard error, from the gateway and its libraries alike."""

import asyncio
import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from select import PIPE_BUF
from typing import Any

import msgspec
import structlog
from structlog.typing import EventDict, FilteringBoundLogger, Processor, WrappedLogger

log: FilteringBoundLogger = structlog.get_logger()

_encode = msgspec.json.Encoder(enc_hook=repr).encode


class BatchedLog:
    """A log for the lines that every request writes.

    Those of one turn of the loop go out together.
    """

    def __init__(self) -> None:
        self.is_on = True
        self._waiting = bytearray()

    def info(self, msg: str, fields: dict[str, Any]) -> None:
        if not self.is_on:
            return
        line = _line({"level": "info", **fields, "time": datetime.now(UTC), "msg": msg})
        # A pipe keeps a write whole only up to this size, and workers share theirs.
        if len(self._waiting) + len(line) >= PIPE_BUF:
            self.flush()
        if not self._waiting:
            asyncio.get_running_loop().call_soon(self.flush)
        self._waiting += line + b"\n"

    def flush(self) -> None:
        if self._waiting:
            text, self._waiting = self._waiting.decode(), bytearray()
            sys.stderr.write(text)
            sys.stderr.flush()


batched_log = BatchedLog()


@contextmanager
def silenced() -> Iterator[None]:
    """Log nothing for a while, and leave the logger free to be configured afterwards."""
    earlier = structlog.get_config()
    quiet = structlog.make_filtering_bound_logger(logging.CRITICAL)
    structlog.configure(wrapper_class=quiet, cache_logger_on_first_use=False)
    try:
        yield
    finally:
        structlog.configure(**earlier)


def configure_logging(level: str) -> None:
    threshold = logging.getLevelNamesMapping()[level.upper()]
    batched_log.is_on = threshold <= logging.INFO
    stages: list[Processor] = [
        _add_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        structlog.processors.format_exc_info,
        structlog.processors.EventRenamer("msg", replace_by="_event"),
        lambda _, __, entry: _line(entry).decode(),
    ]
    structlog.configure(
        processors=stages,
        wrapper_class=structlog.make_filtering_bound_logger(threshold),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *stages]
        )
    )
    # Libraries are held to warnings: below that they log URLs, which can carry credentials.
    logging.basicConfig(handlers=[handler], level=max(threshold, logging.WARNING), force=True)
    logging.captureWarnings(True)


def _add_level(_: WrappedLogger, method: str, entry: EventDict) -> EventDict:
    return {"level": {"warning": "warn", "exception": "error"}.get(method, method), **entry}


def _line(entry: EventDict) -> bytes:
    """Write a line in ASCII, so that no character in it can pass for the end of a line."""
    try:
        line = _encode(entry)
    except (UnicodeError, TypeError):
        return json.dumps(entry, default=str, skipkeys=True).encode()
    return line if line.isascii() else json.dumps(json.loads(line)).encode()

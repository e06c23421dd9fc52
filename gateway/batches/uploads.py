"""Has an uploaded spreadsheet read by a process of its own."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from tempfile import TemporaryFile

import msgspec

from gateway.batches.files.layout import FileHead, Line, ReadingOrder
from gateway.core import json
from gateway.core.errors import Refusal, TooLarge

_PROGRAM = "gateway.batches.files.reading"
_AT_ONCE, _PATIENCE_SECONDS = 2, 120


class UnreadableUpload(Refusal):
    status, code = 422, "UNREADABLE_FILE"


class UploadReader:
    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(_AT_ONCE)

    @asynccontextmanager
    async def reading(
        self, file: json.Upload, order: ReadingOrder
    ) -> AsyncIterator[tuple[FileHead, Iterator[Line]]]:
        """The lines wait on disk, so that a long file takes no memory here."""
        name = file.filename or "The file"
        with TemporaryFile() as given, TemporaryFile() as output:
            await asyncio.to_thread(given.writelines, [json.encode(order), b"\n", file.data])
            given.seek(0)
            async with self._turns:
                is_whole = await _run(given.fileno(), output.fileno())
            output.seek(0)
            if not is_whole:
                raise UnreadableUpload(f"{name} cannot be read. Save it again as CSV or XLSX.")
            head = msgspec.json.decode(output.readline(), type=FileHead)
            if head.error:
                refusal = TooLarge if head.is_too_large else UnreadableUpload
                raise refusal(f"{name} cannot be imported. {head.error}")
            yield head, (msgspec.convert(json.decode(line), Line) for line in output)


async def _run(input: int, output: int) -> bool:
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", _PROGRAM),
        stdin=input,
        stdout=output,
        stderr=asyncio.subprocess.DEVNULL,  # since a library's error may quote a cell
        env={name: os.environ[name] for name in ("PYTHONPATH",) if name in os.environ},
    )
    try:
        return await asyncio.wait_for(process.wait(), _PATIENCE_SECONDS) == 0
    except TimeoutError:
        return False
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()

"""Sends a file as an attachment, in such a way that a broken one never looks complete."""

import asyncio
import re
import unicodedata
from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing
from dataclasses import replace
from tempfile import TemporaryFile
from typing import Any
from urllib.parse import quote

from gateway.core.downloads import Download
from gateway.core.errors import Refusal
from gateway.telemetry.logs import log

_LONGEST_NAME = 150
_CHUNK = 256 * 1024


async def sendable(download: Download, scope: Any) -> Download:
    """Where a body of unknown length cannot be broken off, hold it on disk until it is whole.

    HTTP/1.0 ends a body by closing the connection, and Granian ends it cleanly whatever happened.
    """
    is_granian = "http.response.pathsend" in scope.get("extensions", ())
    if download.size is not None or not (is_granian or scope["http_version"] in ("1", "1.0")):
        return download
    whole = replace(download)
    return await whole.begin(_spooled(download, whole))


async def _spooled(download: Download, whole: Download) -> AsyncGenerator[bytes, None]:
    with TemporaryFile() as file:
        async with aclosing(download):
            async for chunk in download:
                await asyncio.to_thread(file.write, chunk)
        whole.size = file.tell()
        file.seek(0)
        while chunk := await asyncio.to_thread(file.read, _CHUNK):
            yield chunk


async def send_download(
    download: Download,
    scope: Any,
    receive: Any,
    send: Any,
    more: Iterable[tuple[bytes, bytes]] = (),
) -> None:
    """An answer that is left unfinished makes the server drop the connection."""
    gone = asyncio.create_task(_disconnection(receive))
    try:
        headers = [*_headers(download), *more]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        async for chunk in download:
            if gone.done():
                return
            if chunk:
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
            await asyncio.sleep(0)  # between two fast peers, nothing above waits
        await send({"type": "http.response.body", "body": b"", "more_body": False})
    except Refusal as refusal:
        log.warning("download was broken off", path=scope["path"], cause=refusal.message)
    finally:
        gone.cancel()
        await download.aclose()


async def _disconnection(receive: Any) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


def _headers(download: Download) -> list[tuple[bytes, bytes]]:
    headers = {
        "content-type": download.media_type,
        "content-disposition": _disposition(download.filename),
        # Should anything open it all the same, it runs nothing and has no origin.
        "content-security-policy": "sandbox; default-src 'none'",
        **({} if download.size is None else {"content-length": str(download.size)}),
        **download.headers,
    }
    return [(name.encode(), value.encode()) for name, value in headers.items()]


def _disposition(filename: str) -> str:
    """Name the file without a folder, or control characters that could hide its extension."""
    name = re.split(r"[/\\]", filename)[-1]
    name = "".join(c for c in name if not unicodedata.category(c).startswith("C"))
    name = name.strip(". ")[-_LONGEST_NAME:] or "download"
    plain = re.sub(r"[^\w .()+,=@-]", "_", name, flags=re.ASCII)
    exact = "" if plain == name else f"; filename*=UTF-8''{quote(name, safe='')}"
    return f'attachment; filename="{plain}"{exact}'

"""Passes a backend's file on as it arrives."""

import asyncio
import mimetypes
import re
from collections.abc import AsyncGenerator
from contextlib import aclosing

from gateway.backends.answers import Answer, Stream, timed_out, unavailable, unusable
from gateway.backends.dispositions import filename_in
from gateway.backends.transport import TransportFailure
from gateway.config.compiled import Command
from gateway.config.mapping.calls import Binding
from gateway.config.openapi.media import essence
from gateway.core.downloads import Download
from gateway.core.errors import Refusal
from gateway.core.limits import Limits
from gateway.request.context import RequestContext

_MEDIA_TYPE = re.compile(r"[\w.+-]+/[\w.+-]+(; ?[\w-]+=\"?[\w.+-]+\"?)*", re.ASCII)
_ANY = "application/octet-stream"


async def download_of(
    answer: Answer, command: Command, context: RequestContext, limits: Limits
) -> Download:
    assert answer.stream
    media_type, length = (answer.headers.get(n, "") for n in ("content-type", "content-length"))
    download = Download(
        filename_in(answer.headers.get("content-disposition", ""))
        or command.source.id + _extension(media_type),
        media_type if _MEDIA_TYPE.fullmatch(media_type) else _ANY,
        int(length) if length.isdecimal() else None,
    )
    chunks = _chunks(answer.stream, download, command.call.binding, context, limits)
    return await download.begin(chunks)


async def _chunks(
    stream: Stream, download: Download, binding: Binding, context: RequestContext, limits: Limits
) -> AsyncGenerator[bytes, None]:
    """The service's `timeout` bounds each wait, not the whole transfer."""
    assert binding.service
    seconds, size = binding.service.settings.timeout, 0
    async with aclosing(stream):
        _check_type(download, binding, context)
        while True:
            try:
                async with asyncio.timeout(seconds):
                    chunk = await stream.read()
            except TimeoutError:
                raise timed_out(binding, context, seconds) from None
            except TransportFailure as error:
                raise unavailable(binding, context, "download broke", cause=str(error)) from None
            if chunk is None:
                return
            if max(size := size + len(chunk), download.size or 0) > limits.download_size:
                raise _too_large(binding, context, limits)
            yield chunk


def _too_large(binding: Binding, context: RequestContext, limits: Limits) -> Refusal:
    message = f"The file passes {limits.describe('download_size')}"
    return unusable(binding, context, message, message)


def _check_type(download: Download, binding: Binding, context: RequestContext) -> None:
    """A page where the spec has only other files is a proxy's error, or a sign-in form."""
    declared = binding.operation.answer_types if binding.operation else []
    may_be_page = not declared or any(re.search(r"html|\*|octet-stream", t) for t in declared)
    if essence(download.media_type) == "text/html" and not may_be_page:
        raise unusable(binding, context, "HTML where a file was declared")


def _extension(media_type: str) -> str:
    return mimetypes.guess_extension(essence(media_type)) or ""

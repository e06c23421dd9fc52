"""`/shell/`: the browser client."""

import re

from litestar import Response, Router, get
from litestar.params import FromPath
from litestar.response import Redirect

from gateway.api.requests import ApiRequest
from gateway.shell import files

#: The cookie in which the shell keeps the language that its user has chosen.
_LANGUAGE = "gateway.language"
_TAKES_GZIP = re.compile(r"\bgzip\b(?! *; *q=0(?![.0-9]*[1-9]))", re.IGNORECASE)


@get("/")
async def go_to_shell(request: ApiRequest) -> Redirect:
    return Redirect(f"{request.services.settings.base_path}/shell/")


@get(["/shell", "/shell/{path:path}"])
async def get_shell_file(request: ApiRequest, path: FromPath[str] = "/") -> Response[bytes]:
    state, base_path = request.request_state, request.services.settings.base_path
    if chosen := request.cookies.get(_LANGUAGE):
        state.translator = state.snapshot.appearance.translator_for(chosen)
    language = state.translator.language if state.translator else None
    file = files.find(path, state.snapshot, language, base_path)
    headers = {
        "etag": f"W/{file.etag}",
        "vary": "Accept-Encoding",
        "cache-control": file.caching,
        "content-security-policy": file.policy,
        "referrer-policy": "no-referrer",
    }
    if file.etag in request.headers.get("if-none-match", ""):
        return Response(b"", status_code=304, headers=headers)
    if file.compressed and _TAKES_GZIP.search(request.headers.get("accept-encoding", "")):
        headers["content-encoding"] = "gzip"
        return Response(file.compressed, media_type=file.media_type, headers=headers)
    return Response(file.content, media_type=file.media_type, headers=headers)


router = Router("/", route_handlers=[go_to_shell, get_shell_file], include_in_schema=False)

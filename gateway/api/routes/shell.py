"""`/shell/`: the browser client."""

from litestar import Response, Router, get
from litestar.params import FromPath
from litestar.response import Redirect

from gateway.api.requests import ApiRequest
from gateway.shell import files


@get("/")
async def go_to_shell(request: ApiRequest) -> Redirect:
    return Redirect(f"{request.services.settings.base_path}/shell/")


@get(["/shell", "/shell/{path:path}"])
async def get_shell_file(request: ApiRequest, path: FromPath[str] = "/") -> Response[bytes]:
    file = files.find(path, request.services.settings.base_path)
    headers = {
        "etag": file.etag,
        "cache-control": "max-age=86400" if file.media_type == "image/svg+xml" else "no-cache",
        "content-security-policy": files.POLICY,
        "referrer-policy": "no-referrer",
    }
    if file.etag in request.headers.get("if-none-match", ""):
        return Response(b"", status_code=304, headers=headers)
    return Response(file.content, media_type=file.media_type, headers=headers)


router = Router("/", route_handlers=[go_to_shell, get_shell_file], include_in_schema=False)

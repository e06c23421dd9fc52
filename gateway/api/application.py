"""Puts the routes together."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from functools import cache

from litestar import Litestar, Router
from litestar.config.cors import CORSConfig

from gateway.api import openapi
from gateway.api.asgi import AsgiApp
from gateway.api.direct import DirectRoutes
from gateway.api.requests import ApiRequest, administrators
from gateway.api.responses import ExactResponse, answer_error
from gateway.api.routes import (
    access,
    accounts,
    audit,
    batches,
    catalog,
    changes,
    config,
    dead_letters,
    extensions,
    mcp,
    oidc,
    provided,
    public,
    shell,
    sign_in,
    ui,
    views,
    workflows,
    workspaces,
)
from gateway.api.services import Services
from gateway.settings import Settings


@cache  # it holds no state, and takes a third of a start
def build_routes(cors_origins: tuple[str, ...]) -> Litestar:
    admin = Router(
        "/api/admin",
        route_handlers=[
            config.router,
            workflows.admin_router,
            workspaces.admin_router,
            accounts.admin_router,
            extensions.admin_router,
            dead_letters.admin_router,
            audit.list_audit_entries,
            audit.export_audit_entries,
            access.router,
            batches.admin_router,
        ],
        guards=[administrators],
        tags=["Administration"],
        security=[{"bearer": []}],
    )
    cors = CORSConfig(
        allow_origins=list(cors_origins),
        expose_headers=[
            "X-Correlation-Id",
            "X-Config-Revision",
            "Retry-After",
            "ETag",
            "X-Incomplete-Fields",
            "Content-Disposition",
            "X-Total-Count",
        ],
    )
    return Litestar(
        route_handlers=[
            public.router,
            config.git_hook,
            ui.router,
            views.router,
            workflows.router,
            batches.router,
            accounts.router,
            sign_in.router,
            oidc.router,
            mcp.router,
            shell.router,
            catalog.router,
            changes.router,
            provided.router,
            workspaces.get_own_workspace,
            admin,
        ],
        request_class=ApiRequest,
        response_class=ExactResponse,
        exception_handlers={Exception: answer_error},
        cors_config=cors if cors_origins else None,
        openapi_config=openapi.CONFIG,
        plugins=[openapi.EncodedSchemas()],
        logging_config=None,
        debug=False,
    )


def build_application(
    settings: Settings, open_services: Callable[[], AbstractAsyncContextManager[Services]]
) -> AsgiApp:
    return AsgiApp(DirectRoutes(build_routes(settings.cors_origins)), open_services)

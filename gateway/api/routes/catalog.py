"""The catalog, installations' settings, and Metacore's routes for uploading a bundle."""

from functools import partial
from typing import Any

from litestar import Router, get, post, put
from litestar.params import FromPath, JSONBody
from msgspec import Struct
from msgspec.structs import asdict

from gateway.api.installations import (
    DRY_RUN,
    Change,
    InstallationView,
    answer,
    apply_change,
    installation_of,
    order_for,
    view_of,
)
from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest, administrators
from gateway.config.extensions.package import Package
from gateway.core.errors import BadRequest
from gateway.core.json import Upload
from gateway.core.paging import Pagination
from gateway.extensions import storage
from gateway.extensions.catalog import Listing
from gateway.extensions.deployments import read_config
from gateway.extensions.errors import NotInstalled
from gateway.extensions.lifecycle import install
from gateway.extensions.lifecycle.service import ChangeRequest
from gateway.identity import workspaces
from gateway.ui.descriptors.build import describe_options
from gateway.ui.descriptors.schema import Option

_CONFIG = [
    f"/{area}/workspaces/{{workspace:str}}/extensions/{{key:str}}/config"
    for area in ("catalog", "admin")
]
_WORKSPACE = {"workspace": "Only those of the workspace with this key or id."}


class PlacedInstallation(InstallationView, kw_only=True):
    workspace: str


class AllInstallations(Struct):
    items: list[PlacedInstallation]
    pagination: Pagination


class Listings(Struct, omit_defaults=True):
    items: list[Listing]
    #: Why the remote index is missing from them.
    error: str | None = None


class SettingView(Struct, omit_defaults=True):
    field: str
    type: str
    required: bool
    set: bool
    label: str | None = None
    #: Never given for a secret.
    value: Any = None
    options: list[Option] | None = None


class SettingViews(Struct):
    items: list[SettingView]


class NewValue(Struct, forbid_unknown_fields=True):
    field: str
    #: Null restores the default.
    value: Any


@get("/catalog/extensions")
async def list_catalog(request: ApiRequest) -> Listings:
    """List every version that can be installed, with its source."""
    return Listings(*await request.services.extensions.lifecycle.catalog.listings())


@get(_CONFIG)
async def get_settings(
    request: ApiRequest, workspace: FromPath[str], key: FromPath[str]
) -> SettingViews:
    """Get an installation's settings."""
    if (installation := await installation_of(workspace, key)).tree_id is None:
        raise NotInstalled
    lifecycle = request.services.extensions.lifecycle
    values = (await read_config(lifecycle.vault, installation)).values
    views = []
    for name, setting in (await lifecycle.catalog.copy_of(installation)).settings.items():
        value, options = (
            None if setting.type == "secret" else values.get(name),
            describe_options(setting.options),
        )
        views.append(
            SettingView(
                name,
                setting.type,
                setting.required,
                name in values,
                setting.label,
                value,
                options or None,
            )
        )
    return SettingViews(views)


@put(_CONFIG, operation_class=parameters(DRY_RUN))
async def set_setting(
    request: ApiRequest, workspace: FromPath[str], key: FromPath[str], data: JSONBody[NewValue]
) -> Change:
    """Set one setting."""
    work = partial(install.configure, key=key, values={data.field: data.value})
    return await apply_change(request, workspace, "configure", key, work)


@get("/metacore/installations", operation_class=parameters(PAGING | _WORKSPACE))
async def list_all_installations(request: ApiRequest) -> AllInstallations:
    """Get the installations of every workspace, failed ones too."""
    names = request.query.get("workspace", ())
    chosen = {(await workspaces.find(name)).id for name in names}
    items = [
        PlacedInstallation(**asdict(view_of(installation)), workspace=each.workspace.key)
        for each in sorted(await storage.everywhere(), key=lambda each: each.workspace.key)
        for installation in each.installations
        if not chosen or each.workspace.id in chosen
    ]
    return AllInstallations(items[request.window.slice], request.window.of(len(items)))


@post(
    "/metacore/installations", operation_class=parameters(DRY_RUN), opt={"uploads": "bundle_size"}
)
async def install_bundle(request: ApiRequest) -> Change:
    """Install from the multipart parts `bundle`, `signature` and `workspace`."""
    order, package = await _uploaded(request)
    return answer(
        request, order, await request.services.extensions.lifecycle.install(order, package, {}), 201
    )


@put(
    "/metacore/installations/{key:str}/version",
    operation_class=parameters(DRY_RUN),
    opt={"uploads": "bundle_size"},
)
async def upgrade_from_bundle(request: ApiRequest, key: FromPath[str]) -> Change:
    """Upgrade from the same parts."""
    order, package = await _uploaded(request)
    if package.key != key:
        raise BadRequest(f"The bundle holds {package.key}, which is another extension")
    return answer(
        request, order, await request.services.extensions.lifecycle.upgrade(order, package, {})
    )


async def _uploaded(request: ApiRequest) -> tuple[ChangeRequest, Package]:
    parts = (await request.json())["input"] if request.has_files else {}
    bundle, signature, workspace = (
        parts.get(name) for name in ("bundle", "signature", "workspace")
    )
    if not isinstance(bundle, Upload) or not isinstance(workspace, str | Upload):
        raise BadRequest(
            "Send multipart/form-data with the file `bundle`, `signature` and `workspace`"
        )
    order = await order_for(request, _content(workspace).decode(errors="replace").strip())
    return order, await request.services.extensions.lifecycle.catalog.open(
        bundle.data, _content(signature), "upload"
    )


def _content(part: object) -> bytes:
    return (
        part.data if isinstance(part, Upload) else part.encode() if isinstance(part, str) else b""
    )


router = Router(
    "/api",
    route_handlers=[
        list_catalog,
        get_settings,
        set_setting,
        list_all_installations,
        install_bundle,
        upgrade_from_bundle,
    ],
    guards=[administrators],
    tags=["Administration"],
    security=[{"bearer": []}],
)

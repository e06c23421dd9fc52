"""`manifests/`: what an extension is, and where git installs it."""

from typing import Annotated, Any, Literal

from msgspec import Meta, field

from gateway.config.format.base import Entry, Permission, Value
from gateway.config.format.contributions import KEY, ContributionsDef, HandlerDef
from gateway.config.format.fields import OptionDef

Key = Annotated[
    str,
    Meta(pattern=r"^[a-z][a-z0-9_-]{0,39}$", extra={"hint": "use up to 40 of a-z, 0-9, _ and -"}),
]
SqlName = Annotated[
    str,
    Meta(
        pattern=r"^(?!pg_)(?!.*_tombstone)[a-z_][a-z0-9_]{0,62}$",
        extra={"hint": "use up to 63 of a-z, 0-9 and _, without pg_ or _tombstone"},
    ),
]
WorkspaceKey = Annotated[
    str,
    Meta(
        pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,62}$", extra={"hint": "use letters, digits, _ . -"}
    ),
]
HookName = Annotated[str, Meta(pattern=r"^[A-Za-z_][A-Za-z0-9_]{0,99}$")]
SqlType = Literal[
    "uuid", "text", "integer", "bigint", "numeric", "boolean", "timestamp", "timestamptz", "date",
    "json", "jsonb",
]  # fmt: skip


class MetadataDef(Entry, frozen=True, kw_only=True):
    """What the extension is called."""

    key: Key
    """Its id."""
    name: str
    """What people read."""
    version: str
    """A semantic version."""
    description: str | None = None
    """What it is for."""


class RequirementDef(Entry, frozen=True, kw_only=True):
    """Another extension, or `kernel` for the gateway, which is 3.0.0."""

    key: Key
    """Its key."""
    version: str = "*"
    """A range, as npm writes them."""
    optional: bool = False
    """Whether it may be absent."""
    reason: str | None = None
    """Why it is needed."""


class CompatibilityDef(Entry, frozen=True, kw_only=True):
    """What must be there first."""

    requires: tuple[RequirementDef, ...] = ()
    """Each requirement."""


class RuntimeDef(Entry, frozen=True, kw_only=True):
    """Where the extension's code runs."""

    type: Literal["external", "python", "wasm", "none"] = "none"
    """`wasm` runs `backend/backend.wasm`, or `backend/backend.wat`."""
    base_url: str | None = None
    """For `external`: the service's address."""
    module: Annotated[str, Meta(pattern=r"^\w+(\.\w+)*$")] | None = None
    """For `python`: a module under `backend/`."""


class ProvidesDef(Entry, frozen=True, kw_only=True):
    """A capability that the extension offers."""

    key: Annotated[str, Meta(pattern=f"^{KEY}$", extra={"hint": "write it as crm.product.search"})]
    """Unique within a workspace."""
    permission: Permission | None = None
    """What a caller needs."""
    input_schema: Any = None
    """A JSON Schema for its input."""
    handler: HandlerDef = field(default_factory=HandlerDef)


class GrantDef(Entry, frozen=True, kw_only=True):
    """Something that the extension may touch."""

    kind: str
    """`db:read`, `db:write`, `event:emit`, `event:subscribe`, `http:fetch`, `capability:invoke`."""
    target: str
    """What it applies to. A trailing `*` matches the rest."""
    reason: str | None = None
    """Why it is needed."""


class ModelColumnDef(Entry, frozen=True, kw_only=True):
    """A column of a model's table."""

    name: SqlName
    """Its name."""
    type: SqlType
    """Its PostgreSQL type."""
    primary_key: bool = False
    """Whether it is part of the primary key."""
    not_null: bool = False
    """Whether it needs a value."""
    default: str | None = None
    """A value, `now()`, `current_date` or `gen_random_uuid()`."""
    label: str | None = None
    """What people read."""
    options: tuple[OptionDef, ...] = ()
    """The only values that users may give it."""


class IndexDef(Entry, frozen=True, kw_only=True):
    """An index of a model's table."""

    columns: tuple[SqlName, ...]
    """Its columns."""
    name: SqlName | None = None
    """Unique within a workspace."""
    unique: bool = False
    """Whether two rows may not share its values."""


class TargetDef(Entry, frozen=True, kw_only=True):
    """What a foreign key points at."""

    model: str
    """A model's key, optionally after its extension's: `crm.Deal`."""
    columns: tuple[SqlName, ...] = ("id",)
    """Its columns."""


class ForeignKeyDef(Entry, frozen=True, kw_only=True):
    """A reference to another model."""

    columns: tuple[SqlName, ...]
    """The referring columns."""
    references: TargetDef
    policy: Literal["physical", "logical"] = "physical"
    """`physical` makes a constraint, which only a model of the same extension can have."""
    on_delete: Literal["restrict", "cascade", "set_null", "no_action"] = "restrict"
    """What deleting the target does."""


class ModelDef(Entry, frozen=True, kw_only=True):
    """A table in each workspace that installs the extension."""

    key: HookName
    """Its name within the extension."""
    table: SqlName
    """Unique within a workspace."""
    columns: tuple[ModelColumnDef, ...]
    """Its columns."""
    label: str | None = None
    """What people read."""
    indices: tuple[IndexDef, ...] = ()
    """Its indexes."""
    foreign_keys: tuple[ForeignKeyDef, ...] = ()
    """Its references."""


class DeclaredPermissionDef(Entry, frozen=True, kw_only=True):
    """A permission that the extension brings."""

    key: Permission
    """Unique within a workspace."""
    label: str | None = None
    """What people read."""


class DeclaredRoleDef(Entry, frozen=True, kw_only=True):
    """A role that the extension brings."""

    key: str
    """Its name."""
    permissions: tuple[Permission, ...] = ()
    """Some of the extension's own permissions."""
    label: str | None = None
    """What people read."""
    description: str | None = None
    """What it is for."""


class RbacDef(Entry, frozen=True, kw_only=True):
    """The extension's permissions and roles."""

    permissions: tuple[DeclaredPermissionDef, ...] = ()
    """Its permissions."""
    roles: tuple[DeclaredRoleDef, ...] = ()
    """Its roles."""


class SettingDef(Entry, frozen=True, kw_only=True):
    """A value that each workspace sets."""

    key: str
    """Its name."""
    type: Literal["string", "integer", "number", "boolean", "secret", "json", "select"] = "string"
    """A `secret` is never shown again."""
    label: str | None = None
    """What people read."""
    required: bool = False
    """Whether the extension stays disabled without it."""
    default: Value = None
    """What it starts as."""
    options: tuple[OptionDef, ...] = ()
    """For `select`: the choices."""


class LadderStepDef(Entry, frozen=True, kw_only=True):
    """A migration from some earlier versions to this one."""

    from_: str = field(name="from")
    """The range of versions that it applies to."""
    type: Literal["sql", "wasm", "python", "function"]
    """`sql` runs a file. The others call the runtime."""
    function: str
    """The file's path, or the function's name."""


class LifecycleDef(Entry, frozen=True, kw_only=True):
    """Functions of the runtime that are called as the installation changes."""

    install: HookName | None = None
    """After the tables are made."""
    uninstall: HookName | None = None
    """Before they go."""
    enable: HookName | None = None
    """When it is switched on again."""
    disable: HookName | None = None
    """When it is switched off."""
    before_upgrade: HookName | None = None
    """Before any change. A failure stops the upgrade."""
    after_upgrade: HookName | None = None
    """After the commit. A failure is only recorded."""
    upgrade: tuple[LadderStepDef, ...] = ()
    """The first step whose `from` matches the installed version runs."""


class PresetDef(Entry, frozen=True, kw_only=True):
    """Extensions that are installed together."""

    addons: tuple[RequirementDef, ...]
    """Each one. The highest version in the catalog that matches is taken."""
    defaults: dict[str, Value] = {}
    """Their first settings, by `extension.setting`."""


class Manifest(Entry, frozen=True, kw_only=True):
    """An extension, or a preset of several."""

    api_version: str = field(name="apiVersion")
    """`gateway/v1`. Metacore's `asteby.com/v3`, and its v2 without this key, load too."""
    metadata: MetadataDef
    kind: Literal["Addon", "Preset"] = "Addon"
    """Which of the two it is."""
    compatibility: CompatibilityDef = field(default_factory=CompatibilityDef)
    runtime: RuntimeDef | None = None
    provides: tuple[ProvidesDef, ...] = ()
    """Its capabilities."""
    grants: tuple[GrantDef, ...] = field(default=(), name="capabilities")
    """Its grants."""
    models: tuple[ModelDef, ...] = ()
    """Its tables."""
    contributions: ContributionsDef = field(default_factory=ContributionsDef)
    rbac: RbacDef = field(default_factory=RbacDef)
    settings: tuple[SettingDef, ...] = ()
    """Its settings."""
    lifecycle: LifecycleDef = field(default_factory=LifecycleDef)
    preset: PresetDef | None = None


class InstallationDef(Entry, frozen=True, kw_only=True):
    """An extension that git installs."""

    version: str
    """An exact version."""
    enabled: bool = True
    """Whether it is switched on."""
    settings: dict[str, Value] = {}
    """Its settings. A value may hold `${NAME}`, and a secret must be exactly that."""
    external: bool = False
    """Whether it comes from an upload, a package or the remote index, which checks cannot see."""


class WorkspaceDef(Entry, frozen=True, kw_only=True):
    """A workspace, which is created if it is missing."""

    extensions: dict[Key, InstallationDef]
    """By key."""


class InstallPolicyDef(Entry, frozen=True, kw_only=True):
    """Which extensions a workspace may install. A trailing `*` matches the rest of a key."""

    allow: tuple[str, ...] = ("*",)
    """Those that it may."""
    deny: tuple[str, ...] = ()
    """Those that it may not, even if allowed."""


class InstallationsFile(Entry, frozen=True, kw_only=True):
    """`manifests/installations.yaml`."""

    workspaces: dict[WorkspaceKey, WorkspaceDef] = {}
    """By key."""
    policy: dict[str, InstallPolicyDef] = {}
    """By workspace, or under `*` for all the others."""

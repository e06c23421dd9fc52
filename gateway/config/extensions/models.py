"""A model as the records API and its generated pages see it."""

from dataclasses import dataclass, field
from functools import cached_property

from gateway.config.extensions.tables import model_named, target_of
from gateway.config.format.contributions import RowActionDef
from gateway.config.format.manifests import Manifest, ModelColumnDef, ModelDef
from gateway.config.permissions import Needs

#: The gateway fills it with the workspace's id.
OWNER = "organization_id"
VERBS = ("list", "get", "create", "update", "delete")

_TITLES = ("name", "title", "label", "subject")


@dataclass(frozen=True, eq=False)
class Model:
    source: ModelDef
    manifest: Manifest = field(repr=False)

    @property
    def table(self) -> str:
        return self.source.table

    @property
    def name(self) -> str:
        """Return what its permissions and events start with."""
        return f"{self.manifest.metadata.key}.{self.source.key.lower()}"

    @property
    def read(self) -> str:
        return f"{self.name}.read"

    @property
    def write(self) -> str:
        return f"{self.name}.write"

    @cached_property
    def columns(self) -> dict[str, ModelColumnDef]:
        return {column.name: column for column in self.source.columns}

    @cached_property
    def key(self) -> tuple[str, ...]:
        """Return the columns that tell a workspace's records apart."""
        names = tuple(name for name, column in self.columns.items() if column.primary_key)
        return tuple(name for name in names if name != OWNER) or names

    @property
    def id_name(self) -> str:
        """Return where a record holds the id that its URL takes."""
        return "_id" if "id" in self.columns and self.key != ("id",) else "id"

    @cached_property
    def texts(self) -> list[str]:
        return [n for n, column in self.columns.items() if column.type == "text" and n != OWNER]

    @property
    def title(self) -> str:
        """Return the column by which people know a record."""
        return next(iter([*(n for n in _TITLES if n in self.texts), *self.texts]), self.key[0])

    def keeps_time(self, name: str) -> bool:
        return name in self.columns and self.columns[name].type.startswith("timestamp")

    @property
    def deletes_softly(self) -> bool:
        return self.keeps_time("deleted_at") and not self.columns["deleted_at"].not_null

    @cached_property
    def managed(self) -> set[str]:
        """Return the columns that the gateway fills, whatever a request says."""
        is_filled = {
            OWNER: OWNER in self.columns and self.columns[OWNER].type in ("uuid", "text"),
            "updated_at": self.keeps_time("updated_at"),
            "deleted_at": self.deletes_softly,
        }
        return {name for name, filled in is_filled.items() if filled}

    @cached_property
    def references(self) -> dict[str, tuple["Model", str]]:
        """Return each column that points at a model of the extension, with the column there."""
        return {
            key.columns[0]: (Model(target, self.manifest), key.references.columns[0])
            for key in self.source.foreign_keys
            if len(key.columns) == len(key.references.columns) == 1
            and (target := target_of(self.manifest, key))
        }

    @cached_property
    def actions(self) -> dict[str, RowActionDef]:
        return {
            action.key: action
            for action in self.manifest.contributions.actions
            if model_named(self.manifest, action.target_model) is self.source
        }

    def to_change(self, verb: str) -> Needs:
        """An update takes reading too, since its answer and its refusals tell of the record."""
        return Needs((self.read, self.write) if verb == "update" else (self.write,))

    def to_run(self, action: RowActionDef) -> Needs:
        return Needs((self.read, action.permission or self.write))

    @property
    def operations(self) -> list[str]:
        """Return what a definition's `records` key can name."""
        verbs = (*VERBS, *(f"actions.{key}" for key in self.actions))
        return [f"{self.table}.{verb}" for verb in verbs]

    @property
    def equivalents(self) -> list[tuple[str, str]]:
        """Pair each permission of its menu links with the one of its own that it stands for."""
        pairs = []
        for menu in self.manifest.contributions.navigation:
            for link in menu.items:
                if link.permission and model_named(self.manifest, link.model) is self.source:
                    pairs.append((link.permission, self.read))
                    if link.permission.endswith((".read", ":read")):
                        pairs.append((link.permission.removesuffix("read") + "write", self.write))
        return pairs

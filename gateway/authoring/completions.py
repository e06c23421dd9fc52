"""Adds one configuration's own names to the schemas, so that an editor completes them."""

from collections.abc import Iterable
from typing import Any

from gateway.config.openapi.operation import Operation
from gateway.config.snapshot import Snapshot

#: Names, each with what an editor shows beside it.
Names = dict[str, str]


def add_names(schema: dict[str, Any], snapshot: Snapshot) -> dict[str, Any]:
    """Any other name stays valid, since it may be one that is just being added."""
    by_key = _names_by_key(snapshot)
    for title, definition in schema["$defs"].items():
        for key, member in definition["properties"].items():
            if names := by_key.get(f"{title}.{key}") or by_key.get(key):
                definition["properties"][key] = _offering(member, names)
    if roles := schema["$defs"].get("PolicyFile", {}).get("properties", {}).get("roles"):
        roles["additionalProperties"] = _offering(
            roles["additionalProperties"], by_key["capabilities"]
        )
    return schema


def _offering(member: dict[str, Any], names: Names) -> dict[str, Any]:
    if "anyOf" in member:
        return member | {"anyOf": [_offering(case, names) for case in member["anyOf"]]}
    if member.get("type") == "array":
        return member | {"items": _offering(member["items"], names)}
    if "string" not in member.get("type", ()) or not names:
        return member
    known = {"enum": [*names], "enumDescriptions": [*names.values()]}
    said = {key: member[key] for key in ("description", "default") if key in member}
    return said | {"anyOf": [known, member]}


def _names_by_key(snapshot: Snapshot) -> dict[str, Names]:
    def plain(names: Iterable[str]) -> Names:
        return dict.fromkeys(sorted(names), "")

    services, roles = snapshot.services, plain(snapshot.policy.roles)
    permissions = plain(snapshot.permissions)
    routes = {page.source.route: page.source.title for page in snapshot.pages.values()}
    operations = {
        operation.id: f"{id}: {_summary(operation)}"
        for id, service in services.items()
        for operation in service.spec.operations
    }
    return {
        "operation_id": operations,
        **dict.fromkeys(["service_id", "default_service"], plain(services)),
        **dict.fromkeys(["capabilities", "visibility", "unless", "guard"], permissions),
        "visible": plain(["always", "desktop", "hidden"]) | permissions,
        "read_only": plain(["true", "false"]) | permissions,
        **dict.fromkeys(
            ["command_id", "submit_command", "command", "HistoryDef.commands"],
            plain(snapshot.commands),
        ),
        "form_id": {id: form.source.title for id, form in snapshot.forms.items()},
        "page_id": {id: page.source.title for id, page in snapshot.pages.items()},
        "workflow_id": {id: each.source.name for id, each in snapshot.workflows.items()},
        "lookup_id": plain(id for id, each in snapshot.lookups.items() if not each.is_inline),
        "rules": plain(snapshot.row_rules),
        **dict.fromkeys(
            ["navigate_to", "success_route", "LinkDef.route", "NavigationItemDef.route"], routes
        ),
        **dict.fromkeys(["inherits", "roles", "only", "as"], roles),
    }


def _summary(operation: Operation) -> str:
    said = operation.raw.get("summary")
    return f"{operation.route}, {said}" if isinstance(said, str) and said else operation.route

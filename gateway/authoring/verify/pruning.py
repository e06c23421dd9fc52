"""Reports a page that always fails, and takes what does not work out of a configuration."""

from functools import partial

from gateway.authoring.verify.bench import Bench
from gateway.authoring.verify.definitions import Definitions, Part, Yaml, items, remove
from gateway.authoring.verify.findings import Fix, reason_of
from gateway.authoring.verify.navigation import pattern_of
from gateway.core.errors import NotFound, Refusal

_CONTENT = ("table", "chart", "stat", "data_source", "sections")


def report_failure(
    bench: Bench, part: Part, source: Yaml, failures: list[Exception], *, is_nested: bool
) -> None:
    """Below a record, a 404 may only say that those records have no such thing."""
    findings = bench.findings
    at, reason = findings.place(part, source, "operation_id"), reason_of(failures[0])
    refusals = [each for each in failures if isinstance(each, Refusal)]
    is_missing = any(isinstance(each, NotFound) or each.status == 409 for each in refusals)
    if len(refusals) < len(failures) or (is_nested and is_missing):
        findings.cannot_check(part.id, reason, at)
        return
    hint = "give it the parameter that it lacks under `input`, or remove it"
    is_removable = findings.explores and part.page.id in bench.definitions.pages
    leave_out = Fix("leave it out", partial(_remove_content, bench.definitions, part))
    findings.fault(
        "failing-page", f"{part.id} always fails: {reason}", at, leave_out if is_removable else hint
    )


def _remove_content(definitions: Definitions, part: Part) -> None:
    if part.parent:
        for action in items(part.data, "actions"):  # which may well work, and so moves to the page
            own = items(part.parent.data, "actions")
            moved = action | {"id": f"{part.data['id']}_{action['id']}"}
            part.parent.data["actions"] = [*own, moved]
        remove(part.parent.data, "blocks", part.data)
        return
    for key in _CONTENT:
        part.data.pop(key, None)
    part.data["layout"] = "custom"
    if not (part.data.get("actions") or part.data.get("blocks")):
        _remove_page(definitions, part)


def _remove_page(definitions: Definitions, page: Part) -> None:
    """Remove a page with the links, the buttons and the forms that only lead to it."""
    remove(page.domain, "pages", page.data)
    route = pattern_of(page.data["route"])

    def leads_there(action: Yaml) -> bool:
        return pattern_of(action.get("navigate_to") or action.get("route") or "-") == route

    for form in definitions.forms.values():
        if any(map(leads_there, items(form.data, "actions"))):
            remove(form.domain, "forms", form.data)
            remove_buttons(definitions, form)
    for owner, key in _lists_of_buttons(definitions):
        for action in filter(leads_there, items(owner, key)):
            remove(owner, key, action)
    for part in definitions.pages_and_blocks:
        for column in items(part.data.get("table") or {}, "columns"):
            if leads_there(column.get("link") or {}):
                del column["link"]


def remove_buttons(definitions: Definitions, form: Part) -> None:
    for owner, key in _lists_of_buttons(definitions):
        for action in items(owner, key):
            if form.id in (action.get("form_id"), action.get("page_id")):
                remove(owner, key, action)


def _lists_of_buttons(definitions: Definitions) -> list[tuple[Yaml, str]]:
    parts = [part.data for part in definitions.pages_and_blocks]
    menus = (domain.get("navigation") or {} for domain in definitions.domains.values())
    return [
        *((part, "actions") for part in parts),
        *((part.get("table") or {}, "row_actions") for part in parts),
        *((menu, "children") for menu in menus),
    ]

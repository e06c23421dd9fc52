"""Checks what a manifest offers and contributes."""

from msgspec.structs import fields

from gateway.config.conditions import check_condition
from gateway.config.extensions.checks import Checker
from gateway.config.extensions.provided import provided_by
from gateway.config.extensions.tables import model_named
from gateway.config.openapi.schemas import validator
from gateway.core.suggestions import suggest
from gateway.core.urls import is_plain_url
from gateway.sdk import Event

_EVENT_KEYS = [field.encode_name for field in fields(Event)]


def check_contributions(checker: Checker) -> None:
    package, report, at, refuse = checker.package, checker.report, checker.at, checker.error
    manifest, contributions = package.manifest, package.manifest.contributions

    links = [link for menu in contributions.navigation for link in menu.items]
    named: list[tuple[str, object, str]] = [(n.model, n, "model") for n in links if n.model]
    named += [(action.target_model, action, "target_model") for action in contributions.actions]
    for name, owner, key in named:
        if model_named(manifest, name) is None:
            hint = suggest(name, [model.key for model in manifest.models])
            refuse(f'the extension has no model "{name}"', hint, owner, key)
    for link in links:
        if not (link.model or (link.url or "").startswith(("/", "https://"))):
            refuse("this link leads nowhere", "give it a `model`, or a path as `url`", link)

    for model in manifest.models:
        own = (a for a in contributions.actions if model_named(manifest, a.target_model) is model)
        checker.unique(own, "key")
    for action in contributions.actions:
        checker.unique(action.fields, "key")

    for provided in manifest.provides:
        try:
            validator({} if provided.input_schema is None else provided.input_schema)
        except ValueError as error:
            refuse(
                "this is not a JSON Schema", str(error).splitlines()[0], provided, "input_schema"
            )
    for subscription in contributions.subscriptions:
        if subscription.filter:
            check_condition(subscription.filter, _EVENT_KEYS, report, at(subscription, "filter"))

    for provided, target in provided_by(manifest):
        if target.url and not is_plain_url(target.url):
            refuse("this is not a usable URL", "write https://host/path", provided.handler, "url")
        if not target.url and package.runtime.type == "none":
            message = f"there is no runtime to run {target}"
            report.warning(
                "missing-code", message, at(provided), "add `runtime`, or a handler's `url`"
            )
    frames: list[tuple[str, object, str]] = [
        (r.component, r, "component") for r in contributions.routes
    ]
    for name, owner, key in [*frames, *((s.entry, s, "entry") for s in contributions.slots)]:
        if package.component(name) is None:
            hint = "add an .html or .js file of this name under frontend/"
            report.warning("missing-code", f"there is no {name}", at(owner, key), hint)

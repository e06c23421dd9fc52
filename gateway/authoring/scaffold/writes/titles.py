"""What a write's button says. It names the thing that is acted on."""

from gateway.authoring.resources import verbs
from gateway.authoring.resources.endpoints import Endpoint, is_parameter
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import is_plural, label, singular, snake, words
from gateway.authoring.scaffold.writes.bodies import body_of

_LONGEST_SUMMARY = 6
_BY_METHOD = {"GET": "download", "PUT": "set", "PATCH": "update", "DELETE": "delete"}


def verb_and_title(write: Endpoint, resource: Resource | None) -> tuple[str, str]:
    """Return the end of its id, and its label."""
    if resource:
        # A PATCH may merge free JSON into what is there, and so could not remove a member.
        update = resource.update
        merges = update and resource.replace and body_of(update, resource).is_free_form
        roles = {
            resource.create: ("create", "new"),
            update: ("update", "merge into" if merges else "edit"),
            resource.replace: ("replace", "replace" if update and not merges else "edit"),
            resource.delete: ("delete", "delete"),
        }
        if write in roles:
            return roles[write][0], label(f"{roles[write][1]} {resource.thing}")
    last, thing = snake(write.nouns[-1]), _acted_on(write, resource)
    if write.kind == "file":
        one = singular(last) if write.is_keyed else last
        said = last if verbs.says_it_downloads(last) else f"download_{one}"
        return said, label(said if "_" in said else f"{said} {thing}")
    if write.kind != "write":
        return "show", label(f"show {last}")
    summary = words(str(write.operation.raw.get("summary", "")))
    if is_named_by_a_noun(write, resource):
        is_telling = 1 < len(summary) <= _LONGEST_SUMMARY and summary[0] not in words(last)
        return last, label(" ".join(summary) if is_telling else f"run {thing} {last}")
    is_the_resource = resource is not None and write.nouns[-1] in resource.steps[-1:]
    if not is_the_resource and write.method != "DELETE":
        is_whole = "_" in last and not last.startswith("bulk_")
        is_unplural = write.method in ("GET", "POST") and not is_plural(last)
        if verbs.starts_with_a_verb(last) or (is_unplural and write.is_on_record):
            return last, label(last if is_whole else f"{last} {thing}")
        is_plain_post = write.method == "POST" and "201" not in write.operation.responses
        if is_unplural or (is_plain_post and thing and not write.is_on_record):
            return last, label(f"{thing} {last}")
    if is_the_resource and len(summary) in (2, 3):
        return summary[0], label(" ".join(summary))
    one = singular(last) if write.is_keyed or write.method == "POST" else last
    verb = _BY_METHOD.get(write.method) or ("update" if write.is_keyed else "add")
    return snake(verb, one), label(f"{verb} {thing if one == verb else one}")


def is_named_by_a_noun(write: Endpoint, resource: Resource | None) -> bool:
    """Tell whether a POST's name says nothing of what it does, as that of `/admin/statistics`."""
    last = snake(write.nouns[-1])
    if write.method != "POST" or write.kind != "write" or write.is_keyed or write.is_on_record:
        return False
    is_own = resource is not None and write.nouns[-1] in resource.steps[-1:]
    adds = "201" in write.operation.responses or (is_plural(last) and not write.nouns[1:])
    return not (is_own or adds or verbs.starts_with_a_verb(last))


def _acted_on(write: Endpoint, resource: Resource | None) -> str:
    """Return `lease` for `/leases/{id}/renew`, and `leases` for `/leases/renew`."""
    if not write.nouns[1:]:
        return ""
    before = write.steps[: len(write.steps) - write.steps[::-1].index(write.nouns[-1]) - 1]
    noun = snake(write.nouns[-2])
    if resource and write.nouns[-2] in resource.own_nouns[-1:]:
        noun = resource.noun
    return singular(noun) if is_parameter(before[-1]) else noun

"""A write's command, and the button that leads to it or to its form."""

import re

from gateway.authoring.resources import verbs
from gateway.authoring.resources.endpoints import Endpoint, answers_with_a_file
from gateway.authoring.resources.harm import destroys
from gateway.authoring.resources.keys import key_word
from gateway.authoring.resources.members import holds_secret, is_secret, members_of
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import snake, words
from gateway.authoring.scaffold.draft import Draft
from gateway.authoring.scaffold.writes.forms import fields_of, load_source_of, sections_of
from gateway.authoring.scaffold.writes.submission import SubmissionDraft
from gateway.authoring.scaffold.writes.titles import is_named_by_a_noun, verb_and_title
from gateway.authoring.scaffold.yaml_text import Yaml, pruned
from gateway.config.openapi.shapes import ANY
from gateway.core.paths import written

_MAY_CHANGE = "This is a write, and may change data in the service."
_UNSEEN = "The form could not load what is there now. What you left empty may be erased."


def add_command(submission: SubmissionDraft, draft: Draft, *, needs_form: bool) -> Yaml:
    """Return its button."""
    write, resource = submission.write, submission.resource
    verb, title = verb_and_title(write, resource)
    area, opens = draft.area_of(resource or write), _new_records_page(submission, draft)
    command = pruned(
        id=_claim_id(write, resource, verb, draft),
        capabilities=draft.needs(area, "view" if write.kind == "file" else "edit"),
        operation={"operation_id": write.name},
        input=_input(submission),
        edit="put" if submission.read and write.method == "POST" else None,
        output={"fields": {"id": opens[1]}} if opens else _output(write, resource),
        idempotency={"ttl": "1h"} if write.method == "POST" and write.kind != "file" else None,
    )
    if shown := _shown_once(submission):
        # A result that is kept for a repeated request would keep the secret in the database.
        command = pruned(**command | {"output": shown, "idempotency": None})
        opens = None
    draft.add(area, "commands", command)
    button: Yaml = {"id": verb, "label": title}
    if submission.members or submission.asked or needs_form:
        is_action = verb not in ("create", "update", "replace") and write.kind != "file"
        form = pruned(
            id=draft.claim("forms", f"{command['id'].removeprefix(draft.prefix)}_form"),
            title=title,
            capabilities=command["capabilities"],
            submit_command=command["id"],
            load_source=load_source_of(submission),
            success_route=opens and opens[0],
            success_message=_success_message(submission, title, is_action=is_action),
            actions=_careful_submit(submission, title, command["id"]),
        )
        draft.forms[write] = form | {"sections": sections_of(fields_of(submission, draft))}
        draft.add(area, "forms", draft.forms[write])
        button |= {"type": "form", "form_id": form["id"]}
    else:
        button |= pruned(
            type="confirm" if write.kind == "write" else "command",
            command_id=command["id"],
            confirmation=_question(write, title) if is_named_by_a_noun(write, resource) else None,
        )
    style = "danger" if destroys(write) else "primary" if submission.is_create else None
    return button | pruned(style=style)


def _question(write: Endpoint, title: str) -> Yaml:
    """Say what a write does where its name does not, in the spec's own words if it has any."""
    texts = (write.operation.raw.get(key) for key in ("description", "summary"))
    said = next((" ".join(t.split()) for t in texts if isinstance(t, str) and t.strip()), "")
    first = re.sub(r"[{}]", "", re.split(r"(?<=[.!?]) ", said)[0][:200]).rstrip(".")
    return {"title": f"{title}?", "message": f"{first}. {_MAY_CHANGE}" if first else _MAY_CHANGE}


def _success_message(submission: SubmissionDraft, title: str, *, is_action: bool) -> str | None:
    if _shown_once(submission):
        return "Created. Copy the secret now, since it is not shown again."
    if trial := submission.trial_switch:
        return f'{title}: sent. While "{trial.label}" is on, nothing is changed.'
    return f"{title}: done" if is_action else None


def _shown_once(submission: SubmissionDraft) -> Yaml | None:
    """Return the output that shows a new token, or another secret that the service has made."""
    write, resource = submission.write, submission.resource
    if not (resource and submission.is_create and submission.members) or write.is_list:
        return None
    entered = {member.name for member in submission.members}
    made = [m for m in members_of(write.item) if m.kind == "scalar" and m.name not in entered]
    if is_secret(resource.thing, ANY):
        shown = [m for m in made if "string" in m.shape.types and not m.shape.keyword("format")]
    else:
        shown = [m for m in made if m.is_secret and "password" not in words(m.name)]
    paths = {snake(m.name): written((*write.record_path, *m.path)) for m in shown}
    return {"fields": paths} if paths else None


def _claim_id(write: Endpoint, resource: Resource | None, verb: str, draft: Draft) -> str:
    stem = draft.name_of(resource) if resource else snake(*write.nouns[:-1] or write.nouns)
    by_key = [snake(verb, "by", key_word(name)) for name in write.operation.path_names[-1:]]
    is_deep = write.nouns[1:] and snake(write.nouns[-2]) not in stem
    by_noun = [snake(write.nouns[-2], verb)] if is_deep else []
    endings = (verb, *by_noun, *by_key, snake(write.method, verb))
    return draft.claim("commands", *(f"{stem}.{ending}" for ending in endings))


def _careful_submit(submission: SubmissionDraft, title: str, command: str) -> list[Yaml]:
    """Return a button that asks first, for a form that deletes or replaces what it hides."""
    write, resource = submission.write, submission.resource
    is_whole_edit = submission.is_edit and write.method != "PATCH"
    is_whole = is_whole_edit or (submission.is_create and write.method == "PUT")
    if is_named_by_a_noun(write, resource):
        question = _question(write, title)
    elif is_whole and submission.members and not submission.read:
        question = {"title": f"{title}?", "message": _UNSEEN}
    elif destroys(write):
        question = {"title": f"{title}?", "message": "Are you sure?"}
    else:
        return []
    button = {"id": "submit", "label": title, "type": "command", "command_id": command}
    return [
        button | {"style": "danger" if destroys(write) else "primary", "confirmation": question}
    ]


def _input(submission: SubmissionDraft) -> Yaml:
    operation, members = submission.write.operation, submission.members
    known = zip(operation.path_names, submission.known, strict=False)
    given = {("path", parameter): f"route.{name}" for parameter, name in known}
    given |= {at: f"input.{member.name}" for at, member in submission.asked.items()}
    input = pruned(
        path_params={name: value for (at, name), value in given.items() if at == "path"},
        query_params={name: value for (at, name), value in given.items() if at == "query"},
    )
    key = {submission.key.written_path: "route.id"} if submission.key else {}
    if members and not members[0].path:
        return input | {"body_template": f"input.{members[0].name}"}
    if any(member.is_renamed for member in members):
        projection = {member.written_path: f"input.{member.name}" for member in members}
    elif operation.body and (submission.asked or key):
        projection = {member.path[0]: f"input.{member.path[0]}" for member in members}
    else:
        return input  # the form's values are the body
    return input | {"field_projection": key | projection}


def _output(write: Endpoint, resource: Resource | None) -> Yaml | None:
    """What an action answers is shown, unless that is the record or holds a secret."""
    answer = write.operation.answer
    if answers_with_a_file(write):
        is_asked_for = write.kind == "file" or verbs.says_it_downloads(write.tail)
        return {"type": "file"} if is_asked_for else None
    is_action = not resource or write in (*resource.actions, *resource.collection_actions)
    is_record = resource and not write.is_list and resource.has_record(write.item)
    is_told = answer.types and write.method in ("GET", "POST") and is_action and not is_record
    is_told = is_told or write.kind != "write"
    is_safe = not (holds_secret(answer) or is_secret(write.tail, answer))
    return {"type": "full"} if is_told and is_safe else None


def _new_records_page(submission: SubmissionDraft, draft: Draft) -> tuple[str, str] | None:
    """Return where to go after creating a record, and where the answer holds its key."""
    write, resource = submission.write, submission.resource
    if not (resource and resource.read and submission.is_create and submission.members):
        return None
    route = draft.record_routes.get(resource.read.operation.route)
    key = resource.key_in(write.item) if write.item.members and not write.is_list else None
    return (route, written((*write.record_path, *key.path))) if route and key else None

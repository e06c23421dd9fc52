"""The form of a write."""

from dataclasses import replace

from gateway.authoring.resources.keys import TITLES
from gateway.authoring.resources.members import SchemaMember
from gateway.authoring.scaffold.draft import Draft
from gateway.authoring.scaffold.pages.inputs import data_source_of
from gateway.authoring.scaffold.pages.records import common_root
from gateway.authoring.scaffold.writes.bodies import is_a_file
from gateway.authoring.scaffold.writes.fields import Fields, is_long
from gateway.authoring.scaffold.writes.submission import SubmissionDraft
from gateway.authoring.scaffold.yaml_text import Yaml
from gateway.core.paths import written

_MOST_OPEN_FIELDS = 14
_ONLY_TRIED = {
    "help_text": "While this is on, nothing is changed. Switch it off to make the change."
}
_UNREAD = "The service does not show it. Left empty, it may be erased."


def fields_of(submission: SubmissionDraft, draft: Draft) -> list[Yaml]:
    maker = Fields(draft, submission.resource)
    asked = [maker.of(member, has_default=member.required) for member in submission.asked.values()]
    fields = asked + [_field(submission, m, maker) for m in _in_order(submission.members)]
    trial = submission.trial_switch
    return [f | _ONLY_TRIED if trial and f["field"] == trial.name else f for f in fields]


def _in_order(members: list[SchemaMember]) -> list[SchemaMember]:
    """Where a spec has only sorted them by name, a record's name and its text come first."""
    names = [member.path[:1] for member in members]
    if len(members) <= _MOST_OPEN_FIELDS // 2 or names != sorted(names):
        return members
    return sorted(members, key=lambda m: (m.name not in TITLES, m.is_inner or not is_long(m)))


def _field(submission: SubmissionDraft, member: SchemaMember, maker: Fields) -> Yaml:
    write, is_unread = submission.write, submission.is_unread(member)
    # In a patch without its record, a default would overwrite what the user cannot see.
    is_partial = write.method == "PATCH" and not submission.read
    field = maker.of(member, has_default=not (is_partial or is_unread))
    if write.operation.takes_file(member.path) or is_a_file(write):
        kept = {k: v for k, v in field.items() if k in ("required", "help_text", "depends_on")}
        return {"field": member.name, "label": member.label, "type": "file"} | kept
    return field | ({"help_text": _UNREAD} if is_unread and not member.required else {})


def sections_of(fields: list[Yaml]) -> list[Yaml]:
    """A long form folds away those of its later fields that may stay empty."""
    choosers = {field["depends_on"]["field"] for field in fields if "depends_on" in field}
    later = fields[_MOST_OPEN_FIELDS // 2 :] if len(fields) > _MOST_OPEN_FIELDS else []
    later = [f for f in later if not f.get("required") and f["field"] not in choosers]
    sections: list[Yaml] = [
        {"id": "main", "title": "Details", "fields": [f for f in fields if f not in later]},
        {"id": "more", "title": "More", "collapsed": True, "fields": later},
    ]
    return [section for section in sections if section["fields"]]


def load_source_of(submission: SubmissionDraft) -> Yaml | None:
    if (read := submission.read) is None:
        return None
    members, sources = submission.members, submission.sources
    loaded = [replace(m, path=sources[m.path]) for m in members if m.path in sources]
    root = common_root(read.record_path, loaded)
    paths = {member.name: written(member.path[len(root) :]) for member in loaded}
    paths |= {member.name: "= null" for member in members if submission.is_unread(member)}
    field_map = {name: path for name, path in paths.items() if name != path}
    return data_source_of(read, submission.known, field_map, items_path=root)

"""Who may see an instance, and who may act on it now.

An access rule says what it takes, not who has it, so a change of policy rewrites no instance.
The same rules decide a single read and are stored as keys, by which lists are found in an index.
"""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from gateway.config.compiled import Step, Transition, Workflow
from gateway.config.permissions import Needs
from gateway.core import json
from gateway.core.paths import pick
from gateway.request.context import RequestContext
from gateway.workflows.instance import Instance
from gateway.workflows.run import Run

Purpose = Literal["see", "act"]

_ANYBODY = ""
#: In place of a permission: a local account must hold some. An issuer's users need no role to be
#: named, as an outside approver has none. No definition can spell it.
_SOME_PERMISSION = " some"


class AccessRule(Struct, frozen=True):
    permissions: tuple[str, ...]
    #: `role:name`, `user:name`, or empty for anybody with the permissions.
    holder: str
    #: The subjects that may not pass, whatever they hold.
    barred: tuple[str, ...] = ()

    def admits(self, context: RequestContext) -> bool:
        is_holder = self.holder in holders(context) and context.user.subject not in self.barred
        return is_holder and _holds(context, self.permissions)

    @property
    def permission_set(self) -> str:
        return json.digest(self.permissions)[:32]


def _holds(context: RequestContext, permissions: Iterable[str]) -> bool:
    access = context.access
    has_some = bool(access.patterns) or context.user.account is None
    return all(has_some if p == _SOME_PERMISSION else access.holds(p) for p in permissions)


def key(purpose: Purpose, tenant: str, permission_set: str, holder: str) -> str:
    return json.digest([purpose, tenant, permission_set, holder])[:32]


def keys_of(
    context: RequestContext, purpose: Purpose, permission_sets: Iterable[tuple[str, list[str]]]
) -> list[str]:
    held = [permission_set for permission_set, needed in permission_sets if _holds(context, needed)]
    return [
        key(purpose, context.user.tenant, permission_set, h)
        for h in holders(context)
        for permission_set in held
    ]


def holders(context: RequestContext) -> list[str]:
    user = context.user
    roles = context.snapshot.policy.expand(user.roles, user.tenant)
    names = filter(None, [user.subject, user.email])
    return [_ANYBODY, *(f"role:{role}" for role in roles), *dict.fromkeys(map(_user, names))]


def _user(name: str) -> str:
    return f"user:{name.lower() if '@' in name else name}"


def to_step(
    instance: Instance, workflow: Workflow, step: Step, guard: Needs | None = None
) -> AccessRule:
    holder = _ANYBODY
    if assignee := step.source.assignee:
        name = assignee.value
        if step.assignee_path is not None:
            name = json.as_text(pick(instance.state, step.assignee_path, None))
        holder = _user(name) if assignee.type == "user" else f"role:{name}"
    permissions = workflow.to_act(step).permissions + (guard.permissions if guard else ())
    if holder.startswith("user:") and workflow.needs.permissions and not permissions:
        permissions = (_SOME_PERMISSION,)  # so that being named does not outlast all of one's roles
    barred = [instance.starter] * step.source.exclude_starter
    barred += (each for id in step.source.exclude_actors_of for each in instance.actors.get(id, ()))
    return AccessRule(permissions, holder, tuple(barred))


def to_see(instance: Instance, workflow: Workflow) -> set[AccessRule]:
    rules = (to_step(instance, workflow, step) for step in workflow.steps.values() if step.choices)
    return {replace(rule, barred=()) for rule in rules} | {of_starter(instance.starter)}


def may_see(run: Run, context: RequestContext) -> bool:
    return any(rule.admits(context) for rule in to_see(run.instance, run.workflow))


def of_starter(subject: str) -> AccessRule:
    return AccessRule((), _user(subject))


def to_recover(instance: Instance, workflow: Workflow) -> AccessRule | None:
    """A failed step goes to those who could decide on it. If nobody has, it is the starter's."""
    if not instance.is_stuck or instance.decided_at is None:
        return None
    if step := workflow.steps.get(instance.decided_at):
        return to_step(instance, workflow, step)
    return AccessRule(workflow.needs.permissions, _user(instance.starter))


def recoveries(instance: Instance, workflow: Workflow, context: RequestContext) -> list[str]:
    """A starter can give up what has surely failed. What may have gone through takes a decider."""
    if (rule := to_recover(instance, workflow)) and rule.admits(context):
        return ["retry", "give_up"]
    is_starters = context.user.subject == instance.starter and not instance.doubts
    return ["give_up"] if instance.is_stuck and is_starters else []


def awaited(instance: Instance, workflow: Workflow) -> set[AccessRule]:
    """Return the rules for those in whose inbox it is."""
    recovering = filter(None, [to_recover(instance, workflow)])
    return {*recovering, *(rule for _, rule in to_act(instance, workflow))}


def to_act(instance: Instance, workflow: Workflow) -> list[tuple[Transition, AccessRule]]:
    step = workflow.steps[instance.step_id]
    choices = step.choices if instance.status == "active" else ()
    approvers = tuple(each.caller.subject for each in instance.approvals if instance.held)
    rules = ((choice, to_step(instance, workflow, step, choice.guard)) for choice in choices)
    return [(choice, replace(rule, barred=rule.barred + approvers)) for choice, rule in rules]

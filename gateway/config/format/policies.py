"""`policies/*.yaml`: what each role may do."""

from typing import Annotated

from msgspec import Meta

from gateway.config.format.base import Count, Entry

Pattern = Annotated[
    str,
    Meta(
        pattern=r"^([^\s*,]+\*?|\*)$",
        extra={"hint": 'write one permission, a prefix such as "orders:*", or "*"'},
    ),
]


class RoleDef(Entry, frozen=True, kw_only=True):
    """A role in full. A plain list is short for its `capabilities`."""

    capabilities: tuple[Pattern, ...] = ()
    """The permissions that it holds. A trailing `*` matches the rest."""
    inherits: tuple[str, ...] = ()
    """Roles whose permissions it holds as well."""
    groups: tuple[str, ...] = ()
    """Whoever has one of these names in the roles claim holds the role."""
    description: str | None = None
    """What the role is for."""


class TenantDef(Entry, frozen=True, kw_only=True):
    """What differs in one tenant."""

    partitions: tuple[str, ...] = ()
    """The values that its users may send as `X-Partition-Id`."""
    roles: dict[str, tuple[Pattern, ...] | RoleDef] = {}
    """Extra permissions, in this tenant only."""


Thing = Annotated[
    str,
    Meta(
        pattern=r"^[a-z_ ]+ \S.*$",
        extra={"hint": 'write a kind and an id, such as "column orders.list/total"'},
    ),
]


class AssertionDef(Entry, frozen=True, kw_only=True):
    """A rule of the business that the roles must keep, or the commit is not served."""

    name: str
    """The rule in words."""
    only: tuple[str, ...] | None = None
    """The roles that may reach what is under `reach`. `[]` is nobody."""
    reach: tuple[Thing, ...] = ()
    """Kinds and ids as `gateway plan` names them. A trailing `*` matches the rest of an id."""
    never_together: tuple[Thing, ...] = ()
    """What no role may reach all of."""
    require_approval: tuple[Thing, ...] = ()
    """Commands that must have an `approval`, and no other way to their operation."""
    count: Count | None = None
    """With `require_approval`, the fewest approvers."""
    when: str | None = None
    """With `require_approval`, the only `when` that they may have."""


class NotificationDef(Entry, frozen=True, kw_only=True):
    """Tells people of an event, with a title and a link."""

    on: str
    """The events' key, in which `*` matches anything, such as `workflow.*.waiting`."""
    to: str
    """An Apprise URL. Write `${NAME}` for what is secret in it."""
    tenants: tuple[str, ...] = ()
    """The tenants whose events count. Without it, all do."""


class PolicyFile(Entry, frozen=True, kw_only=True):
    """Roles and tenants. They may be spread over several files."""

    roles: dict[str, tuple[Pattern, ...] | RoleDef] = {}
    """Each role by the name that tokens carry."""
    tenants: dict[str, TenantDef] = {}
    """Each tenant by its id."""
    assertions: tuple[AssertionDef, ...] = ()
    """What must hold in every tenant."""
    notifications: tuple[NotificationDef, ...] = ()
    """Who is told of which events."""

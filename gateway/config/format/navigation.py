"""A domain's entry in the menu."""

from gateway.config.format.base import Entry, Id, Permissions, RuleIds
from gateway.config.format.operations import InputDef, OperationDef
from gateway.core.texts import Text


class BadgeDef(OperationDef, frozen=True, kw_only=True):
    """A count beside a navigation item. It is left out when the backend fails."""

    field: str
    """The path of the count in the answer. A list counts as its length."""
    input: InputDef | None = None
    rules: RuleIds = None
    style: str | None = None
    """Free text for the frontend, such as `warning`."""


class NavigationItemDef(Entry, frozen=True, kw_only=True):
    """A link to a page or form. It is shown only to users who may open that."""

    label: Text
    """The link's text."""
    route: str
    """The frontend's path."""
    page_id: Id
    """A page or a form."""
    icon: str | None = None
    """A Material icon's name."""
    capabilities: Permissions = ()
    order: int = 0
    """Lower comes first."""
    badge: BadgeDef | None = None


class NavigationDef(Entry, frozen=True, kw_only=True):
    """The domain's entry in the menu."""

    label: Text
    """The entry's text."""
    icon: str | None = None
    """A Material icon's name."""
    order: int = 0
    """Lower comes first."""
    group: Text | None = None
    """A heading that several domains can share."""
    capabilities: Permissions = ()
    children: tuple[NavigationItemDef, ...] = ()
    """Its links."""

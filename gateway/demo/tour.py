"""Who the demo's users are, and what it suggests trying as them."""

from collections.abc import Mapping
from typing import NamedTuple

TENANT = "acme-corp"


class Persona(NamedTuple):
    name: str
    roles: tuple[str, ...]
    admin: bool = False


PERSONAS = (
    Persona("alice", ("order_manager", "crm_seller", "chat_member")),
    Persona("bob", ("order_clerk",)),
    Persona("carol", ("order_approver",)),
    Persona("root", ("admin",), admin=True),
)

_DEAL = "00000000-0000-4000-8000-000000000001"
_STEPS = (
    ("Each role gets its own menu", "alice", "/ui/navigation", None),
    ("", "bob", "/ui/navigation", None),
    ("A page, and its rows", "alice", "/ui/pages/orders.list", None),
    ("", "alice", "/ui/pages/orders.list/data?status=pending&page_size=3", None),
    ("Search across services", "alice", "/ui/search?q=oak", None),
    (
        "Cancel an order",
        "alice",
        "/ui/commands/orders.cancel",
        '{"route_params": {"id": "ord-123"}, "input": {"reason": "Changed plans"}}',
    ),
    (
        "Bob asks for an approval",
        "bob",
        "/ui/workflows/orders.approval/start",
        '{"order_id": "ord-789"}',
    ),
    ("It waits in Carol's inbox", "carol", "/ui/workflows?assigned=me", None),
    (
        "She approves the newest",
        "carol",
        "/ui/workflows/'\"$NEWEST\"'/advance",
        '{"event": "approved"}',
    ),
    ("Create a workspace", "root", "/api/admin/workspaces", '{"key": "acme-corp", "name": "Acme"}'),
    (
        "Install a preset of three extensions",
        "root",
        "/api/admin/workspaces/acme-corp/extensions",
        '{"extensionKey": "sales_suite", "version": "1.0.0"}',
    ),
    (
        "Alice adds a deal to the CRM",
        "alice",
        "/api/workspaces/acme-corp/data/crm/deals",
        f'{{"id": "{_DEAL}", "title": "Oak desks", "amount": 50000}}',
    ),
    (
        "She closes it",
        "alice",
        f"/api/workspaces/acme-corp/data/crm/deals/{_DEAL}/actions/close",
        "{}",
    ),
    (
        "The chat extension has heard",
        "alice",
        "/api/workspaces/acme-corp/data/chat/messages?channel=deals",
        None,
    ),
    (
        "Edit a file under {directory}/definitions, then see what loaded",
        "root",
        "/api/admin/config",
        None,
    ),
)


def tour(url: str, directory: str, tokens: Mapping[str, str]) -> str:
    lines = [f"\nThe gateway is at {url}. Paste these into another terminal:\n"]
    for persona in PERSONAS:
        lines += [f"# {', '.join(persona.roles)}", f"{persona.name.upper()}={tokens[persona.name]}"]
    for caption, name, path, body in _STEPS:
        if caption:
            lines.append(f"\n# {caption.format(directory=directory)}")
        if "$NEWEST" in path:
            inbox = f"curl -s -H \"Authorization: Bearer $CAROL\" '{url}/ui/workflows?assigned=me'"
            lines.append(f"NEWEST=$({inbox} | cut -d'\"' -f6)")
        curl = f"curl -s -H \"Authorization: Bearer ${name.upper()}\" '{url}{path}'"
        lines.append(f"{curl} -H 'Content-Type: application/json' -d '{body}'" if body else curl)
    return "\n".join([*lines, "\nCtrl+C stops it.\n"])

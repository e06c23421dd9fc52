"""Who the demo's users are, and what it suggests trying as them."""

from collections.abc import Mapping

_ALICE = ("order_manager", "bookkeeper", "crm_seller", "chat_member")
_NORDIC = {"countries": ["NO", "SE"]}
#: A name, what it is for, its roles in each workspace, whether it is an administrator, and claims.
PERSONAS = (
    (
        "alice",
        "Edits, refunds and exports orders",
        {"acme-corp": _ALICE, "globex": _ALICE[:1]},
        False,
    ),
    ("bob", "Takes orders and asks for approval", {"acme-corp": ("order_clerk",)}, False),
    ("carol", "Approves orders and large refunds", {"acme-corp": ("order_approver",)}, False),
    ("dave", "Keeps the stock, also from spreadsheets", {"acme-corp": ("stock_keeper",)}, False),
    ("erin", "Sees Nordic customers only", {"acme-corp": ("regional_agent",)}, False, _NORDIC),
    ("frank", "Approves large imports", {"acme-corp": ("stock_controller",)}, False),
    ("root", "Administers everything", {"acme-corp": ("admin",), "globex": ("admin",)}, True),
)

_DEAL = "00000000-0000-4000-8000-000000000001"
_STEPS = (
    ("Each role gets its own menu", "alice", "/ui/navigation", None),
    ("", "bob", "/ui/navigation", None),
    ("A page, and its rows", "alice", "/ui/pages/orders.list", None),
    ("", "alice", "/ui/pages/orders.list/data?status=pending&page_size=3", None),
    ("Erin gets only her countries' customers", "erin", "/ui/pages/customers.list/data", None),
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
        "A moment later, the chat extension has heard",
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


def welcome(url: str, directory: str) -> str:
    return f"""
Things to try:
  Bob refunds over 500 on an order, and Carol approves it.
  Dave exports the stock, changes some costs, imports the file and undoes it.
  Anybody saves a view of a table, or switches to German in their account's menu.
  Edit a file under {directory}/definitions, and the page follows.

Open {url}/shell/ and pick a persona. Ctrl+C stops it, and --tour lists requests for the API."""


def tour(url: str, directory: str, tokens: Mapping[str, str]) -> str:
    lines = ["\nTo try the API, paste these into another terminal:\n"]
    for name, summary, *_ in PERSONAS:
        lines += [f"# {summary}", f"{name.upper()}={tokens[name]}"]
    for caption, name, path, body in _STEPS:
        if caption:
            lines.append(f"\n# {caption.format(directory=directory)}")
        if "$NEWEST" in path:
            inbox = f"curl -s -H \"Authorization: Bearer $CAROL\" '{url}/ui/workflows?assigned=me'"
            lines.append(f"NEWEST=$({inbox} | cut -d'\"' -f6)")
        curl = f"curl -s -H \"Authorization: Bearer ${name.upper()}\" '{url}{path}'"
        lines.append(f"{curl} -H 'Content-Type: application/json' -d '{body}'" if body else curl)
    return "\n".join([*lines, f"\nOpen {url}/shell/ and pick a persona. Ctrl+C stops it.\n"])

"""Random configurations, and what their users are really served."""

import json

from hypothesis import strategies as st

from tests.support.process import body

NEEDS = st.lists(st.sampled_from(["p:a", "p:b", "q:a"]), max_size=1)
PATTERNS = st.lists(st.sampled_from(["p:a", "p:b", "q:a", "p:*"]), max_size=2)
ROLES = ["junior", "senior"]


@st.composite
def configurations(draw):
    def field(name):
        return {"field": name, "label": "L"} | dict(zip(["visibility"], draw(NEEDS), strict=False))

    columns = [
        {"field": n, "label": "L", "visible": [*draw(NEEDS), "always"][0]} for n in ("name", "cost")
    ]
    section = {
        "id": "s",
        "title": "S",
        "capabilities": draw(NEEDS),
        "fields": [field("name"), field("note")],
    }
    page = {"id": "p", "title": "P", "route": "/", "layout": "table", "capabilities": draw(NEEDS)}
    steps = [{"id": "end", "name": "E", "type": "terminal"}]
    domain = {
        "domain": "shop",
        "version": "1",
        "pages": [
            page | {"table": {"data_source": {"operation_id": "allThings"}, "columns": columns}}
        ],
        "forms": [{"id": "f", "title": "F", "capabilities": draw(NEEDS), "sections": [section]}],
        "commands": [
            {"id": "c", "capabilities": draw(NEEDS), "operation": {"operation_id": "findThings"}}
        ],
        "workflows": [
            {
                "id": "w",
                "name": "W",
                "capabilities": draw(NEEDS),
                "initial_step": "end",
                "steps": steps,
            }
        ],
    }
    senior = {"capabilities": draw(PATTERNS), "inherits": ["junior"] * draw(st.booleans())}
    policy = {
        "roles": {"junior": draw(PATTERNS), "senior": senior},
        "tenants": {"special": {"roles": {"junior": draw(PATTERNS)}}},
    }
    return {"definitions/shop.yaml": json.dumps(domain), "policies/roles.yaml": json.dumps(policy)}


def served(user):
    """What a user can really reach, found by asking for it."""
    found = set()
    if (rows := user.get("/ui/pages/p/data")).status_code != 403:
        found |= {
            ("page", "p"),
            *(("column", f"p/{name}") for name in body(rows)["items"][0] if name != "id"),
        }
    if (form := user.get("/ui/forms/f")).status_code != 403:
        found |= {
            ("form", "f"),
            *(("field", f"f/{f['id']}") for s in body(form)["sections"] for f in s["fields"]),
        }
    if user.command("c").status_code != 403:
        found.add(("command", "c"))
    if user.post("/ui/workflows/w/start", {}).status_code != 403:
        found.add(("workflow", "w"))
    return found

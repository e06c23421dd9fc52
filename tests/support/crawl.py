"""Follows the menu, and every link and button that leads to a page, by the API as the shell does."""

from dataclasses import dataclass, field
from urllib.parse import quote

from gateway.config.openapi.operation import PLACEHOLDER
from tests.support.process import body
from tests.support.reach import pattern


@dataclass
class Visit:
    page: dict
    params: dict
    #: The gateway's answer for the page and for each block, by endpoint.
    answers: dict = field(default_factory=dict)

    @property
    def url(self):
        return PLACEHOLDER.sub(lambda m: quote(str(self.params[m[1]]), safe=""), self.page["route"])

    @property
    def failures(self):
        return {at: answer.text for at, answer in self.answers.items() if answer.status_code != 200}

    @property
    def blanks(self):
        """The endpoints that gave no rows, or a record without a value."""
        found = {at: answer.json() for at, answer in self.answers.items() if answer.is_success}
        rows = {at: d["items"] if "pagination" in d else [d] for at, d in found.items()}
        return [at for at, each in rows.items() if all(v is None for r in each for v in r.values())]


def crawl(user, answer, preferred=()):
    """Visit each page once, by id. `answer(route, field)` fills in a form that asks where to go.

    Of a table's rows it follows one whose id is `preferred`, or else the first.
    """
    routes = {pattern(r["route"]): r for r in body(user.get("/ui/routes"))["items"]}
    menus = body(user.get("/ui/navigation"))["items"]
    waiting = [(link["route"], {}) for menu in menus for link in menu["children"]]
    visits, forms = {}, set()

    def ways(actions, params):
        for action in actions or ():
            if action["type"] == "navigate":
                yield action["navigate_to"], params
            elif action["type"] == "form":
                yield from through(action["form_id"], params)

    def through(id, params):
        if id.endswith((".list_form", ".detail_form")) and id not in forms:
            forms.add(id)
            form = body(user.get(f"/ui/forms/{id}"))
            route = form["actions"][0]["navigate_to"]
            fields = (each for section in form["sections"] for each in section["fields"])
            typed = {each["id"]: answer(route, each) for each in fields}
            yield from [(route, params | typed)] if None not in typed.values() else []

    for route, values in waiting:
        target = routes[pattern(route)]
        if target["kind"] == "form":
            waiting += through(target["id"], {})
        if target["kind"] == "form" or target["id"] in visits:
            continue
        page = body(user.get(f"/ui/pages/{target['id']}"))
        given = [values[name] for name in PLACEHOLDER.findall(route)]
        params = dict(zip(PLACEHOLDER.findall(page["route"]), given, strict=True))
        is_by_id = (
            page.get("loads_by_id", True) if page.get("data_endpoint") else page.get("blocks")
        )
        params = ({"id": given[-1]} if given and is_by_id else {}) | params
        visits[page["id"]] = visit = Visit(page, params)
        for part in (page, *page.get("blocks", ())):
            table = part.get("table")
            if endpoint := (table or part).get("data_endpoint"):
                size = {"page_size": 100} if table and preferred else {}
                visit.answers[endpoint] = got = user.request("GET", endpoint, params=params | size)
                rows = got.json()["items"] if table and got.is_success else []
                for row in sorted(rows, key=lambda row: row.get("id") not in preferred)[:1]:
                    links = (c["link"]["route"] for c in table["columns"][:1] if c.get("link"))
                    waiting += [(link, params | row) for link in links]
            waiting += ways(part.get("actions"), params)
    return visits

"""The configuration in tests/shell/gallery.yaml, with rows that try to be markup."""

from decimal import Decimal

from tests.support.files import ROOT

BIG = 2**53 + 1
MARKUP = '<img src=x onerror="window.ran=1"><b>bold</b>'
DOT = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 2 2' width='28'%3E%3Ccircle cx='1' cy='1' r='1' fill='teal'/%3E%3C/svg%3E"
THINGS = [
    {
        "id": BIG,
        "name": MARKUP,
        "price": Decimal("19.90"),
        "size": "s",
        "site": "javascript:window.ran=1",
        "picture": "javascript:1",
    },
    {
        "id": 2,
        "name": "Oak desk",
        "price": Decimal("1234567890123456789.05"),
        "size": "m",
        "site": "https://example.test/",
        "picture": DOT,
    },
    {"id": 3, "name": "Pine shelf", "price": 5, "size": "s"},
    {"id": 4, "name": "Retired lamp", "price": 7, "size": "m", "live": False},
]
THINGS = [{"day": "2025-01-31", "done": 40, "live": True} | thing for thing in THINGS]
SPEC = """
openapi: 3.0.0
info: {title: Gallery, version: "1"}
x-any: &any {200: {description: ok}}
paths:
  /things:
    get: {operationId: list, responses: *any}
    post: {operationId: save, requestBody: {content: {application/json: {schema: {type: object}}}}, responses: *any}
  /things/{id}:
    get: {operationId: get, parameters: [{name: id, in: path, required: true, schema: {type: string}}], responses: *any}
"""


def gallery(url):
    return {
        "definitions/gallery.yaml": (ROOT / "tests/shell/gallery.yaml").read_text(),
        "openapi-specs/gallery.yaml": SPEC,
        "openapi-specs/services.yaml": f"services: {{gallery: {{spec: gallery.yaml, base_url: '{url}'}}}}",
    }


def answer(request):
    if request.method == "POST":
        return {}
    if request.path == "/things/totals":
        return {"price": Decimal("48210.5"), "count": 1284, "done": 72, "day": "2025-03-31"}
    return next((thing for thing in THINGS if request.path == f"/things/{thing['id']}"), THINGS)

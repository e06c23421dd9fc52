"""The shell arrives in few requests, and is kept."""

import re

import pytest

from gateway.shell import files
from gateway.shell.bundle import bundle
from tests.support.files import ROOT
from tests.support.process import body, token


def test_rows_take_four_round_trips_at_first_and_another_page_takes_one(demo, tab):
    alice, asked = tab(demo), []
    alice.page.on("request", lambda request: asked.append(request.url.removeprefix(demo.url)))
    held = []
    alice.page.route(re.compile("/ui/(me|navigation)"), lambda route: held.append(route))

    with alice.page.expect_request("**/ui/outline"):  # which does not wait for /ui/me
        alice.open("/orders", token("order_manager"))
    held.pop().continue_()
    alice.shows("ORD-2024-001")  # while the menu is still held
    held.pop().continue_()
    alice.page.unroute_all()
    alice.page.route("**/ui/outline", lambda _: None)
    alice.main.get_by_role("link", name="ORD-2024-001").click()
    alice.titled("Order ORD-2024-001")

    own = [url.rpartition("/")[2] for url in asked if re.search("/shell/(?!-/(icons|logo))", url)]
    assert sorted(own) == ["main.js", "orders", "styles.css"]
    assert [url for url in asked if re.fullmatch("/ui/(pages|forms)/[^/]+", url)] == []


def test_files_are_compressed_and_kept_for_good_only_under_their_own_version(demo):
    script = re.search(r'src="(.+?)"', demo.http.get("/shell/").text)[1]

    packed, plain = (demo.http.get(script, headers={"accept-encoding": each}) for each in ("gzip", "gzip;q=0"))  # fmt: skip
    other = demo.http.get(re.sub("bundle/[^/]+", "bundle/earlier", script))

    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 3
    assert packed.content == plain.content == other.content
    assert "immutable" in packed.headers["cache-control"]
    assert other.headers["cache-control"] == "no-cache"
    assert 'views/admin/audit.js"] =' not in plain.text


def test_outline_has_the_descriptors_that_the_user_would_be_served_and_no_other(demo):
    viewer = demo.user("order_viewer")

    outline = body(viewer.get("/ui/outline"))

    routes = body(viewer.get("/ui/routes"))
    served = {r["id"]: body(viewer.get(f"/ui/{r['kind']}s/{r['id']}")) for r in routes["items"]}
    assert (outline["routes"], outline["descriptors"]["by_id"]) == (routes, served)
    assert body(demo.user("admin", tenant="").get("/ui/outline"))["routes"] == {"items": []}


@pytest.mark.parametrize(
    ("main", "other", "words"),
    [
        ("export let count = 0;", "", "export let"),
        ('import first from "./a.js";', "", "import first"),
        ('import { a } from "./a.js";', 'import { b } from "./main.js";', "cycle"),
    ],
)
def test_module_that_would_mean_something_else_in_a_bundle_is_refused(main, other, words):
    with pytest.raises(ValueError, match=words):
        bundle({"main.js": main, "a.js": other})


def test_every_icon_that_the_shell_names_is_in_the_pack():
    source = "".join(path.read_text() for path in (ROOT / "gateway/shell/static").rglob("*.js"))
    names = {*re.findall(r'\b(?:icon: |icon\(|item\(|tool\(|empty\()\s*"(\w+)"', source)}

    drawn = {name: files.find(f"/-/icons/{name}.svg", None, None) for name in names | {"no_such"}}

    assert [name for name in names if drawn[name] == drawn["no_such"]] == []

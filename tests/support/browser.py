"""A user's tab on the shell."""

import re

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

PHONE = {"width": 390, "height": 800}
DESKTOP = {"width": 1280, "height": 800}
# Filtered in the page, since all of axe's results take longer to fetch than to find.
_SERIOUS_VIOLATIONS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
  .filter(({ impact }) => ["serious", "critical"].includes(impact))
  .flatMap(({ id, nodes }) => nodes.map(({ html }) => [id, html.slice(0, 200)]))"""
_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_GO = """(url) => {
  history.pushState({ inside: true }, "", url);
  dispatchEvent(new PopStateEvent("popstate"));
}"""

expect.set_options(timeout=15_000)


class Tab:
    def __init__(self, context, gateway):
        self.page, self.url = context.new_page(), gateway.url
        self.errors = []
        #: Chromium itself logs each refused request, so a test names the statuses that it causes.
        self.expected = set()
        self.page.set_default_timeout(15_000)
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.main, self.dialog = self.page.get_by_role("main"), self.page.get_by_role("dialog")

    def unexpected_errors(self):
        allowed = "|".join(f"status of {status} " for status in self.expected) or "^$"
        return [text for text in self.errors if not re.search(allowed, text)]

    def open(self, route="/", token=None):
        if token:
            self.page.add_init_script(
                f"try {{ sessionStorage['gateway.token'] ??= {token!r} }} catch {{}}"
            )
        self.page.goto(f"{self.url}/shell{route}")
        return self

    def go(self, route, token=None):
        """Like `open`, but as a link would, without loading the shell again if it is there."""
        if not self.page.url.startswith(f"{self.url}/shell"):
            return self.open(route, token)
        self.page.evaluate(_GO, f"{self.url}/shell{route}")
        return self

    def as_persona(self, name, route="/"):
        self.open(route).press(name)
        expect(self.page.get_by_role("banner")).to_be_visible()
        return self

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=re.compile(f"^{re.escape(name)}")).click()

    def follow(self, name):
        self.page.get_by_role("navigation", name="Main").get_by_role("link", name=name).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def row(self, text):
        return self.main.get_by_role("row").filter(has_text=text)

    def row_action(self, text, name):
        self.press("Actions for", self.row(text))
        self.press(name, self.row(text))

    def shows(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def titled(self, title):
        expect(self.page.get_by_role("heading", level=1)).to_have_text(title)

    def look(self, scheme, size):
        """Returns after a frame, since only then has the page been told of its new size."""
        self.page.emulate_media(color_scheme=scheme)
        self.page.set_viewport_size(size)
        self.page.evaluate(_FRAME)

    def violations(self):
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE_SCRIPT)
        return [tuple(each) for each in self.page.evaluate(_SERIOUS_VIOLATIONS)]

"""How long a person waits for the example's order list, in Chromium on a slow line."""

import shutil
import statistics
import sys

import httpx
import rig
from ephemeral_port_reserve import reserve
from playwright.sync_api import Browser, Page, sync_playwright

LINE = {"offline": False, "latency": 100, "downloadThroughput": 1.25e6, "uploadThroughput": 1.25e6}
VISITS = 9
_WATCH = """
window.whenShown = (text) => new Promise((resolve) => {
  const look = () => document.querySelector("main")?.textContent.includes(text)
    ? requestAnimationFrame(() => resolve(performance.now()))
    : requestAnimationFrame(look);
  look();
});
window.rowsShown = whenShown("ORD-2024-001");
"""
_MOVE = """async () => {
  const began = performance.now();
  document.querySelector("nav a[href$='/inventory']").click();
  return (await whenShown("Canvas Desk")) - began;
}"""


def visit(page: Page, url: str) -> tuple[float, int]:
    """Return the seconds until the rows are drawn, and the requests that went out by then."""
    page.goto("about:blank")
    page.goto(url, wait_until="commit")
    shown = page.evaluate("rowsShown")
    sent = "(at) => performance.getEntries().filter((e) => e.transferSize && e.startTime < at)"
    page.wait_for_timeout(1000)
    return shown / 1000, len(page.evaluate(sent, shown))


def working_day(browser: Browser, url: str, token: str) -> list[float]:
    with browser.new_context() as context:
        context.add_init_script(f"try {{ localStorage['gateway.token'] = {token!r} }} catch {{}}")
        context.add_init_script(_WATCH)
        network = context.new_cdp_session(page := context.new_page())
        network.send("Network.enable")
        network.send("Network.emulateNetworkConditions", LINE)
        first, later = (visit(page, f"{url}/shell/orders") for _ in range(2))
        return [*first, *later, page.evaluate(_MOVE) / 1000]


def main() -> None:
    chromium = shutil.which("chromium-headless-shell") or rig.program("chromium")
    with sync_playwright() as playwright, rig.scratch() as (directory, database):
        command = [sys.executable, "-m", "gateway", "demo", "--port", port := reserve()]
        variables = {"GATEWAY_DATABASE_URL": database, "GATEWAY_SECRET_KEY": rig.SECRET}
        with rig.serving(command, port, directory, rig.SERVER_CORE, **variables) as (url, _):
            persona = httpx.post(f"{url}/api/auth/persona", json={"name": "alice"}, trust_env=False)
            browser = playwright.chromium.launch(executable_path=chromium)
            days = [working_day(browser, url, persona.json()["token"]) for _ in range(VISITS)]
    first, many, later, few, move = map(statistics.median, zip(*days, strict=True))
    print(f"A first visit: {first:.2f} s, {many} requests (goal 1.0 s)")
    print(f"A later visit: {later:.2f} s, {few} requests (goal 0.6 s)")
    print(f"Moving to another list: {move:.2f} s")


if __name__ == "__main__":
    main()

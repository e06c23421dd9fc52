// The frame around every view, and what keeps it current.
/** @import {Diagnostic} from "../lib/shapes.js" */
import { api } from "../lib/api.js";
import { followChanges } from "../lib/changes.js";
import { byId, fill, h, icon, latestOnly, repeat } from "../lib/dom.js";
import { keepingFocus } from "../lib/focus.js";
import { reloadLook, setTitle } from "../lib/look.js";
import { loadMenus, loadOutline } from "../lib/outline.js";
import { notePlace, returnToPlace } from "../lib/places.js";
import { currentPath, followLink } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { openForm } from "../widgets/actions.js";
import { diagnosticList } from "../widgets/diagnostics.js";
import { closeDialogs } from "../widgets/dialog.js";
import { resumeDrafts } from "../widgets/drafts.js";
import { fillKeepingFrames } from "../widgets/frame.js";
import { failed, loading } from "../widgets/states.js";
import { toastError } from "../widgets/toast.js";
import { accountMenu, workspaceSwitcher } from "./account.js";
import { stageBanner } from "./brand.js";
import { previewNotice } from "./preview.js";
import { resolve } from "./routes.js";
import { openSearch } from "./search.js";
import { listenForShortcuts } from "./shortcuts.js";
import { sidebarLinks } from "./sidebar.js";

const ADMISSION_EVERY = 3000;

/**
 * @param {AbortSignal} signal It ends when the user signs out or changes workspace.
 * @param {Promise<unknown>} methods Resolves once the ways to sign in are known.
 */
export async function openApplication(signal, methods) {
  [session.me] = await Promise.all([api.get("/ui/me", {}, signal), loadOutline(signal), methods]);
  [session.menus, session.waiting, session.decided] = [[], "", []];
  let interrupted = resumeDrafts();
  const isMember = session.me.tenant_id !== null;
  let seen = session.current;

  const [main, links, overlay] = [
    h("main", { id: "main", tabindex: -1 }),
    h("nav", { "aria-label": t("Main") }),
    h("div"),
  ];
  const [head, stage, fresh] = [h("div"), h("div"), latestOnly()];
  const drawBrand = () => (fill(head, workspaceSwitcher()), fill(stage, stageBanner()));
  /** The page that is shown, and its query, as of the last change that the user has made on it. */
  let shown = { path: "", search: "" };
  let isReturning = false;

  /**
   * @param {boolean} quietly Whether the view stays, with its focus, until the new one is ready.
   * @param {(main: HTMLElement, content: HTMLElement) => unknown} place
   * @returns {Promise<void>}
   */
  async function draw(quietly, place = fill) {
    const load = AbortSignal.any([signal, fresh()]);
    if (!quietly) fill(main, loading());
    const [route, query] = [currentPath(), location.search];
    const { show, params } = resolve(route);
    session.params = params;
    const isHere = () => !signal.aborted && currentPath() === route;
    const visit = { params, signal: load, refresh, isHere };
    const content = await show(visit).catch((error) => !load.aborted && failed(error, refresh));
    if (load.aborted || !content) return;
    if (location.search !== query) return draw(true, place); // the old view's table was used meanwhile
    keepingFocus(() => {
      drawLinks();
      place(main, content);
    });
    shown = { path: location.pathname, search: location.search };
    if (!quietly) session.menusLoaded.then(showCurrentLink, () => {});
    setTitle(main.querySelector("h1, .state-title")?.textContent);
    if (!quietly && !document.querySelector("dialog[open]") && !(isReturning && returnToPlace()))
      (main.querySelector("h1") ?? main).focus({ preventScroll: true });
    if (interrupted?.path === route && !interrupted.cell)
      openForm(interrupted, visit).catch(toastError);
    interrupted = undefined;
  }

  const refresh = () => redraw(fill);

  /** @param {Parameters<typeof draw>[1]} place */
  async function redraw(place) {
    // If this fails the old menu stays, and the view tells what is wrong.
    await Promise.allSettled([loadOutline(signal), updateMenus()]);
    await draw(true, place);
  }

  const updateMenus = () =>
    (session.menusLoaded = loadMenus(signal).then(() => void keepingFocus(drawLinks)));

  const showCurrentLink = () =>
    links.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });

  function drawLinks() {
    fill(links, sidebarLinks());
    menu.classList.toggle("has-news", !!(session.waiting || session.decided.length));
  }
  addEventListener("decisions-seen", () => keepingFocus(drawLinks), { signal });

  /** @param {PopStateEvent} event */
  function navigated({ isTrusted, state }) {
    closeDialogs();
    setDrawer(false);
    // Back within one page, as from a table's second page to its first, moves nothing else.
    if (isTrusted && shown.path === location.pathname) return void draw(true);
    if (shown.path) notePlace(shown.path, shown.search);
    [shown.path, isReturning] = ["", isTrusted || !!state?.returns];
    session.moves++;
    scrollTo(0, 0);
    const menus = updateMenus();
    // The user's roles may have changed since the outline was loaded.
    Promise.all([draw(false), loadOutline(signal), menus]).then(
      ([, hasChanged]) => (hasChanged ? draw(true, fillKeepingFrames) : undefined),
      () => {},
    );
  }

  const menu = h(
    "button",
    { class: "quiet phone-only", "aria-label": t("Menu"), "aria-expanded": false },
    icon("menu"),
  );
  /** @param {boolean} open */
  function setDrawer(open) {
    menu.ariaExpanded = String(open);
    frame.classList.toggle("drawer-open", open);
    if (open) links.querySelector("a")?.focus();
  }
  menu.addEventListener("click", () => setDrawer(menu.ariaExpanded !== "true"));
  main.addEventListener("focusin", () => setDrawer(false));

  const search = h(
    "button",
    { class: "search-opener", onclick: openSearch, "aria-keyshortcuts": "Control+K" },
    icon("search"),
    h("span", {}, t("Search")),
    h("kbd", { "aria-hidden": true }, "Ctrl K"),
  );
  const frame = h(
    "div",
    { class: "frame" },
    h("button", { class: "skip", onclick: () => main.focus() }, t("Skip to content")),
    h("header", { class: "topbar" }, menu, isMember && search, stage, accountMenu()),
    h("aside", { class: "sidebar" }, head, links),
    h("div", { class: "scrim", onclick: () => setDrawer(false) }),
    main,
    overlay,
    previewNotice(),
  );
  drawBrand();
  drawLinks();
  fill(byId("app"), frame);

  history.scrollRestoration = "manual";
  addEventListener("query", () => (shown.search = location.search), { signal });
  addEventListener("popstate", navigated, { signal });
  addEventListener("click", followLink, { signal });
  addEventListener(
    "keydown",
    ({ key }) =>
      key === "Escape" && menu.ariaExpanded === "true" && (setDrawer(false), menu.focus()),
    { signal },
  );
  listenForShortcuts(signal, isMember);
  if (!session.preview && !session.me.roles.length)
    repeat(lookForAdmission, ADMISSION_EVERY, signal);
  await Promise.all([updateMenus(), draw(false)]);
  if (isMember)
    followChanges((current) => {
      const [before, after] = [seen, current].map((each) => JSON.stringify(each));
      seen = current;
      fill(overlay, problems(current.diagnostics ?? []));
      if (before === after) return;
      redraw(fillKeepingFrames);
      reloadLook().then(drawBrand, () => {});
    }, signal);
}

/** Somebody who waits for a workspace or a role gets in without signing in again. */
async function lookForAdmission() {
  const now = await api.get("/ui/me").catch(() => null);
  const workspace = now?.local && now.tenant_id === null && now.workspaces?.[0]?.key;
  if (now?.roles.length) session.onChange();
  else if (workspace)
    await api.post("/api/auth/switch", { workspace }).then(
      ({ token }) => session.begin(token),
      () => {},
    );
}

/** @param {Diagnostic[]} diagnostics Only a gateway under `--dev` sends any. */
function problems(diagnostics) {
  if (!diagnostics.length) return null;
  const dismiss = h(
    "button",
    { class: "quiet", "aria-label": t("Dismiss"), onclick: () => element.remove() },
    icon("close"),
  );
  const element = h(
    "section",
    { class: "problems", role: "alert", tabindex: 0 },
    h("div", { class: "dialog-head" }, h("h2", {}, t("The last change did not load")), dismiss),
    h(
      "div",
      { class: "dialog-body" },
      diagnosticList(diagnostics),
      h(
        "p",
        { class: "muted" },
        t("The last good revision is still being served. Save a fix and this goes away."),
      ),
    ),
  );
  return element;
}

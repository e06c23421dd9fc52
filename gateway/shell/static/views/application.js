// The frame around every view, and what keeps it current.
/** @import {Diagnostic} from "../lib/shapes.js" */
import { api, path } from "../lib/api.js";
import { followChanges } from "../lib/changes.js";
import { byId, fill, h, icon, latestOnly } from "../lib/dom.js";
import { keepingFocus } from "../lib/focus.js";
import { currentPath, followLink } from "../lib/router.js";
import { session } from "../lib/session.js";
import { openForm } from "../widgets/actions.js";
import { diagnosticList } from "../widgets/diagnostics.js";
import { closeDialogs } from "../widgets/dialog.js";
import { resumeDrafts } from "../widgets/drafts.js";
import { fillKeepingFrames } from "../widgets/frame.js";
import { failed, loading } from "../widgets/states.js";
import { toastError } from "../widgets/toast.js";
import { accountMenu, workspaceSwitcher } from "./account.js";
import { previewNotice } from "./preview.js";
import { resolve } from "./routes.js";
import { openSearch } from "./search.js";
import { sidebarLinks } from "./sidebar.js";

const MOST_COUNTED = 99;

/** @param {AbortSignal} signal It ends when the user signs out or changes workspace. */
export async function openApplication(signal) {
  session.me = await api.get("/ui/me", {}, signal);
  let interrupted = resumeDrafts();
  const isMember = session.me.tenant_id !== null;
  let seen = isMember ? await api.get("/ui/extensions", {}, signal) : null;
  session.warnings = seen?.warnings ?? {};
  session.hasInspector = Boolean(seen?.inspector);
  await loadStructure(signal, seen?.extensions.length > 0);

  const [main, links, overlay] = [
    h("main", { id: "main", tabindex: -1 }),
    h("nav", { "aria-label": "Main" }),
    h("div"),
  ];
  const fresh = latestOnly();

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
      fill(links, sidebarLinks());
      place(main, content);
    });
    if (!quietly) links.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    document.title = main.querySelector("h1, .state-title")?.textContent ?? "Gateway";
    if (!quietly && !document.querySelector("dialog[open]"))
      (main.querySelector("h1") ?? main).focus({ preventScroll: true });
    if (interrupted?.path === route && !interrupted.cell)
      openForm(interrupted, visit).catch(toastError);
    interrupted = undefined;
  }

  const refresh = () => redraw(fill);

  /** @param {Parameters<typeof draw>[1]} place */
  async function redraw(place) {
    // If this fails the old menu stays, and the view tells what is wrong.
    await loadStructure(signal, seen?.extensions.length > 0).catch(() => {});
    await draw(true, place);
  }

  function navigated() {
    closeDialogs();
    setDrawer(false);
    scrollTo(0, 0);
    draw(false);
    loadCounts(signal).then(
      () => keepingFocus(() => fill(links, sidebarLinks())),
      () => {},
    );
  }

  const menu = h(
    "button",
    { class: "quiet phone-only", "aria-label": "Menu", "aria-expanded": false },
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
    h("span", {}, "Search"),
    h("kbd", { "aria-hidden": true }, "Ctrl K"),
  );
  const frame = h(
    "div",
    { class: "frame" },
    h("button", { class: "skip", onclick: () => main.focus() }, "Skip to content"),
    h("header", { class: "topbar" }, menu, isMember && search, accountMenu()),
    h("aside", { class: "sidebar" }, workspaceSwitcher(), links),
    h("div", { class: "scrim", onclick: () => setDrawer(false) }),
    main,
    overlay,
    previewNotice(),
  );
  fill(links, sidebarLinks());
  fill(byId("app"), frame);

  addEventListener("popstate", navigated, { signal });
  addEventListener("click", followLink, { signal });
  addEventListener(
    "keydown",
    (event) => {
      if (event.key === "Escape" && menu.ariaExpanded === "true") (setDrawer(false), menu.focus());
      if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "k" || !isMember) return;
      event.preventDefault();
      openSearch();
    },
    { signal },
  );
  if (isMember)
    followChanges((current) => {
      const [before, after] = [seen, current].map((each) => JSON.stringify(each));
      seen = current;
      session.warnings = current.warnings ?? {};
      fill(overlay, problems(current.diagnostics ?? []));
      if (before !== after) redraw(fillKeepingFrames);
    }, signal);
  await draw(false);
}

/** @param {AbortSignal} signal */
async function loadCounts(signal) {
  if (session.me.tenant_id === null) return;
  const inbox = api
    .get("/ui/workflows", { assigned: "me", page_size: 1 }, signal)
    .catch(() => null);
  session.menus = (await api.get("/ui/navigation", {}, signal)).items;
  // The inbox needs the database, and the rest of the application does not.
  const total = (await Promise.race([inbox, new Promise((resolve) => setTimeout(resolve, 1000))]))
    ?.pagination.total_items;
  session.waiting =
    total === null || total > MOST_COUNTED ? `${MOST_COUNTED}+` : String(total || "");
}

/** @type {(signal: AbortSignal, hasExtensions: boolean) => Promise<void>} */
async function loadStructure(signal, hasExtensions) {
  const [tenant, none] = [session.me.tenant_id, { nav: [], routes: [], widgets: [] }];
  if (tenant === null)
    return void Object.assign(session, { menus: [], routes: [], mounts: none, waiting: "" });
  const [routes, mounts] = await Promise.all([
    api.get("/ui/routes", {}, signal),
    hasExtensions ? api.get(path`/api/catalog/workspaces/${tenant}/ui-mounts`, {}, signal) : none,
    loadCounts(signal),
  ]);
  Object.assign(session, { routes: routes.items, mounts, hasBatches: routes.has_batches });
}

/** @param {Diagnostic[]} diagnostics Only a gateway under `--dev` sends any. */
function problems(diagnostics) {
  if (!diagnostics.length) return null;
  const dismiss = h(
    "button",
    { class: "quiet", "aria-label": "Dismiss", onclick: () => element.remove() },
    icon("close"),
  );
  const element = h(
    "section",
    { class: "problems", role: "alert", tabindex: 0 },
    h("div", { class: "dialog-head" }, h("h2", {}, "The last change did not load"), dismiss),
    h(
      "div",
      { class: "dialog-body" },
      diagnosticList(diagnostics),
      h(
        "p",
        { class: "muted" },
        "The last good revision is still being served. Save a fix and this goes away.",
      ),
    ),
  );
  return element;
}

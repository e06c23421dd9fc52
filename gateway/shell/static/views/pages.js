// The pages and forms that definitions describe, and extensions' own pages.
/** @import {Form, Mount, Page, Row, Visit} from "../lib/shapes.js" */
import { api, ApiError } from "../lib/api.js";
import { h, repeat } from "../lib/dom.js";
import { asText } from "../lib/json.js";
import { descriptorOf } from "../lib/outline.js";
import { currentPath, go, match } from "../lib/router.js";
import { session } from "../lib/session.js";
import { fillRoute, fillText, underRoute } from "../lib/templates.js";
import { t } from "../lib/texts.js";
import { actionButtons, commandForm } from "../widgets/actions.js";
import { blocksOf } from "../widgets/blocks.js";
import { warningsAbout } from "../widgets/diagnostics.js";
import { isOverlayOpen } from "../widgets/dialog.js";
import { aboutHere } from "../widgets/doubts.js";
import { frame, widgets } from "../widgets/frame.js";
import { view } from "../widgets/header.js";
import { historyOf } from "../widgets/history.js";
import { offerInspector } from "../widgets/inspector.js";
import { openRequests } from "../widgets/requests.js";
import { arrange, card, facts } from "../widgets/sections.js";
import { empty } from "../widgets/states.js";
import { dataTable } from "../widgets/table.js";
import { reminders } from "./home.js";

const NAMING = /(^|_)(name|title|number|subject|email)$/i;
/** Of the records' pages that have been shown, by their paths. */
const titles = new Map();

/** Where a record was last shown. If it is gone when that page is drawn again, it was deleted. */
let shownAt = "";

/** Each page's last known `refresh_interval`, so that it also comes back from a failure. */
const intervals = new Map();

/**
 * A record is asked for by `id`, whatever the route calls its last parameter.
 * @param {Visit} visit
 * @returns {Visit}
 */
function withId(visit) {
  const id =
    visit.params.id ??
    Object.values(visit.params).at(-1) ??
    new URLSearchParams(location.search).get("id");
  return id ? { ...visit, params: { id, ...visit.params } } : visit;
}

/** @type {(id: string, visit: Visit) => Promise<HTMLElement>} */
export async function pageView(id, visit) {
  offerInspector("page", id, visit.signal);
  try {
    const page = await descriptorOf("pages", id, visit.signal);
    intervals.set(id, page.refresh_interval);
    return await pageOf(page, visit);
  } finally {
    const tick = () => isOverlayOpen() || visit.refresh();
    if (intervals.get(id)) repeat(tick, Math.max(intervals.get(id), 1) * 1000, visit.signal);
  }
}

/** @type {(page: Page, visit: Visit) => Promise<HTMLElement>} */
async function pageOf(page, visit) {
  if (page.data_endpoint ? page.loads_by_id !== false : page.blocks) visit = withId(visit);
  const mounts = session.mounts.routes.map((mount) => ({ ...mount, route: mount.path }));
  const drawn =
    page.layout === "custom" &&
    !page.sections &&
    !page.table &&
    !page.blocks &&
    match(mounts, currentPath());
  if (drawn) return frameView(drawn.entry, visit);

  const isStart = currentPath() === "/";
  const [record, table, blocks, requests, history] = await Promise.all([
    recordOf(page, visit),
    page.table &&
      dataTable(page.table, visit, {
        label: fillText(page.title, visit.params),
        query: visit.params,
        hasTools: true,
      }),
    blocksOf(page.blocks ?? [], visit),
    page.requests_endpoint ? openRequests(page.requests_endpoint, visit) : [],
    page.history_endpoint && historyOf(page.history_endpoint, visit),
    isStart && session.menusLoaded.catch(() => {}),
  ]);
  const values = { ...visit.params, ...record };
  const crumbs = page.breadcrumb?.map((c) => ({
    label: fillText(c.label, values),
    route: c.route && fillRoute(c.route, underRoute(record, visit.params)),
  }));
  const sections = arrange(page.sections ?? [], (section) => facts(section, record));
  if (page.data_endpoint && page.title.includes("{"))
    titles.set(currentPath(), fillText(page.title, values));
  const content = [
    ...(isStart ? reminders() : []),
    ...requests,
    sections.length > 0 &&
      h("div", { class: page.layout === "dashboard" ? "dashboard" : "stack" }, sections),
    table,
    ...blocks,
    history,
    ...widgets(page.id, visit),
    ...(isStart && page.id !== "home" ? widgets("home", visit) : []),
  ].filter(Boolean);
  return view(
    {
      title: fillText(page.title, values),
      crumbs,
      tools: actionButtons(page.actions, { visit, record }),
    },
    warningsAbout(page.id),
    content.length
      ? content
      : card(undefined, empty("web", t("This page has no content of its own"))),
  );
}

/** @type {(owner: Pick<Page, "data_endpoint" | "breadcrumb">, visit: Visit) => Promise<Row>} */
async function recordOf({ data_endpoint, breadcrumb }, { params, signal }) {
  const here = currentPath();
  const wasDeleted = shownAt === here || session.hasActed;
  [shownAt, session.hasActed] = ["", false];
  if (!data_endpoint) return {};
  try {
    const record = await api.data(data_endpoint, params, signal);
    shownAt = here;
    return record;
  } catch (error) {
    const crumb = breadcrumb?.findLast((each) => each.route)?.route;
    // Some services do not tell a record that is gone from one that is forbidden.
    if (error instanceof ApiError && [403, 404].includes(error.status) && wasDeleted)
      go(crumb ? fillRoute(crumb, params) : listAbove(here), true);
    throw error;
  }
}

/**
 * The nearest page on the way to a path that is not one of a record, or else the start.
 * @param {string} path
 */
function listAbove(path) {
  const lists = session.routes.filter(({ kind, route }) => kind === "page" && !route.endsWith("}"));
  while ((path = path.replace(/\/[^/]*$/, ""))) if (match(lists, path)) return path;
  return "/";
}

/** @type {(id: string, visit: Visit) => Promise<HTMLElement>} */
export async function formView(id, visit) {
  offerInspector("form", id, visit.signal);
  /** @type {Form} */
  const form = await descriptorOf("forms", id, visit.signal);
  if (form.data_endpoint && form.loads_by_id !== false) visit = withId(visit);
  const record = await recordOf(form, visit);
  const title = fillText(form.title, { ...visit.params, ...record });
  const name = form.data_endpoint && nameOf(form, record, visit.params);
  const about = name && !title.includes(name) ? t("For {name}", { name }) : undefined;
  return view(
    { title, about, record: name || undefined, narrow: true },
    warningsAbout(id),
    commandForm(form, visit, record),
  );
}

/**
 * What the record's own page was called, or else the value by which people would know it.
 * @type {(form: Form, record: Row, route: Row) => string}
 */
function nameOf({ sections }, record, route) {
  const plain = sections.flatMap((section) => section.fields).filter((field) => !field.mask);
  const telling = plain.find(({ id }) => NAMING.test(id) && typeof record[id] === "string");
  return titles.get(aboutHere().route) ?? asText(telling ? record[telling.id] : route.id);
}

/** @type {(mount: Mount, visit: Visit) => Promise<HTMLElement>} */
export const frameView = async (mount, visit) =>
  view({ title: mount.title }, h("div", { class: "card flush whole" }, frame(mount, visit)));

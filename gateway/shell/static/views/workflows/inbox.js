// What waits for the user, what they have asked for, and for an administrator everybody's.
/** @import {Column, Filter, Row, Visit} from "../../lib/shapes.js" */
import { markSeen } from "../../lib/decided.js";
import { h } from "../../lib/dom.js";
import { link } from "../../lib/router.js";
import { session } from "../../lib/session.js";
import { t } from "../../lib/texts.js";
import { view } from "../../widgets/header.js";
import { age } from "../../widgets/marks.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { decisionNotices, standing } from "./outcomes.js";

const FOLLOWS_EVERY = 4000;

/** @type {Column[]} */
export const COLUMNS = [
  { id: "title", label: t("Request"), link: { route: "/-/workflows/{id}" } },
  {
    id: "started_by",
    label: t("Asked by"),
    render: (row) => row.started_by_name ?? row.started_by,
  },
  { id: "created_at", label: t("Asked"), render: (row) => age(row.created_at) },
  { id: "step_name", label: t("Step"), desktop_only: true },
  { id: "status", label: t("Outcome"), render: (row) => standing(row, row.step_name, row.stuck) },
];

/** @type {(id: string, label: string, choices: Record<string, string>) => Filter} */
const choice = (id, label, choices) => {
  const options = Object.entries(choices).map(([value, label]) => ({ value, label }));
  return { id, label, type: "select", options };
};

export const FILTERS = [
  choice("status", t("Status"), {
    active: t("Waiting"),
    completed: t("Ended"),
    failed: t("Failed"),
    cancelled: t("Cancelled"),
  }),
  choice("outcome", t("Outcome"), {
    success: t("Succeeded"),
    rejected: t("Rejected"),
    failed: t("Failed or expired"),
  }),
];

/** @type {Record<string, {label: string, query: Row, nothing: string}>} */
const TABS = {
  "/-/inbox": {
    label: t("Waiting for me"),
    query: { assigned: "me" },
    nothing: t("Nothing waits for you"),
  },
  "/-/inbox/asked": {
    label: t("Asked by me"),
    query: { started: "me" },
    nothing: t("You have not asked for anything"),
  },
  "/-/workflows": { label: t("All"), query: {}, nothing: t("No workflows yet") },
};

export const inboxes = Object.keys(TABS).map((route) => ({
  route,
  show: (/** @type {Visit} */ visit) => inboxView(visit, route),
}));

/** @type {(visit: Visit, here: string) => Promise<HTMLElement>} */
async function inboxView(visit, here) {
  const { query, nothing } = TABS[here];
  const filters = query.assigned ? [] : FILTERS;
  const table = await dataTable(
    { columns: COLUMNS, filters, searchable: true, data_endpoint: "/ui/workflows" },
    visit,
    {
      label: t("Workflows"),
      query,
      follows: FOLLOWS_EVERY,
      whenEmpty: () => empty("done_all", nothing),
    },
  );
  await session.menusLoaded.catch(() => {});
  if (query.started) markSeen(session.decided);
  const tabs = Object.entries(TABS).map(([route, { label }]) =>
    link(route, { "aria-current": route === here ? "page" : null }, label),
  );
  return view(
    { title: t("Inbox") },
    h("nav", { class: "tabs", "aria-label": t("Workflows") }, tabs),
    ...(query.assigned ? decisionNotices() : []),
    table,
  );
}

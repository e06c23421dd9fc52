// What is being served, what was last tried, and how the backends are.
/** @import {Action, Column, Row, Visit} from "../../lib/shapes.js" */
import { api } from "../../lib/api.js";
import { h, icon, repeat } from "../../lib/dom.js";
import { t } from "../../lib/texts.js";
import { actionButtons } from "../../widgets/actions.js";
import { diagnosticList } from "../../widgets/diagnostics.js";
import { isOverlayOpen } from "../../widgets/dialog.js";
import { view } from "../../widgets/header.js";
import { callout } from "../../widgets/notices.js";
import { rowsCard } from "../../widgets/rows.js";
import { card, facts } from "../../widgets/sections.js";
import { dataTable } from "../../widgets/table.js";
import { toast } from "../../widgets/toast.js";
import { badge } from "../../widgets/marks.js";
import { optionsFor } from "./words.js";

const URL = "/api/admin/config";
const FOLLOWS_EVERY = 3000;

/** @type {Column} */
const REVISION = {
  id: "revision",
  label: t("Revision"),
  render: (row) => h("code", { title: row.revision }, row.revision.slice(0, 12)),
};

/** @param {Row} drift */
function driftNotice(drift) {
  const what =
    drift.found === "missing"
      ? t('{service} has changed: in the answers of {operation}, "{field}" is missing.', drift)
      : t(
          '{service} has changed: in the answers of {operation}, "{field}" is of the type {found}, not {expected}.',
          drift,
        );
  return `${what} ${t("It is shown by {shown_by} ({file}:{line}). Run gateway verify.", drift)}`;
}

/** @param {Visit} visit */
export default async function configurationView(visit) {
  const status = await api.get(URL, {}, visit.signal);
  const { serving, attempted, git, breakers, backend_errors, installations, warnings } = status;
  repeat(() => follow(status, visit), FOLLOWS_EVERY, visit.signal);
  const hasFailed = attempted.diagnostics.some((/** @type {Row} */ d) => d.severity === "error");
  const outcome = {
    id: "outcome",
    label: t("Outcome"),
    render: () => (hasFailed ? badge(t("Refused"), "danger") : badge(t("Loaded"), "success")),
  };
  const source = {
    id: "source",
    label: t("Source"),
    render: () => (git ? t("{url} at {ref}", git) : t("A directory")),
  };
  /** @type {Action} */
  const unpin = {
    label: t("Unpin"),
    icon: "push_pin",
    run: () => api.delete(`${URL}/pin`).then(() => done(t("Following the branch again"), visit)),
  };
  /** @type {(title: string, columns: Column[], rows: Row[]) => HTMLElement | false} */
  const listing = (title, columns, rows) =>
    rows.length > 0 && rowsCard(title, { columns }, rows, visit);
  return view(
    {
      title: t("Configuration"),
      beside: git?.pinned && badge(t("Pinned"), "warning"),
      tools: actionButtons(git?.pinned ? [unpin] : [], { visit }),
    },
    ...[...warnings, ...status.drift.map(driftNotice), git?.report_error]
      .filter(Boolean)
      .map((/** @type {string} */ text) =>
        Object.assign(callout("danger", icon("error_outline"), text), { role: "alert" }),
      ),
    git?.error && callout("danger", icon("cloud_off"), t("The last fetch failed: {error}", git)),
    h(
      "div",
      { class: "dashboard" },
      card(
        t("Serving"),
        facts(
          {
            columns: 2,
            fields: [
              REVISION,
              { id: "loaded_at", label: t("Since"), type: "datetime" },
              { ...source, span: 2 },
            ],
          },
          serving,
        ),
      ),
      card(
        t("Last attempt"),
        facts(
          {
            columns: 2,
            fields: [REVISION, { id: "at", label: t("At"), type: "datetime" }, outcome],
          },
          attempted,
        ),
      ),
    ),
    attempted.diagnostics.length > 0 &&
      card(t("Diagnostics"), diagnosticList(attempted.diagnostics)),
    git && (await history(visit)),
    listing(
      t("Backends"),
      [
        { id: "id", label: t("Service or capability") },
        {
          id: "state",
          label: t("Circuit breaker"),
          type: "badge",
          options: optionsFor("closed", "half_open", "open"),
          status_map: { closed: "success", half_open: "warning", open: "danger" },
        },
        { id: "error", label: t("Last call's error") },
      ],
      Object.entries(breakers).map(([id, state]) => ({ id, state, error: backend_errors[id] })),
    ),
    listing(
      t("Installations in git"),
      [
        { id: "workspace", label: t("Workspace") },
        { id: "extensionKey", label: t("Extension") },
        { id: "wanted", label: t("Wanted") },
        { id: "installed", label: t("Installed") },
        {
          id: "state",
          label: t("State"),
          type: "badge",
          options: optionsFor("synced", "pending", "kept", "pending_config", "behind", "failed"),
          status_map: {
            synced: "success",
            pending: "info",
            kept: "info",
            pending_config: "warning",
            behind: "warning",
            failed: "danger",
          },
        },
        { id: "error", label: t("Reason") },
      ],
      installations,
    ),
  );
}

/** A push that is refused changes no revision, so nothing else would tell of it. @type {(shown: Row, visit: Visit) => Promise<void>} */
async function follow(shown, visit) {
  const now = await api.get(URL, {}, visit.signal).catch(() => shown);
  const [before, after] = [shown, now].map(({ git, ...rest }) =>
    JSON.stringify([rest, git?.pinned, git?.error]),
  );
  if (before !== after && !isOverlayOpen()) await visit.refresh();
}

/** @type {(message: string, visit: Visit) => Promise<void>} */
const done = (message, visit) => (toast(message), visit.refresh());

/** @param {Visit} visit */
function history(visit) {
  /** @type {Column[]} */
  const columns = [
    REVISION,
    { id: "subject", label: t("Commit") },
    { id: "author", label: t("Author"), desktop_only: true },
    { id: "served_at", label: t("Served"), type: "datetime" },
    {
      id: "state",
      label: t("State"),
      render: (row) =>
        h(
          "span",
          { class: "badges" },
          row.serving && badge(t("Serving"), "success"),
          row.pinned && badge(t("Pinned"), "warning"),
        ),
    },
  ];
  /** @type {Action} */
  const pin = {
    label: t("Pin this revision"),
    icon: "push_pin",
    conditions: [{ field: "pinned", operator: "eq", value: false, effect: "show" }],
    confirmation: {
      title: t("Pin this revision?"),
      message: t("Every replica serves “{subject}”, whatever is pushed, until it is unpinned."),
      confirm: t("Pin"),
    },
    run: ({ revision }) =>
      api.put(`${URL}/pin`, { revision }).then(() => done(t("Revision pinned"), visit)),
  };
  const table = { columns, row_actions: [pin], data_endpoint: `${URL}/revisions` };
  return dataTable(table, visit, { label: t("History"), isTitled: true });
}

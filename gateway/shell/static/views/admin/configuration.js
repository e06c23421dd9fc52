// What is being served, what was last tried, and how the backends are.
/** @import {Action, Column, Row, Visit} from "../../lib/shapes.js" */
import { api } from "../../lib/api.js";
import { h, icon } from "../../lib/dom.js";
import { actionButtons } from "../../widgets/actions.js";
import { diagnosticList } from "../../widgets/diagnostics.js";
import { view } from "../../widgets/header.js";
import { rowsOf } from "../../widgets/rows.js";
import { card, facts } from "../../widgets/sections.js";
import { dataTable } from "../../widgets/table.js";
import { toast } from "../../widgets/toast.js";
import { badge } from "../../widgets/marks.js";

const URL = "/api/admin/config";

/** @type {Column} */
const REVISION = {
  id: "revision",
  label: "Revision",
  render: (row) => h("code", { title: row.revision }, row.revision.slice(0, 12)),
};

/** @param {Row} drift */
const driftNotice = ({ service, operation, field, found, expected, shown_by, file, line }) =>
  `${service} has changed: in the answers of ${operation}, "${field}" is ` +
  `${found === "missing" ? found : `of the type ${found}, not ${expected}`}. ` +
  `It is shown by ${shown_by} (${file}:${line}). Run gateway verify.`;

/** @param {Visit} visit */
export default async function configurationView(visit) {
  const status = await api.get(URL, {}, visit.signal);
  const { serving, attempted, git, breakers, backend_errors, installations, warnings } = status;
  const hasFailed = attempted.diagnostics.some((/** @type {Row} */ d) => d.severity === "error");
  const outcome = {
    id: "outcome",
    label: "Outcome",
    render: () => (hasFailed ? badge("Refused", "danger") : badge("Loaded", "success")),
  };
  const source = {
    id: "source",
    label: "Source",
    render: () => (git ? `${git.url} at ${git.ref}` : "A directory"),
  };
  /** @type {Action} */
  const unpin = {
    label: "Unpin",
    icon: "push_pin",
    run: () => api.delete(`${URL}/pin`).then(() => done("Following the branch again", visit)),
  };
  /** @type {(title: string, columns: Column[], rows: Row[]) => HTMLElement | false} */
  const listing = (title, columns, rows) =>
    rows.length > 0 &&
    h(
      "section",
      { class: "card flush" },
      h("h2", {}, title),
      rowsOf({ columns }, rows, visit, title),
    );
  return view(
    {
      title: "Configuration",
      beside: git?.pinned && badge("Pinned", "warning"),
      tools: actionButtons(git?.pinned ? [unpin] : [], { visit }),
    },
    ...[...warnings, ...status.drift.map(driftNotice), git?.report_error]
      .filter(Boolean)
      .map((/** @type {string} */ text) =>
        h(
          "div",
          { class: "notice danger", role: "alert" },
          icon("error_outline"),
          h("p", {}, text),
        ),
      ),
    git?.error &&
      h(
        "div",
        { class: "notice danger" },
        icon("cloud_off"),
        h("p", {}, `The last fetch failed: ${git.error}`),
      ),
    h(
      "div",
      { class: "dashboard" },
      card(
        "Serving",
        facts(
          {
            columns: 2,
            fields: [
              REVISION,
              { id: "loaded_at", label: "Since", type: "datetime" },
              { ...source, span: 2 },
            ],
          },
          serving,
        ),
      ),
      card(
        "Last attempt",
        facts(
          { columns: 2, fields: [REVISION, { id: "at", label: "At", type: "datetime" }, outcome] },
          attempted,
        ),
      ),
    ),
    attempted.diagnostics.length > 0 && card("Diagnostics", diagnosticList(attempted.diagnostics)),
    git && (await history(visit)),
    listing(
      "Backends",
      [
        { id: "id", label: "Service or capability" },
        {
          id: "state",
          label: "Circuit breaker",
          type: "badge",
          status_map: { closed: "success", half_open: "warning", open: "danger" },
        },
        { id: "error", label: "Last call's error" },
      ],
      Object.entries(breakers).map(([id, state]) => ({ id, state, error: backend_errors[id] })),
    ),
    listing(
      "Installations in git",
      [
        { id: "workspace", label: "Workspace" },
        { id: "extensionKey", label: "Extension" },
        { id: "wanted", label: "Wanted" },
        { id: "installed", label: "Installed" },
        {
          id: "state",
          label: "State",
          type: "badge",
          status_map: {
            synced: "success",
            pending: "info",
            kept: "info",
            pending_config: "warning",
            behind: "warning",
            failed: "danger",
          },
        },
        { id: "error", label: "Reason" },
      ],
      installations,
    ),
  );
}

/** @type {(message: string, visit: Visit) => Promise<void>} */
const done = (message, visit) => (toast(message), visit.refresh());

/** @param {Visit} visit */
async function history(visit) {
  /** @type {Column[]} */
  const columns = [
    REVISION,
    { id: "subject", label: "Commit" },
    { id: "author", label: "Author", desktop_only: true },
    { id: "served_at", label: "Served", type: "datetime" },
    {
      id: "state",
      label: "State",
      render: (row) =>
        h(
          "span",
          { class: "badges" },
          row.serving && badge("Serving", "success"),
          row.pinned && badge("Pinned", "warning"),
        ),
    },
  ];
  /** @type {Action} */
  const pin = {
    label: "Pin this revision",
    icon: "push_pin",
    conditions: [{ field: "pinned", operator: "eq", value: false, effect: "show" }],
    confirmation: {
      title: "Pin this revision?",
      message: "Every replica serves “{subject}”, whatever is pushed, until it is unpinned.",
      confirm: "Pin",
    },
    run: ({ revision }) =>
      api.put(`${URL}/pin`, { revision }).then(() => done("Revision pinned", visit)),
  };
  const table = await dataTable(
    { columns, row_actions: [pin], data_endpoint: `${URL}/revisions` },
    visit,
    { label: "History" },
  );
  table.prepend(h("h2", {}, "History"));
  return table;
}

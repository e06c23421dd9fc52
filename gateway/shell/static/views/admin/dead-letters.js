/** @import {Action, Column, Row, Visit} from "../../lib/shapes.js" */
import { api, withQuery } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { formatNumber, spoken } from "../../lib/format.js";
import { actionButtons } from "../../widgets/actions.js";
import { openDialog } from "../../widgets/dialog.js";
import { view } from "../../widgets/header.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { toast } from "../../widgets/toast.js";
import { badge, code } from "../../widgets/marks.js";
import { chosenWorkspace, noWorkspace } from "./scope.js";

/** @type {Column[]} */
const COLUMNS = [
  { id: "eventKey", label: "Event" },
  { id: "extensionKey", label: "Extension" },
  { id: "reason", label: "Reason", render: (row) => badge(spoken(row.reason), "danger") },
  { id: "error", label: "Error", desktop_only: true },
  { id: "attempts", label: "Attempts", type: "number", desktop_only: true },
  { id: "at", label: "Given up", type: "datetime" },
];

/** @param {Visit} visit */
export default async function deadLettersView(visit) {
  const workspace = await chosenWorkspace(visit);
  if (!workspace) return view({ title: "Dead letters" }, noWorkspace());
  const url = `${workspace.url}/dead-letters`;
  /** @type {(what: string) => (answer: Row) => Promise<void>} */
  const done =
    (what) =>
    ({ count }) => (toast(`${formatNumber(count)} ${what}`), visit.refresh());
  const shown = () => ({ extension: new URLSearchParams(location.search).get("extension") });

  /** @type {Action[]} */
  const row_actions = [
    {
      label: "Show event",
      icon: "visibility",
      run: (row) =>
        openDialog(row.eventKey, () => [h("p", {}, row.error), code(row.event)], "wide"),
    },
    {
      label: "Replay",
      icon: "replay",
      run: ({ id }) => api.post(`${url}/${id}/replay`).then(done("replayed")),
    },
    {
      label: "Discard",
      icon: "delete",
      style: "danger",
      confirmation: {
        title: "Discard this event?",
        message: "{extensionKey} will never receive it.",
        confirm: "Discard",
      },
      run: ({ id }) => api.delete(`${url}/${id}`).then(done("discarded")),
    },
  ];
  /** @type {Action} */
  const replayAll = {
    label: "Replay all",
    icon: "replay",
    confirmation: {
      title: "Replay every listed event?",
      message: "Those whose extension is not enabled stay here.",
      confirm: "Replay",
    },
    run: () => api.post(withQuery(`${url}/replay`, shown())).then(done("replayed")),
  };
  const filters = [{ id: "extension", label: "Extension", type: "text" }];
  const table = await dataTable(
    { columns: COLUMNS, filters, row_actions, data_endpoint: url },
    visit,
    {
      label: "Dead letters",
      whenEmpty: () => empty("done_all", "No event has been given up"),
    },
  );
  const about = "Events that an extension did not take, and notifications that could not be sent.";
  return view(
    {
      title: "Dead letters",
      about,
      tools: [workspace.picker, ...actionButtons([replayAll], { visit })],
    },
    table,
  );
}

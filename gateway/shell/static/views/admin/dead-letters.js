/** @import {Action, Column, Row, Visit} from "../../lib/shapes.js" */
import { api, withQuery } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { spoken } from "../../lib/format.js";
import { t, tn } from "../../lib/texts.js";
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
  { id: "eventKey", label: t("Event") },
  { id: "extensionKey", label: t("Extension") },
  { id: "reason", label: t("Reason"), render: (row) => badge(spoken(row.reason), "danger") },
  { id: "error", label: t("Error"), desktop_only: true },
  { id: "attempts", label: t("Attempts"), type: "number", desktop_only: true },
  { id: "at", label: t("Given up"), type: "datetime" },
];

/** @param {Visit} visit */
export default async function deadLettersView(visit) {
  const workspace = await chosenWorkspace(visit);
  if (!workspace) return view({ title: t("Dead letters") }, noWorkspace());
  const url = `${workspace.url}/dead-letters`;
  const done = (/** @type {string} */ text) => (toast(text), visit.refresh());
  /** @param {Row} answer */
  const replayed = ({ count }) => done(tn("{count} replayed", "{count} replayed", count));
  const shown = () => ({ extension: new URLSearchParams(location.search).get("extension") });

  /** @type {Action[]} */
  const row_actions = [
    {
      label: t("Show event"),
      icon: "visibility",
      run: (row) =>
        openDialog(row.eventKey, () => [h("p", {}, row.error), code(row.event)], "wide"),
    },
    {
      label: t("Replay"),
      icon: "replay",
      run: ({ id }) => api.post(`${url}/${id}/replay`).then(replayed),
    },
    {
      label: t("Discard"),
      icon: "delete",
      style: "danger",
      confirmation: {
        title: t("Discard this event?"),
        message: t("{extensionKey} will never receive it."),
        confirm: t("Discard"),
      },
      run: ({ id }) =>
        api
          .delete(`${url}/${id}`)
          .then(({ count }) => done(tn("{count} discarded", "{count} discarded", count))),
    },
  ];
  /** @type {Action} */
  const replayAll = {
    label: t("Replay all"),
    icon: "replay",
    confirmation: {
      title: t("Replay every listed event?"),
      message: t("Those whose extension is not enabled stay here."),
      confirm: t("Replay"),
    },
    run: () => api.post(withQuery(`${url}/replay`, shown())).then(replayed),
  };
  const filters = [{ id: "extension", label: t("Extension"), type: "text" }];
  const table = await dataTable(
    { columns: COLUMNS, filters, row_actions, data_endpoint: url },
    visit,
    {
      label: t("Dead letters"),
      whenEmpty: () => empty("done_all", t("No event has been given up")),
    },
  );
  const about = t(
    "Events that an extension did not take, and notifications that could not be sent.",
  );
  return view(
    {
      title: t("Dead letters"),
      about,
      tools: [workspace.picker, ...actionButtons([replayAll], { visit })],
    },
    table,
  );
}

/** @import {Action, Column, Filter, Visit} from "../../lib/shapes.js" */
import { openDialog } from "../../widgets/dialog.js";
import { view } from "../../widgets/header.js";
import { dataTable } from "../../widgets/table.js";
import { badge, code, time } from "../../widgets/marks.js";

/** @type {Column[]} */
const COLUMNS = [
  { id: "event", label: "Event" },
  { id: "details.command_id", label: "Command", desktop_only: true },
  {
    id: "success",
    label: "Outcome",
    render: ({ success, details }) =>
      success
        ? badge("Succeeded", "success")
        : details.outcome === "unknown"
          ? badge("Unknown", "warning")
          : badge("Failed", "danger"),
  },
  { id: "subject_id", label: "Who" },
  { id: "tenant_id", label: "Workspace", desktop_only: true },
  { id: "resource_id", label: "On", desktop_only: true, width: "150px" },
  { id: "at", label: "When", render: (row) => time(row.at, "medium") },
];

/** @type {Filter[]} */
const FILTERS = [
  { id: "event", label: "Event or prefix*", type: "text" },
  { id: "subject_id", label: "Who", type: "text" },
  { id: "tenant_id", label: "Workspace", type: "text" },
  { id: "success", label: "Succeeded", type: "boolean" },
  { id: "unknown", label: "Outcome unknown", type: "boolean" },
  { id: "at", label: "Day in UTC", type: "date_range" },
];

/** @type {Action} */
const DETAILS = {
  label: "Show entry",
  icon: "visibility",
  run: (row) => openDialog(row.event, () => code(row), "wide"),
};

/** @param {Visit} visit */
export default async function auditView(visit) {
  const table = {
    columns: COLUMNS,
    filters: FILTERS,
    row_actions: [DETAILS],
    data_endpoint: "/api/admin/audit",
  };
  return view({ title: "Audit log" }, await dataTable(table, visit, { label: "Entries" }));
}

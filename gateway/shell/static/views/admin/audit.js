/** @import {Action, Column, Filter, Visit} from "../../lib/shapes.js" */
import { link } from "../../lib/router.js";
import { routeOfRequest } from "../../widgets/requests.js";
import { openDialog } from "../../widgets/dialog.js";
import { view } from "../../widgets/header.js";
import { dataTable } from "../../widgets/table.js";
import { badge, code, time } from "../../widgets/marks.js";

/** @type {Column[]} */
const COLUMNS = [
  { id: "at", label: "When", render: (row) => time(row.at, "medium") },
  { id: "subject_id", label: "Who", render: (row) => row.subject_name ?? row.subject_id ?? "—" },
  {
    id: "label",
    label: "What",
    render: ({ label, details }) =>
      details.instance_id ? link(routeOfRequest(details.instance_id), {}, label) : label,
  },
  {
    id: "resource_id",
    label: "On",
    render: ({ record_name, record_id, resource_id, details }) =>
      record_name ?? record_id ?? (details.instance_id ? null : resource_id) ?? "—",
  },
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
  { id: "tenant_id", label: "Workspace", desktop_only: true },
];

/** @type {Filter[]} */
const FILTERS = [
  { id: "record", label: "Record", type: "text" },
  { id: "person", label: "Who", type: "text" },
  { id: "command", label: "Command", type: "text" },
  { id: "event", label: "Event or prefix*", type: "text" },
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
    export_endpoint: "/api/admin/audit/export",
  };
  return view(
    { title: "Audit log" },
    await dataTable(table, visit, { label: "Entries", hasTools: true }),
  );
}

/** @import {Action, Column, Filter, Visit} from "../../lib/shapes.js" */
import { link } from "../../lib/router.js";
import { t } from "../../lib/texts.js";
import { routeOfRequest } from "../../widgets/requests.js";
import { openDialog } from "../../widgets/dialog.js";
import { view } from "../../widgets/header.js";
import { dataTable } from "../../widgets/table.js";
import { badge, code, time } from "../../widgets/marks.js";

/** @type {Column[]} */
const COLUMNS = [
  { id: "at", label: t("When"), render: (row) => time(row.at, "medium") },
  { id: "subject_id", label: t("Who"), render: (row) => row.subject_name ?? row.subject_id ?? "—" },
  {
    id: "label",
    label: t("What"),
    render: ({ label, details }) =>
      details.instance_id ? link(routeOfRequest(details.instance_id), {}, label) : label,
  },
  {
    id: "resource_id",
    label: t("On"),
    render: ({ record_name, record_id, resource_id, details }) =>
      record_name ?? record_id ?? (details.instance_id ? null : resource_id) ?? "—",
  },
  {
    id: "success",
    label: t("Outcome"),
    render: ({ success, details }) =>
      success
        ? badge(t("Succeeded"), "success")
        : details.outcome === "unknown"
          ? badge(t("Unknown"), "warning")
          : badge(t("Failed"), "danger"),
  },
  { id: "tenant_id", label: t("Workspace"), desktop_only: true },
];

/** @type {Filter[]} */
const FILTERS = [
  { id: "record", label: t("Record"), type: "text" },
  { id: "person", label: t("Who"), type: "text" },
  { id: "command", label: t("Command"), type: "text" },
  { id: "event", label: t("Event or prefix*"), type: "text" },
  { id: "tenant_id", label: t("Workspace"), type: "text" },
  { id: "success", label: t("Succeeded"), type: "boolean" },
  { id: "unknown", label: t("Outcome unknown"), type: "boolean" },
  { id: "at", label: t("Day in UTC"), type: "date_range" },
];

/** @type {Action} */
const DETAILS = {
  label: t("Show entry"),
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
    { title: t("Audit log") },
    await dataTable(table, visit, { label: t("Entries"), hasTools: true }),
  );
}

/** @import {Filter, Visit} from "../../lib/shapes.js" */
import { t } from "../../lib/texts.js";
import { view } from "../../widgets/header.js";
import { dataTable } from "../../widgets/table.js";
import { COLUMNS, FILTERS } from "../workflows/inbox.js";

/** @type {Filter[]} */
const OWN_FILTERS = [
  { id: "stuck", label: t("Needs attention"), type: "boolean" },
  { id: "tenant_id", label: t("Workspace"), type: "text" },
];

/** @param {Visit} visit */
export default async function workflowsView(visit) {
  const table = {
    columns: [...COLUMNS, { id: "tenant_id", label: t("Workspace"), desktop_only: true }],
    filters: [...OWN_FILTERS, ...FILTERS],
    searchable: true,
    data_endpoint: "/api/admin/workflows",
  };
  const about = t("Every workspace's requests. One with a failed step needs attention.");
  return view(
    { title: t("Workflows"), about },
    await dataTable(table, visit, { label: t("Workflows") }),
  );
}

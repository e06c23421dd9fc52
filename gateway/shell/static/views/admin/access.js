// Roles against pages, forms, commands and workflows.
/** @import {Column, Row, Visit} from "../../lib/types.js" */
import { h } from "../../lib/dom.js";
import { spoken } from "../../lib/format.js";
import { view } from "../../widgets/header.js";
import { dataTable } from "../../widgets/table.js";
import { show } from "../../widgets/values.js";
import { chosenWorkspace } from "./scope.js";

const KINDS = ["page", "form", "command", "workflow"];

/** @param {Visit} visit */
export default async function accessView(visit) {
  const workspace = await chosenWorkspace(visit);
  const options = KINDS.map((value) => ({ value, label: spoken(value) }));
  const filters = [{ id: "kind", label: "Kind", type: "select", options }];
  /** @type {(answer: Row) => Column[]} */
  const columnsOf = ({ roles }) => [
    {
      id: "id",
      label: "Name",
      render: (row) =>
        h("span", {}, h("code", {}, row.id), " ", h("span", { class: "muted" }, row.kind)),
    },
    ...roles.map((/** @type {string} */ role) => ({
      id: role,
      label: role,
      render: (/** @type {Row} */ row) =>
        show({ id: "has", label: role, type: "boolean" }, { has: row.roles.includes(role) }),
    })),
  ];
  const table = await dataTable(
    { columns: [], filters, searchable: true, data_endpoint: "/api/admin/access" },
    visit,
    { label: "Roles", query: { tenant_id: workspace?.key }, columnsOf },
  );
  table.classList.add("matrix");
  return view(
    { title: "Access", about: "What each role can reach by itself.", tools: [workspace?.picker] },
    table,
  );
}

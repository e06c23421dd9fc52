// Roles against pages, forms, commands and workflows, and against backends' fields.
/** @import {Column, Row, Table, Visit} from "../../lib/shapes.js" */
import { h } from "../../lib/dom.js";
import { spoken } from "../../lib/format.js";
import { view } from "../../widgets/header.js";
import { dataTable } from "../../widgets/table.js";
import { show } from "../../widgets/values.js";
import { viewAs } from "../preview.js";
import { chosenWorkspace } from "./scope.js";

const KINDS = ["page", "form", "command", "workflow"];

/** @type {Table} */
const FIELDS = {
  columns: [
    { id: "field", label: "Field", render: (row) => h("code", {}, row.field) },
    { id: "access", label: "Access", type: "badge", status_map: { write: "warning" } },
    { id: "id", label: "By", render: (row) => `${row.kind} ${row.id}` },
    {
      id: "roles",
      label: "Roles",
      render: ({ roles, together }) =>
        [...roles, together.join(" + ")].filter(Boolean).join(", ").replace(/^\*$/, "Anybody"),
    },
  ],
  searchable: true,
  data_endpoint: "/api/admin/access/fields",
  export_endpoint: "/api/admin/access/fields/export",
};

/** @param {Visit} visit */
export default async function accessView(visit) {
  const workspace = await chosenWorkspace(visit);
  const options = KINDS.map((value) => ({ value, label: spoken(value) }));
  const filters = [{ id: "kind", label: "Kind", type: "select", options }];
  /** @type {string[]} */
  let roles = [];
  /** @type {(answer: Row) => Column[]} */
  const columnsOf = (answer) => [
    {
      id: "id",
      label: "Name",
      render: (row) =>
        h("span", {}, h("code", {}, row.id), " ", h("span", { class: "muted" }, row.kind)),
    },
    ...(roles = answer.roles).map((/** @type {string} */ role) => ({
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
  const fields = await dataTable(FIELDS, visit, {
    label: "Backend fields",
    query: { tenant_id: workspace?.key },
    prefix: "fields.",
    hasTools: true,
  });
  fields.prepend(h("h2", {}, "Backend fields"));
  const preview = h(
    "select",
    { "aria-label": "View the shell as" },
    h("option", { value: "" }, "View the shell as"),
    roles.map((role) => h("option", { value: role }, role)),
  );
  preview.addEventListener("change", () => viewAs(preview.value, workspace?.key ?? "any"));
  return view(
    {
      title: "Access",
      about: "What each role can reach by itself.",
      tools: [workspace?.picker, preview],
    },
    table,
    fields,
  );
}

// Roles against pages, forms, commands and workflows, and against backends' fields.
/** @import {Column, Row, Table, Visit} from "../../lib/shapes.js" */
import { h } from "../../lib/dom.js";
import { t } from "../../lib/texts.js";
import { view } from "../../widgets/header.js";
import { dataTable } from "../../widgets/table.js";
import { showValue } from "../../widgets/values.js";
import { viewAs } from "../preview.js";
import { chosenWorkspace } from "./scope.js";
import { optionsFor } from "./words.js";

/** @type {Table} */
const FIELDS = {
  columns: [
    { id: "field", label: t("Field"), render: (row) => h("code", {}, row.field) },
    {
      id: "access",
      label: t("Access"),
      type: "badge",
      options: optionsFor("read", "write"),
      status_map: { write: "warning" },
    },
    { id: "id", label: t("By"), render: (row) => h("code", {}, `${row.kind} ${row.id}`) },
    {
      id: "roles",
      label: t("Roles"),
      render: ({ roles, together }) =>
        [...roles, together.join(" + ")].filter(Boolean).join(", ").replace(/^\*$/, t("Anybody")),
    },
  ],
  searchable: true,
  data_endpoint: "/api/admin/access/fields",
  export_endpoint: "/api/admin/access/fields/export",
};

/** @param {Visit} visit */
export default async function accessView(visit) {
  const workspace = await chosenWorkspace(visit);
  const options = optionsFor("page", "form", "command", "workflow");
  const filters = [{ id: "kind", label: t("Kind"), type: "select", options }];
  /** @type {string[]} */
  let roles = [];
  /** @type {(answer: Row) => Column[]} */
  const columnsOf = (answer) => [
    {
      id: "id",
      label: t("Name"),
      render: (row) =>
        h(
          "span",
          {},
          h("code", {}, row.id),
          " ",
          h("span", { class: "muted" }, options.find((each) => each.value === row.kind)?.label),
        ),
    },
    ...(roles = answer.roles).map((/** @type {string} */ role) => ({
      id: role,
      label: role,
      render: (/** @type {Row} */ row) => showValue({ type: "boolean" }, row.roles.includes(role)),
    })),
  ];
  const table = await dataTable(
    { columns: [], filters, searchable: true, data_endpoint: "/api/admin/access" },
    visit,
    { label: t("Roles"), query: { tenant_id: workspace?.key }, columnsOf },
  );
  table.classList.add("matrix");
  const fields = await dataTable(FIELDS, visit, {
    label: t("Backend fields"),
    query: { tenant_id: workspace?.key },
    prefix: "fields.",
    hasTools: true,
    isTitled: true,
  });
  const preview = h(
    "select",
    { "aria-label": t("View the shell as") },
    h("option", { value: "" }, t("View the shell as")),
    roles.map((role) => h("option", { value: role }, role)),
  );
  preview.addEventListener("change", () => viewAs(preview.value, workspace?.key ?? "any"));
  return view(
    {
      title: t("Access"),
      about: t("What each role can reach by itself."),
      tools: [workspace?.picker, preview],
    },
    table,
    fields,
  );
}

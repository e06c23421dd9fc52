/** @import {Action, Column, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { go } from "../../lib/router.js";
import { actionButtons } from "../../widgets/actions.js";
import { view } from "../../widgets/header.js";
import { prompt } from "../../widgets/prompt.js";
import { dataTable } from "../../widgets/table.js";

const URL = "/api/admin/workspaces";

/** @type {Column[]} */
const COLUMNS = [
  { id: "name", label: "Name", link: { route: "/-/admin/workspaces/{key}" } },
  { id: "key", label: "Key" },
  { id: "id", label: "ID", desktop_only: true, render: (row) => h("code", {}, row.id) },
];
const FIELDS = [
  { id: "name", label: "Name", required: true },
  {
    id: "key",
    label: "Key",
    required: true,
    help_text: "The tenant_id of its members' tokens. It cannot be changed.",
  },
];

/** @type {Action} */
const CREATE = {
  label: "New workspace",
  icon: "add",
  style: "primary",
  run: () =>
    prompt({ title: "New workspace", submit: "Create", fields: FIELDS }, async (input) =>
      go(path`/-/admin/workspaces/${(await api.post(URL, input)).key}`),
    ),
};

/** @param {Visit} visit */
export default async function workspacesView(visit) {
  const table = await dataTable({ columns: COLUMNS, data_endpoint: URL }, visit, {
    label: "Workspaces",
  });
  return view({ title: "Workspaces", tools: actionButtons([CREATE], { visit }) }, table);
}

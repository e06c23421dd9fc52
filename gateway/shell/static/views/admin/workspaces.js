/** @import {Action, Column, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { go } from "../../lib/router.js";
import { t } from "../../lib/texts.js";
import { actionButtons } from "../../widgets/actions.js";
import { view } from "../../widgets/header.js";
import { prompt } from "../../widgets/prompt.js";
import { dataTable } from "../../widgets/table.js";

const URL = "/api/admin/workspaces";

/** @type {Column[]} */
const COLUMNS = [
  { id: "name", label: t("Name"), link: { route: "/-/admin/workspaces/{key}" } },
  { id: "key", label: t("Key") },
  { id: "id", label: t("ID"), desktop_only: true, render: (row) => h("code", {}, row.id) },
];
const FIELDS = [
  { id: "name", label: t("Name"), required: true },
  {
    id: "key",
    label: t("Key"),
    required: true,
    help_text: t("The tenant_id of its members' tokens. It cannot be changed."),
  },
];

/** @type {Action} */
const CREATE = {
  label: t("New workspace"),
  icon: "add",
  style: "primary",
  run: () =>
    prompt({ title: t("New workspace"), submit: t("Create"), fields: FIELDS }, async (input) =>
      go(path`/-/admin/workspaces/${(await api.post(URL, input)).key}`),
    ),
};

/** @param {Visit} visit */
export default async function workspacesView(visit) {
  const table = await dataTable({ columns: COLUMNS, data_endpoint: URL }, visit, {
    label: t("Workspaces"),
  });
  return view({ title: t("Workspaces"), tools: actionButtons([CREATE], { visit }) }, table);
}

/** @import {Action, Row, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { commaList, t } from "../../lib/texts.js";
import { actionButtons } from "../../widgets/actions.js";
import { confirm } from "../../widgets/dialog.js";
import { view } from "../../widgets/header.js";
import { prompt } from "../../widgets/prompt.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { toast } from "../../widgets/toast.js";
import { RESET_PASSWORD } from "./administrators.js";

const COLUMNS = [
  { id: "email", label: t("Email") },
  { id: "roles", label: t("Roles") },
];

/** @param {Visit} visit */
export default async function membersView(visit) {
  const url = path`/api/admin/workspaces/${visit.params.key}`;
  const { key, name } = await api.get(url, {}, visit.signal);
  const urlOf = (/** @type {string} */ email) => url + path`/members/${email}`;

  /** @param {Row} member Empty for a new one. */
  async function edit(member) {
    const { roles } = await api.get("/api/admin/access", { tenant_id: key, page_size: 1 });
    const names = [...new Set([...roles, ...(member.roles ?? [])])];
    const options = names.map((value) => ({ value, label: value }));
    const fields = [
      {
        id: "email",
        label: t("Email"),
        type: "email",
        required: true,
        read_only: !!member.email,
        help_text: member.email ? undefined : t("Its owner must have signed up already."),
      },
      { id: "roles", label: t("Roles"), type: "multi_select", options },
    ];
    const words = member.email
      ? { title: t("Change roles"), submit: t("Save") }
      : { title: t("Add member"), submit: t("Add") };
    prompt({ ...words, fields, initial: member }, async (input) => {
      const [address, body] = [urlOf(member.email ?? input.email), { roles: input.roles ?? [] }];
      await api
        .put(member.email ? address : `${address}?only_new=true`, body)
        .catch(async (error) => {
          if (error.code !== "ALREADY_MEMBER") throw error;
          const message = `${error.message}. ${t("Replace them with: {roles}?", { roles: commaList(body.roles) || t("none") })}`;
          const question = {
            title: t("Replace their roles in {name}?", { name }),
            message,
            confirm: t("Replace roles"),
          };
          if (!(await confirm(question))) throw error;
          await api.put(address, body);
        });
      toast(t("Member saved"));
      await visit.refresh();
    });
  }

  /** @type {Action[]} */
  const row_actions = [
    { label: t("Change roles"), icon: "edit", run: edit },
    RESET_PASSWORD,
    {
      label: t("Remove"),
      icon: "person_remove",
      style: "danger",
      confirmation: {
        title: t("Remove this member?"),
        message: t("{email} loses access at once."),
        confirm: t("Remove"),
      },
      run: ({ email }) => api.delete(urlOf(email)).then(visit.refresh),
    },
  ];
  const table = await dataTable(
    { columns: COLUMNS, row_actions, data_endpoint: `${url}/members` },
    visit,
    {
      label: t("Members"),
      whenEmpty: () =>
        empty(
          "people",
          t("No local accounts"),
          h("p", {}, t("An identity provider's users are members by their tokens.")),
        ),
    },
  );
  const add = { label: t("Add member"), icon: "person_add", style: "primary", run: () => edit({}) };
  const crumbs = [{ label: t("Workspaces"), route: "/-/admin/workspaces" }, { label: name }];
  return view({ title: name, crumbs, tools: actionButtons([add], { visit }) }, table);
}

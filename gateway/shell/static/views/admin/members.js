/** @import {Action, Row, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { actionButtons } from "../../widgets/actions.js";
import { confirm } from "../../widgets/dialog.js";
import { view } from "../../widgets/header.js";
import { prompt } from "../../widgets/prompt.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { toast } from "../../widgets/toast.js";

const COLUMNS = [
  { id: "email", label: "Email" },
  { id: "roles", label: "Roles" },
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
        label: "Email",
        type: "email",
        required: true,
        read_only: !!member.email,
        help_text: member.email ? undefined : "Its owner must have signed up already.",
      },
      { id: "roles", label: "Roles", type: "multi_select", options },
    ];
    const words = member.email
      ? { title: "Change roles", submit: "Save" }
      : { title: "Add member", submit: "Add" };
    prompt({ ...words, fields, initial: member }, async (input) => {
      const [address, body] = [urlOf(member.email ?? input.email), { roles: input.roles ?? [] }];
      await api
        .put(member.email ? address : `${address}?only_new=true`, body)
        .catch(async (error) => {
          if (error.code !== "ALREADY_MEMBER") throw error;
          const message = `${error.message}. Replace them with: ${body.roles.join(", ") || "none"}?`;
          const question = {
            title: `Replace their roles in ${name}?`,
            message,
            confirm: "Replace roles",
          };
          if (!(await confirm(question))) throw error;
          await api.put(address, body);
        });
      toast("Member saved");
      await visit.refresh();
    });
  }

  /** @type {Action[]} */
  const row_actions = [
    { label: "Change roles", icon: "edit", run: edit },
    {
      label: "Remove",
      icon: "person_remove",
      style: "danger",
      confirmation: {
        title: "Remove this member?",
        message: "{email} loses access at once.",
        confirm: "Remove",
      },
      run: ({ email }) => api.delete(urlOf(email)).then(visit.refresh),
    },
  ];
  const table = await dataTable(
    { columns: COLUMNS, row_actions, data_endpoint: `${url}/members` },
    visit,
    {
      label: "Members",
      whenEmpty: () =>
        empty(
          "people",
          "No local accounts",
          h("p", {}, "An identity provider's users are members by their tokens."),
        ),
    },
  );
  const add = { label: "Add member", icon: "person_add", style: "primary", run: () => edit({}) };
  const crumbs = [{ label: "Workspaces", route: "/-/admin/workspaces" }, { label: name }];
  return view({ title: name, crumbs, tools: actionButtons([add], { visit }) }, table);
}

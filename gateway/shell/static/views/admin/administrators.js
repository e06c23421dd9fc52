/** @import {Action, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { ROOT } from "../../lib/router.js";
import { session } from "../../lib/session.js";
import { t } from "../../lib/texts.js";
import { actionButtons } from "../../widgets/actions.js";
import { openDialog } from "../../widgets/dialog.js";
import { view } from "../../widgets/header.js";
import { prompt } from "../../widgets/prompt.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { copyable } from "../../widgets/toast.js";

/** @param {string} email */
async function showResetLink(email) {
  const { url } = await api.post(path`/api/admin/accounts/${email}/reset`);
  // The gateway may not know the address under which its users reach it.
  const link = `${location.origin}${ROOT}/-/reset${new URL(url).hash}`;
  openDialog(t("Reset link for {email}", { email }), () => [
    h(
      "p",
      {},
      t(
        "Give it only to that person. It sets a password once, within a day, and then ends their other sessions.",
      ),
    ),
    h("ul", { class: "result" }, copyable(t("Link"), link)),
  ]);
}

/** @type {Action} */
export const RESET_PASSWORD = {
  label: t("Make a reset link"),
  icon: "lock_open",
  run: ({ email }) => showResetLink(email),
};

/** @param {Visit} visit */
export default async function administratorsView(visit) {
  const columns = [{ id: "email", label: t("Email") }];
  const hint = h("p", {}, t("An identity provider's users are administrators by their tokens."));
  const table = await dataTable(
    { columns, row_actions: [RESET_PASSWORD], data_endpoint: "/api/admin/administrators" },
    visit,
    {
      label: t("Administrators"),
      whenEmpty: () => empty("shield", t("No local account is an administrator"), hint),
    },
  );
  const fields = [{ ...columns[0], type: "email", required: true }];
  const question = { title: RESET_PASSWORD.label, submit: t("Make the link"), fields };
  const forAnybody = {
    ...RESET_PASSWORD,
    run: () => prompt(question, ({ email }) => showResetLink(email)),
  };
  const about = t("They are appointed on the server, with {command}.", {
    command: "gateway admin",
  });
  const tools = actionButtons(session.methods.local ? [forAnybody] : [], { visit });
  return view({ title: t("Administrators"), about, tools }, table);
}

// The workspace switcher and the user's own menu.
import { api } from "../lib/api.js";
import { h, icon } from "../lib/dom.js";
import { look } from "../lib/look.js";
import { signOut } from "../lib/oidc.js";
import { ROOT } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { toggleTheme } from "../lib/theme.js";
import { whenPressed } from "../widgets/actions.js";
import { popup } from "../widgets/popup.js";
import { prompt } from "../widgets/prompt.js";
import { toast, toastError } from "../widgets/toast.js";
import { brandMark, languageButtons } from "./brand.js";
import { listShortcuts } from "./shortcuts.js";

/** The page that was open may not exist for the next user or workspace. */
const leavePage = () => history.pushState(null, "", `${ROOT}/`);

export function workspaceSwitcher() {
  const { tenant_id, workspaces, local } = session.me;
  const name =
    workspaces?.find((each) => each.key === tenant_id)?.name ?? tenant_id ?? t("No workspace");
  const names = [h("strong", {}, look.name ?? name), look.name && h("small", {}, name)];
  const label = [brandMark(), h("span", { class: "names" }, names)];
  if (!local || !workspaces?.some((each) => each.key !== tenant_id))
    return h("div", { class: "workspace" }, label);
  const choices = workspaces.map(({ key, name }) =>
    whenPressed(
      h("button", {}, icon(key === tenant_id ? "check" : "apartment"), name),
      async () => {
        const { token } = await api.post("/api/auth/switch", { workspace: key });
        leavePage();
        session.begin(token);
      },
    ),
  );
  return popup(
    { class: "workspace quiet", "aria-label": t("Workspace: {name}", { name }) },
    [...label, icon("unfold_more")],
    choices,
  );
}

export function accountMenu() {
  const { email, subject_id, roles, local } = session.me;
  const name = email ?? subject_id;
  const leave = () => (leavePage(), signOut().catch(toastError));
  return popup(
    { class: "quiet account", "aria-label": t("Account: {name}", { name }) },
    [h("span", { class: "avatar" }, [...name][0]), h("span", { class: "desktop-only" }, name)],
    [
      h(
        "p",
        { class: "popup-note" },
        h("strong", {}, name),
        h("br"),
        roles.join(", ") || t("No roles"),
      ),
      h("button", { onclick: toggleTheme }, icon("brightness_6"), t("Switch theme")),
      ...languageButtons(),
      h(
        "button",
        { class: "desktop-only", onclick: listShortcuts },
        icon("keyboard"),
        t("Keyboard shortcuts"),
      ),
      local && h("button", { onclick: changePassword }, icon("vpn_key"), t("Change password")),
      h("button", { onclick: leave }, icon("exit_to_app"), t("Sign out")),
    ],
  );
}

function changePassword() {
  const fields = [
    { id: "current_password", label: t("Current password"), autocomplete: "current-password" },
    { id: "new_password", label: t("New password"), autocomplete: "new-password" },
  ].map((field) => ({ ...field, type: "password", required: true }));
  prompt({ title: t("Change password"), submit: t("Change password"), fields }, async (input) => {
    session.begin((await api.post("/api/auth/password", input)).token);
    toast(t("Password changed. Your other sessions have ended."));
  });
}

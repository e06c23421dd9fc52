// An administrator's view of the shell as a role, to check its menus and forms.
import { h, icon } from "../lib/dom.js";
import { go, ROOT } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";

/** @type {(role: string, tenant_id: string) => void} */
export function viewAs(role, tenant_id) {
  history.pushState(null, "", `${ROOT}/`);
  session.viewAs(String(new URLSearchParams({ role, tenant_id })));
}

/** With every page, since without rows no link leads to a record's. */
export function previewNotice() {
  if (!session.preview) return null;
  const routes = [...new Set(session.routes.map(({ route }) => route))];
  const pages = h(
    "select",
    { "aria-label": t("Open a page") },
    h("option", { value: "" }, t("Open a page")),
    routes.map((route) => h("option", { value: route }, route)),
  );
  pages.addEventListener("change", () => {
    if (pages.value) go(pages.value.replace(/\{[^{}]+\}/g, "example"));
  });
  function leave() {
    history.pushState(null, "", `${ROOT}/-/admin/access`);
    session.viewAs("");
  }
  const role = new URLSearchParams(session.preview).get("role");
  return h(
    "div",
    { class: "notice info preview", role: "status" },
    icon("visibility"),
    h("p", {}, t("Viewing as {role}. No data is loaded, and nothing can be saved.", { role })),
    pages,
    h("button", { onclick: leave }, t("Stop viewing")),
  );
}

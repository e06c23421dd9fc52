// The workspace that a view of the console is about: `?workspace=`, or else the last one, or else the user's own.
/** @import {Visit} from "../../lib/types.js" */
import { api, path, withQuery } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { currentPath, go, link } from "../../lib/router.js";
import { session } from "../../lib/session.js";
import { card } from "../../widgets/sections.js";
import { empty } from "../../widgets/states.js";

/** @type {string | undefined} */
let last;

/** @param {Visit} visit */
export async function chosenWorkspace({ signal }) {
  /** @type {{key: string, name: string}[]} */
  const known = (await api.get("/api/admin/workspaces", { page_size: 200 }, signal)).items;
  const usual = [last, session.me.tenant_id].find((key) => known.some((each) => each.key === key));
  const key = (last =
    new URLSearchParams(location.search).get("workspace") ?? usual ?? known.at(0)?.key);
  if (key === undefined) return null;
  const listed = known.some((each) => each.key === key) ? known : [...known, { key, name: key }];
  const select = h(
    "select",
    { id: "workspace" },
    listed.map((each) => h("option", { value: each.key, selected: each.key === key }, each.name)),
  );
  select.addEventListener("change", () =>
    go(withQuery(currentPath(), { workspace: select.value })),
  );
  const picker = h("label", { class: "filter" }, h("span", {}, "Workspace"), select);
  return { key, picker, url: path`/api/admin/workspaces/${key}` };
}

export const noWorkspace = () =>
  card(
    undefined,
    empty("apartment", "There is no workspace yet", link("/-/admin/workspaces", {}, "Create one")),
  );

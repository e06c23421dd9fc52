// The workspace that a view of the console is about: `?workspace=`, or else the last one, or else the user's own.
/** @import {Visit} from "../../lib/shapes.js" */
import { api, path, withQuery } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { currentPath, go, link } from "../../lib/router.js";
import { session } from "../../lib/session.js";
import { t } from "../../lib/texts.js";
import { card } from "../../widgets/sections.js";
import { empty } from "../../widgets/states.js";

/** By who is signed in, so that a switch of workspace also moves the console. */
const chosen = new WeakMap();

/** @type {(signal: AbortSignal) => Promise<{key: string, name: string}[]>} */
async function everyWorkspace(signal) {
  const found = [];
  for (let page = 1; ; page++) {
    const { items, pagination } = await api.get("/api/admin/workspaces", { page }, signal);
    found.push(...items);
    if (items.length < pagination.page_size) return found;
  }
}

/** @param {Visit} visit */
export async function chosenWorkspace({ signal }) {
  const known = await everyWorkspace(signal);
  const usual = [chosen.get(session.me), session.me.tenant_id].find((key) =>
    known.some((each) => each.key === key),
  );
  const key = new URLSearchParams(location.search).get("workspace") ?? usual ?? known.at(0)?.key;
  chosen.set(session.me, key);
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
  const picker = h("label", { class: "filter" }, h("span", {}, t("Workspace")), select);
  return { key, picker, url: path`/api/admin/workspaces/${key}` };
}

export const noWorkspace = () =>
  card(
    undefined,
    empty(
      "apartment",
      t("There is no workspace yet"),
      link("/-/admin/workspaces", {}, t("Create one")),
    ),
  );

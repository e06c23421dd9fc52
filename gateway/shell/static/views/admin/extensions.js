// The catalog, with what a workspace has of it.
/** @import {Action, Field, Row, Visit} from "../../lib/shapes.js" */
import { api, path, send, withQuery } from "../../lib/api.js";
import { h, icon } from "../../lib/dom.js";
import { go, link } from "../../lib/router.js";
import { view } from "../../widgets/header.js";
import { rowsOf } from "../../widgets/rows.js";
import { card } from "../../widgets/sections.js";
import { empty } from "../../widgets/states.js";
import { toast } from "../../widgets/toast.js";
import { badge } from "../../widgets/marks.js";
import { install, newerVersions, readCatalog, review } from "./changes.js";
import { chosenWorkspace, noWorkspace } from "./scope.js";

const REPLACE = { id: "replace", label: "If it is installed, put that data aside in exchange" };
const FORCE = { id: "force", label: "Skip its uninstall hook" };

/** @param {Row} installation */
export function statusBadge({ status, enabled }) {
  if (status === "FAILED") return badge("Failed", "danger");
  if (status === "PENDING_CONFIG") return badge("Needs settings", "warning");
  return enabled ? badge("Enabled", "success") : badge("Disabled");
}

/** @param {Visit} visit */
export default async function extensionsView(visit) {
  const workspace = await chosenWorkspace(visit);
  if (!workspace) return view({ title: "Extensions" }, noWorkspace());
  const [catalog, installed, tombstones] = await Promise.all([
    readCatalog(visit.signal),
    api.get(`${workspace.url}/extensions`, {}, visit.signal),
    api.get(`${workspace.url}/tombstones`, {}, visit.signal),
  ]);
  /** @type {Map<string, Row>} */
  const present = new Map(
    installed.items.map((/** @type {Row} */ each) => [each.extensionKey, each]),
  );
  const unlisted = [...present.keys()].filter((key) =>
    catalog.entries.every((entry) => entry.extensionKey !== key),
  );
  const pageOf = (/** @type {string} */ key) =>
    path`/-/admin/extensions/${key}?workspace=${workspace.key}`;

  /** @param {Row} entry */
  const tile = (entry) => {
    const { extensionKey: key, name } = entry;
    const found = present.get(key);
    const isInstalled = found && found.status !== "FAILED";
    const onclick = () =>
      install(
        workspace.url,
        entry,
        () => (toast(`${name} installed`), visit.isHere() && go(pageOf(key))),
      );
    return h(
      "section",
      { class: "card tile" },
      h("h2", {}, icon("extension"), found ? link(pageOf(key), {}, name) : name),
      h("p", { class: "muted" }, entry.description),
      h(
        "div",
        { class: "tile-foot" },
        h("code", {}, isInstalled ? found.version : entry.version),
        found && statusBadge(found),
        isInstalled &&
          newerVersions(entry, found.version).length > 0 &&
          badge("Upgrade available", "info"),
        !isInstalled &&
          entry.versions &&
          h("button", { onclick, "aria-label": `Install ${name}` }, "Install"),
      ),
    );
  };
  const tiles = [
    ...catalog.entries,
    ...unlisted.map((key) => ({
      extensionKey: key,
      name: key,
      description: "No longer in the catalog.",
    })),
  ].map(tile);
  return view(
    { title: "Extensions", tools: [workspace.picker] },
    catalog.error &&
      h("div", { class: "notice warning" }, icon("cloud_off"), h("p", {}, catalog.error)),
    tiles.length
      ? h("div", { class: "tiles" }, tiles)
      : card(undefined, empty("extension", "The catalog is empty")),
    tombstones.items.length > 0 && remains(workspace.url, tombstones.items, visit),
  );
}

/** @type {(url: string, tombstones: Row[], visit: Visit) => HTMLElement} */
function remains(url, tombstones, visit) {
  /** @type {(verb: string, icon: string, flag: Field, send: (url: string, query: Row) => Promise<unknown>) => Action} */
  const action = (verb, icon, flag, send) => ({
    label: verb,
    icon,
    run: ({ id, extensionKey }) =>
      review({
        title: `${verb} the data of ${extensionKey}`,
        verb,
        dangerous: verb === "Purge",
        after: visit.refresh,
        flags: [flag],
        send: (flags, query) => send(`${url}/tombstones/${id}`, { ...flags, ...query }),
      }),
  });
  const row_actions = [
    action("Restore", "restore", REPLACE, (url, query) =>
      api.post(withQuery(`${url}/restore`, query)),
    ),
    { label: "Export", icon: "download", run: (/** @type {Row} */ row) => download(url, row) },
    action("Purge", "delete_forever", FORCE, (url, query) => api.delete(withQuery(url, query))),
  ];
  const columns = [
    { id: "extensionKey", label: "Extension" },
    { id: "version", label: "Version" },
    { id: "at", label: "Uninstalled", type: "datetime" },
  ];
  const title = "Data left by uninstalls";
  return h(
    "section",
    { class: "card flush" },
    h("h2", {}, title),
    rowsOf({ columns, row_actions }, tombstones, visit, title),
  );
}

/** @type {(url: string, tombstone: Row) => Promise<void>} */
async function download(url, { id, extensionKey }) {
  const answer = await send("GET", `${url}/tombstones/${id}/export`);
  const href = URL.createObjectURL(await answer.blob());
  h("a", { href, download: `${extensionKey}.json` }).click();
  URL.revokeObjectURL(href);
}

// The catalog, with what a workspace has of it.
/** @import {Action, Field, Row, Visit} from "../../lib/shapes.js" */
import { api, path, send, withQuery } from "../../lib/api.js";
import { h, icon } from "../../lib/dom.js";
import { go, link } from "../../lib/router.js";
import { fillText } from "../../lib/templates.js";
import { t } from "../../lib/texts.js";
import { view } from "../../widgets/header.js";
import { callout } from "../../widgets/notices.js";
import { rowsCard } from "../../widgets/rows.js";
import { card } from "../../widgets/sections.js";
import { empty } from "../../widgets/states.js";
import { toast } from "../../widgets/toast.js";
import { badge } from "../../widgets/marks.js";
import { install, newerVersions, readCatalog, review } from "./changes.js";
import { chosenWorkspace, noWorkspace } from "./scope.js";

const REPLACE = { id: "replace", label: t("If it is installed, put that data aside in exchange") };
const FORCE = { id: "force", label: t("Skip its uninstall hook") };

/** @param {Row} installation */
export function statusBadge({ status, enabled }) {
  if (status === "FAILED") return badge(t("Failed"), "danger");
  if (status === "PENDING_CONFIG") return badge(t("Needs settings"), "warning");
  return enabled ? badge(t("Enabled"), "success") : badge(t("Disabled"));
}

/** @param {Visit} visit */
export default async function extensionsView(visit) {
  const workspace = await chosenWorkspace(visit);
  if (!workspace) return view({ title: t("Extensions") }, noWorkspace());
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
        () => (toast(t("{name} installed", { name })), visit.isHere() && go(pageOf(key))),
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
          badge(t("Upgrade available"), "info"),
        !isInstalled &&
          entry.versions &&
          h("button", { onclick, "aria-label": t("Install {name}", { name }) }, t("Install")),
      ),
    );
  };
  const tiles = [
    ...catalog.entries,
    ...unlisted.map((key) => ({
      extensionKey: key,
      name: key,
      description: t("No longer in the catalog."),
    })),
  ].map(tile);
  return view(
    { title: t("Extensions"), tools: [workspace.picker] },
    catalog.error && callout("warning", icon("cloud_off"), catalog.error),
    tiles.length
      ? h("div", { class: "tiles" }, tiles)
      : card(undefined, empty("extension", t("The catalog is empty"))),
    tombstones.items.length > 0 && remains(workspace.url, tombstones.items, visit),
  );
}

/** @type {(url: string, tombstones: Row[], visit: Visit) => HTMLElement} */
function remains(url, tombstones, visit) {
  /** @type {(verb: string, title: string, icon: string, flag: Field, send: (url: string, query: Row) => Promise<unknown>) => Action} */
  const action = (verb, title, icon, flag, send) => ({
    label: verb,
    icon,
    run: ({ id, extensionKey }) =>
      review({
        title: fillText(title, { name: extensionKey }),
        verb,
        dangerous: flag === FORCE,
        after: visit.refresh,
        flags: [flag],
        send: (flags, query) => send(`${url}/tombstones/${id}`, { ...flags, ...query }),
      }),
  });
  const row_actions = [
    action(t("Restore"), t("Restore the data of {name}"), "restore", REPLACE, (url, query) =>
      api.post(withQuery(`${url}/restore`, query)),
    ),
    { label: t("Export"), icon: "download", run: (/** @type {Row} */ row) => download(url, row) },
    action(t("Purge"), t("Purge the data of {name}"), "delete_forever", FORCE, (url, query) =>
      api.delete(withQuery(url, query)),
    ),
  ];
  const columns = [
    { id: "extensionKey", label: t("Extension") },
    { id: "version", label: t("Version") },
    { id: "at", label: t("Uninstalled"), type: "datetime" },
  ];
  return rowsCard(t("Data left by uninstalls"), { columns, row_actions }, tombstones, visit);
}

/** @type {(url: string, tombstone: Row) => Promise<void>} */
async function download(url, { id, extensionKey }) {
  const answer = await send("GET", `${url}/tombstones/${id}/export`);
  const href = URL.createObjectURL(await answer.blob());
  h("a", { href, download: `${extensionKey}.json` }).click();
  URL.revokeObjectURL(href);
}

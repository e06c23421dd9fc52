// Which view a path shows.
/** @import {Visit} from "../lib/shapes.js" */
import { h } from "../lib/dom.js";
import { link, match } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { empty } from "../widgets/states.js";
import { batchView } from "./batches/batch.js";
import { batchesView } from "./batches/list.js";
import { homeView } from "./home.js";
import { formView, frameView, pageView } from "./pages.js";
import { inboxes } from "./workflows/inbox.js";
import { instanceView } from "./workflows/instance.js";

/** @typedef {{route: string, show: (visit: Visit) => Promise<HTMLElement>}} Entry */

/**
 * The console's modules load when an administrator first opens them.
 * @type {(route: string, module: () => Promise<{default: Entry["show"]}>) => Entry}
 */
const admin = (route, module) => ({
  route: `/-/admin/${route}`,
  show: async (visit) => (await module()).default(visit),
});

/** @type {Entry[]} */
const OWN = [
  ...inboxes,
  { route: "/-/workflows/{id}", show: instanceView },
  { route: "/-/batches", show: batchesView },
  { route: "/-/batches/{id}", show: batchView },
  admin("configuration", () => import("./admin/configuration.js")),
  admin("access", () => import("./admin/access.js")),
  admin("extensions", () => import("./admin/extensions.js")),
  admin("extensions/{key}", () => import("./admin/installation.js")),
  admin("dead-letters", () => import("./admin/dead-letters.js")),
  admin("workspaces", () => import("./admin/workspaces.js")),
  admin("workspaces/{key}", () => import("./admin/members.js")),
  admin("administrators", () => import("./admin/administrators.js")),
  admin("workflows", () => import("./admin/workflows.js")),
  admin("schedules", () => import("./admin/schedules.js")),
  admin("audit", () => import("./admin/audit.js")),
];

async function notFound() {
  const reason = h("p", {}, t("It does not exist, or you do not have access to it."));
  return empty(
    "search_off",
    t("There is no such page"),
    reason,
    link("/", {}, t("Go to the start")),
  );
}

/** @param {string} path */
export function resolve(path) {
  /** @type {Entry[]} */
  const entries = [
    ...OWN,
    ...session.routes.map(({ route, id, kind }) => ({
      route,
      show: (/** @type {Visit} */ visit) => (kind === "form" ? formView : pageView)(id, visit),
    })),
    ...session.mounts.routes.map((mount) => ({
      route: mount.path,
      show: (/** @type {Visit} */ visit) => frameView(mount, visit),
    })),
    { route: "/", show: homeView },
  ];
  const found = match(entries, path);
  return { show: found?.entry.show ?? notFound, params: found?.params ?? {} };
}

// Loads what the user can go to. It is kept, so that a page has only its data to ask for.
/** @import {Form} from "./shapes.js" */
import { api, path } from "./api.js";
import { loadDecided, unseen } from "./decided.js";
import { session } from "./session.js";

const MOST_COUNTED = 99;

/** @type {Map<string, any>} */
let descriptors = new Map();
let last = "";

/** Resolves to whether it differs from the last one. @param {AbortSignal} signal */
export async function loadOutline(signal) {
  const outline = await api.get("/ui/outline", {}, signal);
  const { routes, mounts, current } = outline;
  descriptors = new Map(Object.entries(outline.descriptors.by_id));
  session.statuses = new Map(Object.entries(outline.descriptors.statuses));
  session.warnings = current?.warnings ?? {};
  session.hasInspector = Boolean(current?.inspector);
  Object.assign(session, { routes: routes.items, hasBatches: routes.has_batches, mounts, current });
  return last !== (last = JSON.stringify(outline));
}

/** @type {(kind: "pages" | "forms", id: string, signal?: AbortSignal) => Promise<any>} */
export async function descriptorOf(kind, id, signal) {
  const kept = descriptors;
  if (!kept.has(id)) kept.set(id, await api.get(path`/ui/${kind}/${id}`, {}, signal));
  return kept.get(id);
}

/**
 * Asks the gateway for a form's descriptor, without looking among those that are kept.
 * @type {(id: string | undefined) => Promise<Form>}
 */
export const loadForm = (id) => api.get(path`/ui/forms/${id}`);

/** The menu's badges and the inbox change with the data. @param {AbortSignal} signal */
export async function loadMenus(signal) {
  if (session.me.tenant_id === null)
    return void Object.assign(session, { menus: [], waiting: "", decided: [] });
  const inbox = Promise.all([
    api.get("/ui/workflows", { assigned: "me", page_size: 1 }, signal),
    loadDecided(signal),
  ]).catch(() => null);
  session.menus = (await api.get("/ui/navigation", {}, signal)).items;
  // The inbox needs the database, and the rest of the application does not.
  const [waiting, decided = []] =
    (await Promise.race([inbox, new Promise((resolve) => setTimeout(resolve, 1000))])) ?? [];
  const total = waiting?.pagination.total_items;
  session.decided = unseen(decided);
  session.waiting =
    total === null || total > MOST_COUNTED ? `${MOST_COUNTED}+` : String(total || "");
}

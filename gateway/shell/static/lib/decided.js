// The user's own requests that have ended since they last looked. The browser remembers which they saw.
/** @import {Row} from "./shapes.js" */
import { api } from "./api.js";
import { storageKey } from "./base.js";
import { ownKey, session } from "./session.js";

const [NEWEST, REMEMBERED, WEEK] = [10, 100, 7 * 24 * 3600 * 1000];

const key = () => storageKey(ownKey("seen"));
const seen = () => localStorage.getItem(key())?.split(" ") ?? [];

/** @param {Row} request */
export const isDecided = ({ status }) => ["completed", "failed"].includes(status);

/** @type {(signal: AbortSignal) => Promise<Row[]>} */
export async function loadDecided(signal) {
  const { items } = await api.get("/ui/workflows", { started: "me", page_size: NEWEST }, signal);
  return items.filter(
    (/** @type {Row} */ each) => isDecided(each) && Date.now() - Date.parse(each.updated_at) < WEEK,
  );
}

/** @type {(requests: Row[]) => Row[]} */
export const unseen = (requests) => requests.filter(({ id }) => !seen().includes(id));

/** @param {Row[]} requests */
export function markSeen(requests) {
  const ids = [...unseen(requests).map(({ id }) => id), ...seen()];
  localStorage.setItem(key(), ids.slice(0, REMEMBERED).join(" "));
  session.decided = unseen(session.decided);
  dispatchEvent(new Event("decisions-seen"));
}

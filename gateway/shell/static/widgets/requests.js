// A record's open requests, and what the user is told when a command has become one.
/** @import {Child, Row, Visit} from "../lib/shapes.js" */
import { api, path } from "../lib/api.js";
import { h, icon } from "../lib/dom.js";
import { link } from "../lib/router.js";
import { t, tx } from "../lib/texts.js";
import { age } from "./marks.js";
import { callout } from "./notices.js";

/** @type {(id: string) => string} */
export const routeOfRequest = (id) => path`/-/workflows/${id}`;

/**
 * They need the database, and the rest of the page does not.
 * @type {(endpoint: string, visit: Visit) => Promise<Child[]>}
 */
export async function openRequests(endpoint, { params, signal }) {
  const answer = await api
    .get(endpoint, params, AbortSignal.any([signal, AbortSignal.timeout(3000)]))
    .catch(() => null);
  if (!answer)
    return [h("p", { class: "muted" }, t("Its open requests cannot be shown just now."))];
  return answer.items.map((/** @type {Row} */ { id, title, started_by, created_at, stuck }) => {
    const parts = {
      title: id ? link(routeOfRequest(id), {}, title) : h("strong", {}, title),
      name: started_by,
      time: age(created_at),
    };
    const text = stuck
      ? tx("{title} has a step that needs attention. Asked by {name} {time}.", parts)
      : tx("{title} waits for a decision. Asked by {name} {time}.", parts);
    const glyph = icon(stuck ? "warning_amber" : "hourglass_empty");
    return callout(stuck ? "warning" : "info", glyph, ...text);
  });
}

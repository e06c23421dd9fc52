// What an extension draws itself. The frame has no origin and no token: it asks this page for data.
/** @import {Mount, Row, Visit} from "../lib/types.js" */
import { api, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Exact, isStructured } from "../lib/json.js";
import { session } from "../lib/session.js";
import { currentTheme } from "../lib/theme.js";
import { card } from "./sections.js";
import { describe, empty } from "./states.js";

const TALLEST = 4000;

/** @type {(mount: Mount, visit: Visit) => HTMLElement} */
export function frame({ url, title, extensionKey }, { params, signal }) {
  if (!url) return empty("extension", "This extension's files are missing");
  const element = h("iframe", { src: url, title, sandbox: "allow-scripts allow-forms" });
  // An origin that is opaque has no name, so it can only be addressed as "*".
  const tell = (/** @type {Row} */ message) =>
    element.contentWindow?.postMessage(plain(message), "*");
  const greet = () => tell({ theme: currentTheme(), params });

  /** @param {MessageEvent} event */
  async function answer({ source, data }) {
    if (source !== element.contentWindow || !isStructured(data)) return;
    if (Number.isFinite(data.height)) element.style.height = `${Math.min(data.height, TALLEST)}px`;
    if (data.capability === undefined && data.table === undefined) return;
    try {
      tell({ id: data.id, result: await fetchFor(extensionKey, data) });
    } catch (cause) {
      const { code, message, details } = describe(cause);
      tell({ id: data.id, error: { code, message, details } });
    }
  }

  element.addEventListener("load", greet);
  addEventListener("theme", greet, { signal });
  addEventListener("message", answer, { signal });
  return element;
}

/** @type {(extension: string, request: Row) => Promise<unknown>} */
function fetchFor(extension, { capability, input, table, query }) {
  const base = path`/api/workspaces/${session.me.tenant_id}`;
  // Without its dots, a name such as ".." cannot lead to another route.
  if (table !== undefined)
    return api.get(
      base + path`/data/${extension}/${String(table).replaceAll(".", "")}`,
      isStructured(query) ? query : {},
    );
  return api.post(
    base + path`/capabilities/${String(capability).replace(/^\.+/, "")}?extension=${extension}`,
    input ?? {},
  );
}

/**
 * A number that JavaScript would round travels as text.
 * @param {any} value
 * @returns {any}
 */
function plain(value) {
  if (value instanceof Exact) return value.text.length > 15 ? value.text : Number(value.text);
  if (Array.isArray(value)) return value.map(plain);
  return isStructured(value)
    ? Object.fromEntries(Object.entries(value).map(([k, v]) => [k, plain(v)]))
    : value;
}

/** @type {(slot: string, visit: Visit) => HTMLElement[]} */
export const widgets = (slot, visit) =>
  session.mounts.widgets
    .filter((mount) => mount.slot === slot)
    .map((mount) => card(mount.title, frame(mount, visit)));

// What an extension draws itself. The frame has no origin and no token: it asks this page for data.
/** @import {Mount, Row, Visit} from "../lib/shapes.js" */
import { api, path } from "../lib/api.js";
import { BASE } from "../lib/base.js";
import { fill, h } from "../lib/dom.js";
import { Exact, isStructured } from "../lib/json.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { currentTheme } from "../lib/theme.js";
import { card } from "./sections.js";
import { describe, empty } from "./states.js";

const TALLEST = 4000;

/** @type {WeakMap<Element, {extensionKey: string, params: Row}>} */
const owners = new WeakMap();

/** @param {ParentNode} parent */
const framesIn = (parent) => [...parent.querySelectorAll("iframe")];

/** @type {(mount: Mount, visit: Visit) => HTMLElement} */
export function frame({ url, title, extensionKey }, { params }) {
  if (!url) return empty("extension", t("This extension's files are missing"));
  const element = h("iframe", { src: BASE + url, title, sandbox: "allow-scripts allow-forms" });
  element.addEventListener("load", () => greet(element));
  owners.set(element, { extensionKey, params });
  return element;
}

/**
 * Like `fill`, but a frame that is in both the old view and the new goes on running.
 * Its card stays where it is, and the rest is replaced around it. A frame that is moved loads
 * again, and under `moveBefore` it misses keys and can lose its focus.
 * @param {HTMLElement} parent
 * @param {HTMLElement} view
 */
export function fillKeepingFrames(parent, view) {
  const shown = parent.firstElementChild;
  if (!shown || !framesIn(shown).length || !framesIn(view).length) return fill(parent, view);
  const old = [...shown.children];
  for (const part of [...view.children]) {
    const frames = identities(part);
    const at = frames ? old.findIndex((other) => identities(other) === frames) : -1;
    if (at < 0) shown.insertBefore(part, old[0] ?? null);
    else for (const passed of old.splice(0, at + 1).slice(0, -1)) passed.remove();
  }
  for (const rest of old) rest.remove();
  shown.className = view.className;
}

/** @param {Element} part */
const identities = (part) => framesIn(part).map(identity).join();

/** @param {HTMLIFrameElement} element */
const identity = (element) => JSON.stringify([element.src, element.title, owners.get(element)]);

/**
 * An origin that is opaque has no name, so it can only be addressed as "*".
 * @type {(element: HTMLIFrameElement, message: Row) => void}
 */
const tell = (element, message) => element.contentWindow?.postMessage(plain(message), "*");

/** @param {HTMLIFrameElement} element */
const greet = (element) =>
  tell(element, { theme: currentTheme(), params: owners.get(element)?.params });

addEventListener("theme", () =>
  framesIn(document)
    .filter((each) => owners.has(each))
    .forEach(greet),
);

addEventListener("message", async ({ source, data }) => {
  const element = framesIn(document).find((each) => each.contentWindow === source);
  const owner = element && owners.get(element);
  if (!owner || !isStructured(data)) return;
  if (Number.isFinite(data.height)) element.style.height = `${Math.min(data.height, TALLEST)}px`;
  if (data.capability === undefined && data.table === undefined) return;
  try {
    tell(element, { id: data.id, result: await fetchFor(owner.extensionKey, data) });
  } catch (cause) {
    const { code, message, details } = describe(cause);
    tell(element, { id: data.id, error: { code, message, details } });
  }
});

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

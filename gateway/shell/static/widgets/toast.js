/** @import {Child} from "../lib/shapes.js" */
import { all, byId, h, icon } from "../lib/dom.js";
import { spoken } from "../lib/format.js";
import { asText, isEmpty, isStructured } from "../lib/json.js";
import { link } from "../lib/router.js";
import { t } from "../lib/texts.js";
import { told } from "./doubts.js";
import { describe, messageOf, trace } from "./states.js";

const SHOWN_FOR = 5000;

/** @type {(kind: string, glyph: string, ...content: Child[]) => HTMLElement} */
function show(kind, glyph, ...content) {
  const dismiss = { class: "quiet", "aria-label": t("Dismiss"), onclick: () => element.remove() };
  const parts = [icon(glyph), h("div", {}, ...content), h("button", dismiss, icon("close"))];
  const element = h("div", { class: `toast ${kind}` }, parts);
  const holder = byId("toasts");
  holder.hidePopover(); // and shown again, to come above any dialog
  holder.showPopover();
  holder.append(element);
  return element;
}

export const clearResults = () => all(byId("toasts"), ".result").forEach((each) => each.remove());

/**
 * With a command's result it stays, since a new key may never be shown again.
 * @type {(message: string, result?: unknown, about?: string) => void}
 */
export function toast(message, result, about) {
  const records = !!about && h("p", { class: "muted" }, about);
  byId("toasts").querySelector(".danger")?.remove(); // which a success has overtaken
  const isObject = isStructured(result) && !Array.isArray(result);
  const values = isObject ? Object.entries(result ?? {}) : [[t("Result"), result]];
  const lines = values.flatMap(([name, value]) =>
    isEmpty(value) ? [] : [copyable(spoken(`${name}`), value)],
  );
  if (!lines.length) {
    const element = show("success", "check_circle", h("p", {}, message), records);
    return void setTimeout(() => element.remove(), SHOWN_FOR);
  }
  clearResults();
  show("success result", "check_circle", h("p", {}, message), records, h("ul", {}, lines));
}

/**
 * It does not look like a success, since nothing has been done yet.
 * @type {(message: string | undefined, route: string) => void}
 */
export function toastWaiting(message, route) {
  const element = show(
    "info",
    "hourglass_empty",
    message,
    " ",
    link(route, {}, t("Open the request")),
  );
  setTimeout(() => element.remove(), 2 * SHOWN_FOR);
}

/** @type {(name: string, value: unknown) => HTMLElement} */
export function copyable(name, value) {
  const text = h("code", {}, asText(value));
  async function onclick() {
    try {
      await navigator.clipboard.writeText(asText(value));
      button.replaceChildren(icon("check"));
    } catch {
      getSelection()?.selectAllChildren(text); // over plain HTTP a page has no clipboard
    }
  }
  const attributes = { class: "quiet", "aria-label": t("Copy {name}", { name }), onclick };
  const button = h("button", attributes, icon("content_copy"));
  return h("li", {}, h("span", { class: "muted" }, name), text, button);
}

/**
 * It stays until it is dismissed or replaced, so that its trace id can be copied.
 * @param {unknown} cause
 */
export function toastError(cause) {
  const error = describe(cause);
  if (told.has(error)) return;
  const details = error.details.map((detail) => h("p", {}, detail.message));
  byId("toasts").querySelector(".danger")?.remove();
  show("danger", "error_outline", messageOf(error), ...details, trace(error));
}

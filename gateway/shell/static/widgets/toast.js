/** @import {Child} from "../lib/types.js" */
import { byId, h, icon } from "../lib/dom.js";
import { describe, trace } from "./states.js";

const SHOWN_FOR = 5000;

/** @type {(kind: string, glyph: string, ...content: Child[]) => HTMLElement} */
function show(kind, glyph, ...content) {
  const dismiss = { class: "quiet", "aria-label": "Dismiss", onclick: () => element.remove() };
  const parts = [icon(glyph), h("div", {}, ...content), h("button", dismiss, icon("close"))];
  const element = h("div", { class: `toast ${kind}` }, parts);
  const holder = byId("toasts");
  holder.hidePopover(); // and shown again, to come above any dialog
  holder.showPopover();
  holder.append(element);
  return element;
}

/** @param {string} message */
export function toast(message) {
  const element = show("success", "check_circle", message);
  setTimeout(() => element.remove(), SHOWN_FOR);
}

/**
 * It stays until it is dismissed or replaced, so that its trace id can be copied.
 * @param {unknown} cause
 */
export function toastError(cause) {
  const error = describe(cause);
  const details = error.details.map((detail) => h("p", {}, detail.message));
  byId("toasts").querySelector(".danger")?.remove();
  show("danger", "error_outline", h("p", {}, error.message), ...details, trace(error));
}

// Modal dialogs. The browser traps the focus, closes on Escape and gives the focus back.
/** @import {Child, Confirmation} from "../lib/shapes.js" */
import { freshId, h, icon } from "../lib/dom.js";

/**
 * @param {string} title
 * @param {(close: () => void) => Child | Child[]} content
 */
export function openDialog(title, content, kind = "") {
  const [id, close] = [freshId(), () => dialog.close()];
  const dismiss = h(
    "button",
    { class: "quiet", "aria-label": "Close", onclick: close },
    icon("close"),
  );
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { class: kind, "aria-labelledby": id, onclose: () => dialog.remove() },
    h("div", { class: "dialog-head" }, h("h2", { id }, title), dismiss),
    h("div", { class: "dialog-body" }, content(close)),
  );
  document.body.append(dialog);
  dialog.showModal();
  /** @type {HTMLElement | null} */ (
    dialog.querySelector("[autofocus], input, select, textarea")
  )?.focus();
  return dialog;
}

export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/**
 * @param {Confirmation} question
 * @param {...Child} more
 * @returns {Promise<boolean>}
 */
export function confirm({ title, message, style, ...labels }, ...more) {
  return new Promise((resolve) => {
    const dialog = openDialog(title, (close) => {
      const agree = () => (resolve(true), close());
      const kind = style === "danger" ? "primary danger" : "primary";
      const no = h("button", { autofocus: true, onclick: close }, labels.cancel ?? "Not now");
      const yes = h("button", { class: kind, onclick: agree }, labels.confirm ?? "Confirm");
      return [h("p", {}, message), ...more, h("div", { class: "buttons" }, no, yes)];
    });
    dialog.addEventListener("close", () => resolve(false));
  });
}

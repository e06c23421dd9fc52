// Modal dialogs. The browser traps the focus, closes on Escape and gives the focus back.
/** @import {Child, Confirmation} from "../lib/shapes.js" */
import { freshId, h, icon } from "../lib/dom.js";
import { t, tx } from "../lib/texts.js";

/**
 * @param {string} title
 * @param {(close: () => void) => Child | Child[]} content
 */
export function openDialog(title, content, kind = "") {
  const [id, close] = [freshId(), () => dialog.close()];
  // What is being sent cannot be called back, so its dialog stays until it can tell the outcome.
  const isSending = () => !!dialog.querySelector("form[aria-busy]");
  const oncancel = (/** @type {Event} */ event) => isSending() && event.preventDefault();
  const onclick = () => isSending() || close();
  const dismiss = h("button", { class: "quiet", "aria-label": t("Close"), onclick }, icon("close"));
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { class: kind, "aria-labelledby": id, oncancel, onclose: () => dialog.remove() },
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

/** Says which record a dialog is about, since it covers the page. @param {string} name */
export const subtitle = (name) =>
  h("p", { class: "muted" }, tx("For {name}", { name: h("strong", { dir: "auto" }, name) }));

/** Tells whether a dialog or a menu is open, which a refresh or a shortcut would disturb. */
export const isOverlayOpen = () => !!document.querySelector("dialog[open], .popup:popover-open");

export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/**
 * Opens a dialog, and resolves to whether the user agrees. Closing it in any other way is a no.
 * @param {string} title
 * @param {(agree: () => void, close: () => void) => Child[]} content
 * @returns {Promise<boolean>}
 */
export const askToAgree = (title, content) =>
  new Promise((resolve) => {
    const dialog = openDialog(title, (close) => content(() => (resolve(true), close()), close));
    dialog.addEventListener("close", () => resolve(false));
  });

/**
 * Unticked choices among `more` that are `required` hold its button back.
 * @param {Confirmation} question
 * @param {...Child} more
 */
export const confirm = ({ title, message, style, ...labels }, ...more) =>
  askToAgree(title, (agree, close) => {
    const kind = style === "danger" ? "primary danger" : "primary";
    const no = h("button", { autofocus: true, onclick: close }, labels.cancel ?? t("Not now"));
    const yes = h("button", { class: kind, onclick: agree }, labels.confirm ?? t("Confirm"));
    const parts = more.filter((part) => part instanceof Element);
    const check = () => (yes.disabled = parts.some((part) => part.querySelector(":invalid")));
    for (const part of parts) part.addEventListener("change", check);
    check();
    return [h("p", {}, message), ...more, h("div", { class: "buttons" }, no, yes)];
  });

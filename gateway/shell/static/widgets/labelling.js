// What goes around a control, in a form and in a list's row alike: its label, its help and its error.
/** @import {Field} from "../lib/shapes.js" */
import { h } from "../lib/dom.js";

/**
 * Returns the parts, and the attributes that tie a control to them.
 * @param {string} id The control's.
 * @param {Field} field
 * @param {string} [helpText]
 */
export function labelling(id, field, helpText) {
  const error = h("p", { id: `${id}-error`, class: "field-error" });
  const help = helpText && h("p", { id: `${id}-help`, class: "help" }, helpText);
  const style = field.required ? "required" : null;
  const label = h("label", { id: `${id}-label`, for: id, class: style }, field.label);
  const attributes = {
    id,
    "aria-labelledby": label.id,
    "aria-required": field.required || null,
    "aria-describedby": help ? `${help.id} ${error.id}` : error.id,
  };
  return { label, help, error, attributes };
}

/**
 * Shows an error at a control. An empty message clears it.
 * @type {(field: {holder: HTMLElement, error: HTMLElement}, message: string) => void}
 */
export function mark({ holder, error }, message) {
  error.textContent = message;
  const input = holder.querySelector("[aria-describedby]");
  if (input) input.ariaInvalid = message ? "true" : null;
}

// Forms in dialogs: a definition's, and small ones for what this client asks by itself.
/** @import {Child, Field, Row} from "../lib/shapes.js" */
import { h } from "../lib/dom.js";
import { t } from "../lib/texts.js";
import { openDialog } from "./dialog.js";
import { form } from "./form.js";

/**
 * Opens a form that can be cancelled, below an `intro` if there is one.
 * @type {(title: string, options: Parameters<typeof form>[0], intro?: Child) => HTMLDialogElement}
 */
export const openFormDialog = (title, options, intro) =>
  openDialog(title, (close) => [
    intro,
    form({ ...options, buttons: [h("button", { type: "button", onclick: close }, t("Cancel"))] }),
  ]);

/**
 * It closes once `send` has succeeded.
 * @param {{title: string, submit: string, fields: Field[], initial?: Row, style?: string}} question
 * @param {(input: Row) => Promise<unknown>} send
 */
export function prompt({ title, submit, fields, initial, style }, send) {
  const dialog = openFormDialog(title, {
    id: "prompt",
    sections: [{ fields }],
    initial,
    submits: [{ label: submit, style, send: (input) => send(input).then(() => dialog.close()) }],
  });
}

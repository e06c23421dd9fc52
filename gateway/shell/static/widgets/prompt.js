// A small form in a dialog, for what this client asks by itself.
/** @import {Field, Row} from "../lib/shapes.js" */
import { h } from "../lib/dom.js";
import { t } from "../lib/texts.js";
import { openDialog } from "./dialog.js";
import { form } from "./form.js";

/**
 * It closes once `send` has succeeded.
 * @param {{title: string, submit: string, fields: Field[], initial?: Row, style?: string}} question
 * @param {(input: Row) => Promise<unknown>} send
 */
export function prompt({ title, submit, fields, initial, style }, send) {
  openDialog(title, (close) =>
    form({
      id: "prompt",
      sections: [{ fields }],
      initial,
      submits: [{ label: submit, style, send: (input) => send(input).then(close) }],
      buttons: [h("button", { type: "button", onclick: close }, t("Cancel"))],
    }),
  );
}

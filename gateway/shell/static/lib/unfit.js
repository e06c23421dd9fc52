/** @import {FieldError} from "./shapes.js" */

/** What has been typed but cannot be sent. */
export class Unfit {
  /** The complaint is a sentence with `{label}` in it. @type {(text: string, complaint: string) => Unfit} */
  static of = (text, complaint) => Object.assign(new Unfit(), { text, complaint });
  text = "";
  complaint = "";
}

/** @type {(field: string, label: string, complaint: string) => FieldError} */
export const fieldError = (field, label, complaint) => ({
  field,
  code: "INVALID_VALUE",
  message: complaint.replace("{label}", () => label),
});

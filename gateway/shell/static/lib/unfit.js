/** What has been typed but cannot be sent. */
export class Unfit {
  /** The complaint is a sentence with `{label}` in it. @type {(text: string, complaint: string) => Unfit} */
  static of = (text, complaint) => Object.assign(new Unfit(), { text, complaint });
  text = "";
  complaint = "";
}

/** @type {(complaint: string, label: string) => string} */
export const complaintOf = (complaint, label) => complaint.replace("{label}", () => label);

/** What has been typed but cannot be sent. */
export class Unfit {
  /** @type {(text: string, complaint: string) => Unfit} */
  static of = (text, complaint) => Object.assign(new Unfit(), { text, complaint });
  text = "";
  complaint = "";
}

// A masked value, and the button that shows it whole for a reason.
/** @import {Child, Row, Shown} from "../lib/shapes.js" */
import { api, withQuery } from "../lib/api.js";
import { all, fill, h, icon } from "../lib/dom.js";
import { asText } from "../lib/json.js";
import { session } from "../lib/session.js";
import { pick } from "../lib/templates.js";
import { t } from "../lib/texts.js";

// The browser may keep a page that is left, with all that it shows.
addEventListener("pagehide", () => all(document, ".revealed > button").forEach((b) => b.click()));

/**
 * Nothing keeps the whole value but its element, so it goes when the page is drawn again.
 * @type {(shown: Shown, row: Row, draw: (whole: unknown) => Child, linked: (text: string) => Child) => HTMLElement}
 */
export function masked({ id: field, label, mask }, row, draw, linked) {
  const [text, holder] = [
    [pick(row, field)].flat().map(asText).join(", "),
    h("span", { class: "masked" }),
  ];
  const button = h("button", { type: "button", class: "quiet" });

  /** @param {Child} [whole] */
  function present(whole) {
    holder.classList.toggle("revealed", !!whole);
    button.ariaLabel = whole ? t("Hide {label}", { label }) : t("Reveal {label}", { label });
    button.onclick = whole ? () => present() : ask;
    fill(button, icon(whole ? "visibility_off" : "visibility"));
    holder.firstChild?.replaceWith(h("bdi", {}, whole || linked(text)));
  }

  async function ask() {
    const { prompt } = await import("./prompt.js"); // whose forms show values in turn
    const help_text = t("It goes to the audit log with your name.");
    const fields = [{ id: "reason", label: t("Reason"), required: true, help_text }];
    const title = `${t("Reveal {label}", { label })} ${text}`;
    prompt({ title, submit: t("Reveal"), fields }, async ({ reason }) => {
      const url = withQuery(mask?.reveal_endpoint ?? "", session.params);
      const id = asText(row.id ?? Object.values(session.params).at(-1)) || undefined;
      present(draw((await api.post(url, { id, field, reason })).value));
    });
  }

  fill(holder, h("bdi"), !!mask?.reveal_endpoint && button);
  present();
  return holder;
}

// A dialog that shows how far long work has come, and lets the user stop it.
import { h } from "../lib/dom.js";
import { t } from "../lib/texts.js";
import { openDialog } from "./dialog.js";

/** Closing it in any way ends `signal`. @param {string} title */
export function openProgress(title) {
  const controller = new AbortController();
  const bar = h("progress", { class: "wide", "aria-label": title });
  const status = h("p", { role: "status" }, t("Starting…"));
  const [details, cancel] = [h("div"), h("button", { autofocus: true }, t("Cancel"))];
  const dialog = openDialog(title, () => [
    bar,
    status,
    details,
    h("div", { class: "buttons" }, cancel),
  ]);
  dialog.addEventListener("close", () => controller.abort());
  cancel.onclick = () => dialog.close();
  return {
    signal: controller.signal,
    details,
    cancel,
    close: () => dialog.close(),
    /** @type {(text: string, done?: number, total?: number) => void} */
    tell(text, done = 0, total = 0) {
      status.textContent = text;
      if (total) Object.assign(bar, { max: total, value: Math.min(done, total) });
    },
  };
}

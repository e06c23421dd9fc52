// Tells the user that a write may have gone through, and sends it again only on their word.
/** @import {About, Doubt, Row, Visit} from "../lib/types.js" */
import { ApiError, LOST, randomText } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { currentPath, go, match } from "../lib/router.js";
import { session } from "../lib/session.js";
import { closeDialogs, openDialog } from "./dialog.js";
import { keyOf } from "./drafts.js";
import { trace } from "./states.js";
import { time } from "./values.js";

/**
 * @typedef {object} Write
 * @property {string} label What its button or its form is called.
 * @property {unknown[]} target The command or the workflow, and which record it is for.
 * @property {Row} input
 * @property {About} about
 * @property {Visit} visit
 * @property {string} [key] For its first sending.
 * @property {string} [look] What the button that leads to `about.route` says.
 * @property {boolean} [isQuiet] Whether the caller itself reports an unknown outcome.
 */

/** The errors that the user has just read about in a dialog. */
export const told = new WeakSet();

/**
 * Sends a write. If it or an earlier one like it may have gone through, the user decides.
 * @template T
 * @param {Write} write
 * @param {(key: string) => Promise<T>} send
 * @returns {Promise<T>}
 */
export async function sendOnce(write, send) {
  const [id, sent] = [keyOf(JSON.stringify(write.target)), JSON.stringify(write.input)];
  let key = write.key ?? randomText();
  for (let isEarlier = true; ; isEarlier = false) {
    const doubt = session.doubts.get(id);
    if (doubt) {
      if (!(await wantsRepeat(write, doubt, isEarlier))) throw (told.add(doubt.error), doubt.error);
      // If only the gateway's answer was lost, it still knows the outcome by the same key.
      key = doubt.error.code === LOST && doubt.sent === sent ? doubt.key : randomText();
    }
    try {
      const answer = await send(key);
      session.doubts.delete(id);
      return answer;
    } catch (error) {
      if (!(error instanceof ApiError && error.isUnknown)) throw error;
      session.doubts.set(id, { error, key, sent, at: new Date() });
      session.hasActed = true;
      if (write.isQuiet) throw error;
    }
  }
}

/** @type {(write: Write, doubt: Doubt, isEarlier: boolean) => Promise<boolean>} */
function wantsRepeat({ label, about, visit, look }, { error, at }, isEarlier) {
  const what = [h("strong", {}, label), about.name && [" on ", h("strong", {}, about.name)]].flat();
  const title = `${isEarlier ? "Your earlier change" : "This change"} may have gone through`;
  return new Promise((resolve) => {
    const dialog = openDialog(title, (close) => {
      function open() {
        closeDialogs();
        if (about.route && about.route !== currentPath()) go(about.route);
        else visit.refresh();
      }
      const again = () => (resolve(true), close());
      const buttons = [
        h("button", { onclick: close }, "Close"),
        h("button", { class: "danger", onclick: again }, "Send again"),
        h(
          "button",
          { class: "primary", autofocus: true, onclick: open },
          look ?? "Open the record",
        ),
      ];
      return [
        h("p", {}, what, ", sent ", time(at.toISOString(), "medium")),
        h("p", {}, error.message),
        h(
          "p",
          {},
          "It can take a moment to show. If it has gone through, sending it again does it twice.",
        ),
        trace(error),
        h("div", { class: "buttons" }, buttons),
      ];
    });
    dialog.addEventListener("close", () => resolve(false));
  });
}

/**
 * The record of the page that the user is on. For a form's page, it is the page above.
 * @returns {About}
 */
export function aboutHere() {
  const name = document.querySelector("main h1")?.textContent ?? undefined;
  for (let route = currentPath(); route; route = route.replace(/\/[^/]*$/, ""))
    if (match(session.routes, route)?.entry.kind === "page") return { name, route };
  return { name, route: "/" };
}

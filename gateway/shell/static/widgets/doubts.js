// Tells the user that a write may have gone through, and sends it again only on their word.
/** @import {About, Doubt, Visit} from "../lib/shapes.js" */
import { ApiError, LOST, randomText } from "../lib/api.js";
import { storageKey } from "../lib/base.js";
import { h } from "../lib/dom.js";
import { currentPath, go, match } from "../lib/router.js";
import { ownKey, session } from "../lib/session.js";
import { t, tx } from "../lib/texts.js";
import { askToAgree, closeDialogs } from "./dialog.js";
import { trace } from "./states.js";
import { time } from "./marks.js";

/**
 * @typedef {object} Write
 * @property {string} label What its button or its form is called.
 * @property {unknown[]} target The command or the workflow, and which record it is for.
 * @property {About} about
 * @property {Visit} visit
 * @property {string} [values] What was entered, as the user would read it. It has no passwords.
 * @property {string} [key] For its first sending.
 * @property {string} [look] What the button that leads to `about.route` says.
 * @property {boolean} [isQuiet] Whether the caller itself reports an unknown outcome.
 */

const STORED = storageKey("doubts");
/** The second half of a double click must not answer a dialog that the first has opened. */
const ARMED_AFTER = 800;

/** The errors that the user has just read about in a dialog. */
export const told = new WeakSet();

/** They outlast a reload, which is how most people look at a record. @returns {Record<string, Doubt>} */
const doubts = () => JSON.parse(sessionStorage.getItem(STORED) ?? "{}");

/** @type {(id: string, doubt?: Doubt) => void} */
const keep = (id, doubt) =>
  sessionStorage.setItem(STORED, JSON.stringify({ ...doubts(), [id]: doubt }));

/**
 * Sends a write. If it or an earlier one like it may have gone through, the user decides.
 * @template T
 * @param {Write} write
 * @param {(key: string) => Promise<T>} send
 * @returns {Promise<T>}
 */
export async function sendOnce(write, send) {
  const [id, { values = "" }] = [ownKey(JSON.stringify(write.target)), write];
  let key = write.key ?? randomText();
  for (let isEarlier = true; ; isEarlier = false) {
    const doubt = doubts()[id];
    if (doubt) {
      if (!(await wantsRepeat(write, doubt, isEarlier))) throw withheld(doubt);
      key = (doubt.values === values && doubt.key) || randomText();
    }
    try {
      const answer = await send(key);
      if (doubt) keep(id);
      return answer;
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (!error.isUnknown) throw refused(error, id, doubt);
      const { message, traceId, code } = error;
      // If only the gateway's answer was lost, it still knows the outcome by the same key.
      keep(id, { message, traceId, values, key: code === LOST ? key : "", at: Date.now() });
      session.hasActed = true;
      if (write.isQuiet) throw error;
    }
  }
}

/** @param {Doubt} doubt */
function withheld({ message, traceId }) {
  const error = new ApiError(0, { code: LOST, message, trace_id: traceId, outcome: "unknown" });
  told.add(error);
  return error;
}

/** @type {(error: ApiError, id: string, doubt?: Doubt) => ApiError} */
function refused(error, id, doubt) {
  if (doubt && error.status === 409) keep(id, { ...doubt, key: "" });
  if (doubt)
    error.message += ` ${t("This one changed nothing. The earlier one may have gone through.")}`;
  else if (!error.status || error.status >= 500) error.message += ` ${t("Nothing has changed.")}`;
  return error;
}

/** @type {(write: Write, doubt: Doubt, isEarlier: boolean) => Promise<boolean>} */
async function wantsRepeat({ label, about, visit, look, values = "" }, doubt, isEarlier) {
  const name = about.name !== label && about.name;
  const parts = {
    label: h("strong", {}, label),
    name: h("strong", {}, name),
    time: time(new Date(doubt.at).toISOString(), "medium"),
  };
  const what = name
    ? tx("{label} on {name}, sent {time}", parts)
    : tx("{label}, sent {time}", parts);
  const title = isEarlier
    ? t("Your earlier change may have gone through")
    : t("This change may have gone through");
  const isOther = values !== doubt.values;
  const advice = isOther
    ? t(
        "You are now about to send another one ({values}). If the earlier one went through, both will count.",
        { values },
      )
    : t("It can take a moment to show. If it went through, sending it again does it twice.");
  let hasLeft = false;
  const isAgreed = await askToAgree(title, (agree, close) => {
    function open() {
      if (about.route && about.route !== currentPath()) ((hasLeft = true), go(about.route));
      closeDialogs();
    }
    const buttons = [
      h("button", { onclick: close }, t("Close")),
      h(
        "button",
        { class: "danger", onclick: agree },
        isOther ? t("Send this one too") : t("Send again"),
      ),
      h("button", { class: "primary", onclick: open }, look ?? t("Open the record")),
    ];
    for (const button of buttons) button.disabled = true;
    setTimeout(() => buttons.forEach((button) => (button.disabled = false)), ARMED_AFTER);
    return [
      h("p", { tabindex: -1, autofocus: true }, what, doubt.values && ` (${doubt.values})`),
      h("p", {}, doubt.message),
      h("p", {}, advice),
      trace(doubt),
      h("div", { class: "buttons" }, buttons),
    ];
  });
  if (!isAgreed && !hasLeft) visit.refresh(); // since what is shown behind may be out of date
  return isAgreed;
}

/**
 * The record of the page that the user is on. For a form's page, it is the page above.
 * @returns {About}
 */
export function aboutHere() {
  const head = /** @type {HTMLElement | null} */ (document.querySelector("main h1"));
  const name = head?.dataset.record ?? head?.textContent ?? undefined;
  for (let route = currentPath(); route; route = route.replace(/\/[^/]*$/, ""))
    if (match(session.routes, route)?.entry.kind === "page") return { name, route };
  return { name, route: "/" };
}

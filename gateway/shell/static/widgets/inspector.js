// Under `gateway dev`: the backend calls of a page or a form, and where each value comes from.
/** @import {Row} from "../lib/shapes.js" */
import { api, path } from "../lib/api.js";
import { h, icon } from "../lib/dom.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { openDialog } from "./dialog.js";
import { badge, code } from "./marks.js";
import { notice } from "./states.js";

/** @type {(kind: "page" | "form", id: string) => HTMLElement | false} */
export const inspectButton = (kind, id) =>
  session.hasInspector &&
  h(
    "button",
    { type: "button", class: "inspect", onclick: () => inspect(kind, id) },
    icon("bug_report"),
    t("Inspect"),
  );

/**
 * Keeps the button in a corner for as long as the visit lasts, so also while its page has failed.
 * @type {(kind: "page" | "form", id: string, signal: AbortSignal) => void}
 */
export function offerInspector(kind, id, signal) {
  const button = inspectButton(kind, id);
  if (!button) return;
  document.querySelector("body > .inspect")?.remove();
  document.body.append(button);
  signal.addEventListener("abort", () => button.remove());
}

/** @type {(kind: string, id: string) => Promise<void>} */
async function inspect(kind, id) {
  const content = await api.get(path`/ui/inspect/${kind}/${id}`).then(
    ({ uses }) => (uses.length ? uses.map(useOf) : h("p", {}, t("It calls no backend."))),
    (error) => notice(error),
  );
  openDialog(t("Inspector: {id}", { id }), () => content, "inspector");
}

/** @param {Row} use */
const useOf = ({ id, role, operation, file, line, link, excerpt, values, rules, calls }) =>
  h(
    "section",
    { "aria-label": `${role} ${id}` },
    h("h3", {}, badge(role), ` ${id}: `, h("code", {}, operation)),
    h("p", {}, h("a", { href: link }, `${file}:${line}`)),
    calls.length
      ? calls.map(callOf)
      : h("p", { class: "muted" }, t("You have caused no call yet.")),
    folded(
      t("Values and rules"),
      h(
        "dl",
        {},
        values.flatMap((/** @type {Row} */ { name, source }) => [
          h("dt", {}, name),
          h("dd", {}, h("code", {}, source)),
        ]),
      ),
      rules.map((/** @type {string} */ rule) => h("p", {}, rule)),
    ),
    folded(t("Definition"), code(excerpt)),
  );

/** @param {Row} call */
function callOf({ at, method, url, headers, body, status, answer, milliseconds }) {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
  const request = [lines.join("\n"), body].filter(Boolean).join("\n\n");
  return folded(
    [
      badge(String(status ?? t("failed")), status && status < 400 ? "success" : "danger"),
      " ",
      h("code", {}, `${method} ${url}`),
      h("span", { class: "muted" }, ` ${milliseconds} ms, ${new Date(at).toLocaleTimeString()}`),
    ],
    request && [h("h4", {}, t("Request")), code(request)],
    h("h4", {}, t("Answer")),
    code(answer || t("It has no body.")),
  );
}

/** @type {(summary: any, ...content: any[]) => HTMLElement} */
const folded = (summary, ...content) => h("details", {}, h("summary", {}, summary), ...content);

// An instance's thread, its steps and its history.
/** @import {Row, Visit} from "../../lib/shapes.js" */
import { api } from "../../lib/api.js";
import { h, icon, unseen } from "../../lib/dom.js";
import { spoken } from "../../lib/format.js";
import { t } from "../../lib/texts.js";
import { form } from "../../widgets/form.js";
import { time } from "../../widgets/marks.js";
import { facts } from "../../widgets/sections.js";
import { timeline } from "../../widgets/timeline.js";

/** @type {Record<string, string>} */
const GLYPHS = {
  completed: "check_circle",
  failed: "error",
  cancelled: "cancel",
  unknown: "help_outline",
  future: "radio_button_unchecked",
};
/** @type {Record<string, string>} */
const SAID = {
  approve: t("approved"),
  approved: t("approved"),
  reject: t("rejected"),
  rejected: t("rejected"),
  decision_lapsed: t("back to the approvers"),
  approvals_lapsed: t("earlier approvals no longer count"),
  moved: t("moved to the current definition"),
  entered: t("entered"),
  completed: t("completed"),
  failed: t("failed"),
  error: t("error"),
  cancelled: t("cancelled"),
  timeout: t("timeout"),
  retried: t("retried"),
  given_up: t("given up"),
  pending: t("pending"),
  running: t("running"),
  future: t("future"),
  unknown: t("unknown"),
};

/** The values that the gateway itself adds to an entry. @type {Record<string, string>} */
const LABELS = {
  comment: t("Comment"),
  reason: t("Reason"),
  code: t("Code"),
  message: t("Message"),
};

/** An event that a definition has named is told in its own words. @param {string} code */
const said = (code) => SAID[code] ?? spoken(code).toLowerCase();

/** @type {(url: string, instance: Row, visit: Visit) => HTMLElement} */
export function thread(url, { id, comments = [], isInspected }, visit) {
  const lines = comments.map((/** @type {Row} */ { author, author_name, at, text }) =>
    h(
      "li",
      {},
      h(
        "p",
        { class: "muted" },
        h("strong", { dir: "auto" }, author_name ?? author),
        " · ",
        time(at, "short"),
      ),
      h("p", {}, text),
    ),
  );
  const writing = form({
    id: "thread",
    sections: [{ fields: [{ id: "text", label: t("Add to the thread"), type: "textarea" }] }],
    draft: `${id} thread`,
    submits: [
      {
        label: t("Post"),
        style: "plain",
        async send({ text }, { saved }) {
          await api.post(`${url}/comments`, { text: text ?? "" });
          saved();
          await visit.refresh();
        },
      },
    ],
  });
  return h(
    "div",
    { class: "stack" },
    lines.length > 0 && h("ol", { class: "thread" }, lines),
    !isInspected && writing,
  );
}

/** @type {(values: Row, columns?: number) => HTMLElement} */
export function factsOf(values, columns) {
  const fields = Object.entries(values).map(([id, value]) => {
    const isTime = typeof value === "string" && /^\d{4}-\d\d-\d\dT/.test(value);
    return {
      id,
      label: LABELS[id] ?? spoken(id).replace(/\bid\b/, "ID"),
      type: isTime ? "datetime" : "text",
    };
  });
  return facts({ fields, columns }, values);
}

/** @param {Row[]} steps */
export const stepList = (steps) =>
  h(
    "ol",
    { class: "steps" },
    steps.map(({ name, status }) =>
      h(
        "li",
        { class: status },
        icon(GLYPHS[status] ?? "radio_button_checked"),
        name,
        unseen(`: ${said(status)}`),
      ),
    ),
  );

/** @param {Row} instance */
export function history({ history, steps }) {
  const names = new Map(steps.map((/** @type {Row} */ step) => [step.id, step.name]));
  return timeline(
    history
      .toReversed()
      .map((/** @type {Row} */ { event, actor, actor_name, timestamp, step_id, outcome, data }) => {
        const isUnknown = event === "step_failed" && data?.outcome === "unknown";
        const what = isUnknown
          ? t("may have gone through")
          : said(outcome ?? event.replace(/^(step|workflow)_/, ""));
        const title = step_id
          ? `${names.get(step_id) ?? step_id}: ${what}`
          : what[0].toUpperCase() + what.slice(1);
        return {
          title,
          actor: actor === "system" ? t("system") : (actor_name ?? actor),
          at: timestamp,
          failed: event.endsWith("failed") && !isUnknown,
          more: [data && data.outcome !== "unknown" && factsOf(data)],
        };
      }),
  );
}

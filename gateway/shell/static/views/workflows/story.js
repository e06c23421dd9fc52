// An instance's thread, its steps and its history.
/** @import {Row, Visit} from "../../lib/shapes.js" */
import { api } from "../../lib/api.js";
import { h, icon, unseen } from "../../lib/dom.js";
import { spoken } from "../../lib/format.js";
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
  approve: "approved",
  reject: "rejected",
  decision_lapsed: "back to the approvers",
  approvals_lapsed: "earlier approvals no longer count",
  workflow_moved: "moved to the current definition",
};

/** @type {(url: string, instance: Row, visit: Visit) => HTMLElement} */
export function thread(url, { id, comments = [], isInspected }, visit) {
  const lines = comments.map((/** @type {Row} */ { author, author_name, at, text }) =>
    h(
      "li",
      {},
      h("p", { class: "muted" }, h("strong", {}, author_name ?? author), " · ", time(at, "short")),
      h("p", {}, text),
    ),
  );
  const writing = form({
    id: "thread",
    sections: [{ fields: [{ id: "text", label: "Add to the thread", type: "textarea" }] }],
    draft: `${id} thread`,
    submits: [
      {
        label: "Post",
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
    return { id, label: spoken(id).replace(/\bid\b/, "ID"), type: isTime ? "datetime" : "text" };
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
        unseen(`: ${status}`),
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
          ? "may have gone through"
          : (SAID[outcome ?? event] ?? spoken(outcome ?? event.replace(/^(step|workflow)_/, "")));
        const title = step_id ? `${names.get(step_id) ?? step_id}: ${what.toLowerCase()}` : what;
        return {
          title,
          actor: actor_name ?? actor,
          at: timestamp,
          failed: event.endsWith("failed") && !isUnknown,
          more: [data && data.outcome !== "unknown" && factsOf(data)],
        };
      }),
  );
}

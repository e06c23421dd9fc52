// The current step's form and buttons.
/** @import {Action, Row, Visit} from "../../lib/shapes.js" */
/** @import {Send} from "../../widgets/form.js" */
import { api, ApiError } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { andList, t, tn } from "../../lib/texts.js";
import { styleOf } from "../../widgets/actions.js";
import { form } from "../../widgets/form.js";
import { withFilesAsText } from "../../widgets/starting.js";
import { toast, toastError } from "../../widgets/toast.js";
import { namesInDoubt } from "./recovery.js";

/** @type {(step: Row) => string} */
function progress({ approvals_needed: needed, approved_by: given = [] }) {
  if (!(needed > 1)) return "";
  const values = { given: given.length, names: andList(given) };
  return given.length
    ? tn(
        "{given} of {count} approval, by {names}.",
        "{given} of {count} approvals, by {names}.",
        needed,
        values,
      )
    : tn("{given} of {count} approval.", "{given} of {count} approvals.", needed, values);
}

/** @type {(action: Action, now: Row) => string} */
function told({ label }, now) {
  if (now.batch_id && now.outcome !== "rejected")
    return now.outcome
      ? t("Approved. The batch has started.")
      : t("Approved. It waits for somebody else.");
  if (!(now.command_id || now.batch_id)) return t("{label}: done", { label });
  if (now.outcome === "rejected") return t("Rejected. Nothing was changed.");
  if (now.outcome === "success") return t("Approved, and the change has been made.");
  return `${t("Approved.")} ${progress(now.current_step) || t("The change is on its way.")}`;
}

/** @type {(url: string, instance: Row, visit: Visit) => HTMLElement} */
export function decision(url, instance, visit) {
  const { id, version, seen, state, current_step: step } = instance;
  /** @type {(Action & Row)[]} */
  const actions = step.actions ?? [];
  if (!actions.length) {
    const waits =
      step.status === "running"
        ? t("This step is running.")
        : t("This step waits for somebody else.");
    return h("p", { class: "muted" }, `${waits} ${progress(step)}`.trim());
  }
  const [doubted, again] = [namesInDoubt(instance), h("input", { type: "checkbox" })];
  const word = t("I have checked that {names} did not go through, so it may be sent again", {
    names: andList(doubted),
  });
  const submits = actions.map((action) => ({
    label: action.label,
    style: styleOf(action),
    /** @type {Send} */
    async send(typed, { saved }) {
      const [input, send_again] = [await withFilesAsText(typed), again.checked || undefined];
      try {
        const now = await api.post(`${url}/advance`, {
          event: action.event,
          input,
          version,
          seen,
          send_again,
        });
        saved();
        if (!(now.error || namesInDoubt(now).length > doubted.length)) toast(told(action, now));
      } catch (error) {
        // The page is out of date, so it is drawn again, with what has been typed.
        if (!(error instanceof ApiError && error.status === 409)) throw error;
        toastError(error);
      }
      await visit.refresh();
    },
  }));
  const sections = (step.form?.sections ?? []).map((/** @type {Row} */ section) => ({
    ...section,
    fields: section.fields.map((/** @type {Row} */ field) => {
      const needing = actions.filter((action) => action.requires?.includes(field.id));
      const help = t("Needed for {names}.", {
        names: andList(needing.map(({ label }) => t("“{name}”", { name: label }))),
      });
      return needing.length ? { help_text: help, ...field } : field;
    }),
  }));
  const blank = Object.fromEntries(
    (step.blank ?? []).map((/** @type {string} */ n) => [n, undefined]),
  );
  return h(
    "div",
    { class: "stack decision" },
    progress(step) && h("p", { class: "muted" }, progress(step)),
    step.asks_to_send_again && h("label", { class: "check" }, again, h("span", {}, word)),
    form({
      id: "step",
      sections,
      initial: { ...state, ...blank },
      draft: `${id} ${step.id}`,
      submits,
    }),
  );
}

// The ways on from a step that has failed, or that may have gone through.
/** @import {Action, Child, Row, Visit} from "../../lib/shapes.js" */
import { api, ApiError, path } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { session } from "../../lib/session.js";
import { andList, t, tn } from "../../lib/texts.js";
import { actionButtons } from "../../widgets/actions.js";
import { confirm, subtitle } from "../../widgets/dialog.js";
import { code } from "../../widgets/marks.js";
import { banner } from "../../widgets/notices.js";
import { prompt } from "../../widgets/prompt.js";
import { toast } from "../../widgets/toast.js";

/** @type {(instance: Row) => string[]} */
export const namesInDoubt = ({ steps }) =>
  steps.flatMap((/** @type {Row} */ step) =>
    step.status === "unknown" ? [t("“{name}”", step)] : [],
  );

/** @type {(instance: Row, visit: Visit) => Child} */
export function trouble(instance, visit) {
  const { status, error, current_step: step, given_up } = instance;
  const doubted = status === "completed" ? [] : namesInDoubt(instance);
  if (!error && !doubted.length) return null;
  const buttons = actionButtons(waysOn(instance, visit), { visit });
  const check =
    status === "active" ? t("Check its record before you go on.") : t("Check its record.");
  const what = doubted.length
    ? `${t("The step {names} may have gone through.", { names: andList(doubted) })} ${check}`
    : `${t("The step “{name}” has failed.", step)} ${error.message}`;
  const isOthers = status === "failed" && !given_up && !buttons.length;
  return banner(
    doubted.length ? "warning" : "danger",
    doubted.length ? "help_outline" : "error_outline",
    h("p", {}, what, given_up && ` ${t("It has been given up.")}`),
    isOthers &&
      h("p", {}, t("Those who decide on it, or an administrator, can take it from here.")),
    buttons.length > 0 && h("div", { class: "buttons" }, buttons),
  );
}

/** @type {(instance: Row, visit: Visit) => Action[]} */
function waysOn({ id, title, status, error, given_up, recoveries = [], current_step }, visit) {
  const asAdmin = session.me.admin && !recoveries.includes("retry");
  const allowed = asAdmin ? ["retry", "give_up"] : recoveries;
  if (status !== "failed" || given_up) return [];
  const url = asAdmin ? path`/api/admin/workflows/${id}` : path`/ui/workflows/${id}`;
  /** @type {(label: string, message: string, went_through?: boolean) => Action} */
  const retry = (label, message, went_through) => ({
    label,
    async run() {
      const about = subtitle(title);
      if (!(await confirm({ title: t("{label}?", { label }), message, confirm: label }, about)))
        return;
      const now = await api.post(`${url}/retry`, { went_through }).finally(visit.refresh);
      if (now.error)
        throw new ApiError(409, {
          ...now.error,
          message: `${t("It has failed again.")} ${now.error.message}`,
        });
      toast(went_through ? t("Counted as done") : t("“{name}” has gone through", current_step));
    },
  });
  const retries = error.outcome
    ? [
        retry(
          t("It went through"),
          t("Say this if the record shows that “{name}” was done.", current_step),
          true,
        ),
        retry(
          t("Try again"),
          t("If “{name}” went through, this does it twice.", current_step),
          false,
        ),
      ]
    : [
        retry(
          t("Try again"),
          t("Nothing was changed, and “{name}” is tried once more.", current_step),
        ),
      ];
  const heading = t("Give up “{title}”?", { title });
  const giveUp = endingAction(heading, t("Give up"), `${url}/give-up`, visit);
  return [...(allowed.includes("retry") ? retries : []), ...(allowed.length ? [giveUp] : [])];
}

/**
 * Returns an action that asks for a reason, and ends the instance by posting that to `url`.
 * @type {(title: string, label: string, url: string, visit: Visit) => Action}
 */
export function endingAction(title, label, url, visit) {
  const fields = [{ id: "reason", label: t("Reason"), type: "textarea" }];
  const question = { title, submit: label, style: "primary danger", fields };
  return {
    label,
    run: () => prompt(question, (input) => api.post(url, input).then(visit.refresh)),
  };
}

/**
 * Offers an administrator the current definition, if it differs from the instance's own.
 * @type {(instance: Row, visit: Visit) => Promise<Action[]>}
 */
export async function relocations({ id, status, given_up, batch_id }, visit) {
  if (!session.me.admin || batch_id || given_up || !["active", "failed"].includes(status))
    return [];
  const url = path`/api/admin/workflows/${id}`;
  const found = await api.get(`${url}/difference`, {}, visit.signal).catch(() => null);
  if (!found?.difference) return [];
  async function run() {
    const [all, label] = [h("input", { type: "checkbox" }), t("Move to the current definition")];
    const others = h(
      "span",
      {},
      tn(
        "Also move the {count} other that follows the same one",
        "Also move the {count} others that follow the same one",
        found.others,
      ),
    );
    const message = t(
      "It follows the definition that it started with. Since then, this has changed:",
    );
    const more = [
      code(found.difference),
      found.others > 0 && h("label", { class: "check" }, all, others),
    ];
    if (!(await confirm({ title: t("{label}?", { label }), message, confirm: t("Move") }, ...more)))
      return;
    const { moved, left } = await api.post(`${url}/move`, { to: found.to, all: all.checked });
    toast(
      left
        ? tn(
            "{count} moved, and {left} could not be",
            "{count} moved, and {left} could not be",
            moved,
            { left },
          )
        : tn("{count} moved", "{count} moved", moved),
    );
    await visit.refresh();
  }
  return [{ label: t("Move to the current definition"), icon: "update", run }];
}

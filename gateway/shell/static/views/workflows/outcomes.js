// How an instance stands, in a badge or a notice.
/** @import {Row} from "../../lib/shapes.js" */
import { icon } from "../../lib/dom.js";
import { link } from "../../lib/router.js";
import { session } from "../../lib/session.js";
import { t } from "../../lib/texts.js";
import { badge } from "../../widgets/marks.js";
import { callout } from "../../widgets/notices.js";

/**
 * An end that its definition does not call a success is not shown as one.
 * @type {(instance: Row, stepName: string, isStuck?: boolean) => HTMLElement}
 */
export function standing({ status, outcome }, stepName, isStuck) {
  if (status === "active") return badge(t("Waiting"), "info");
  if (status === "cancelled") return badge(t("Cancelled"));
  if (status === "failed") return badge(isStuck ? t("Needs attention") : t("Failed"), "danger");
  if (outcome === "rejected") return badge(t("Rejected"), "danger");
  return badge(stepName, { success: "success", failed: "warning" }[String(outcome)]);
}

/** One for each of the user's own requests that has ended unseen. */
export const decisionNotices = () =>
  session.decided.map((request) =>
    callout(
      request.outcome === "success" ? "info" : "warning",
      icon("inbox"),
      link(`/-/workflows/${request.id}`, { dir: "auto" }, request.title),
      " ",
      standing(request, request.step_name, request.stuck),
    ),
  );

// How an instance stands, in one badge.
/** @import {Row} from "../../lib/shapes.js" */
import { t } from "../../lib/texts.js";
import { badge } from "../../widgets/marks.js";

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

// How a batch stands, in words.
/** @import {Row} from "../../lib/shapes.js" */
import { formatNumber } from "../../lib/format.js";
import { badge } from "../../widgets/marks.js";

/** @type {(count: number, one: string, many?: string) => string} */
export const counted = (count, one, many = one) =>
  count ? `${formatNumber(count)} ${count === 1 ? one : many}` : "";

/** @param {Row} batch */
export const hasRun = ({ counts, status }) =>
  status === "running" || status === "done" || counts.done + counts.refused + counts.unknown > 0;

/** Such as "212 change, 3 are new, 81 are the same, 4 have errors". @param {Row} batch */
export function summaryOf(batch) {
  const { counts } = batch;
  const first = hasRun(batch)
    ? [
        counted(counts.done, "done"),
        counted(counts.refused, "refused"),
        counted(counts.unknown, "may have gone through"),
        counted(counts.not_run, batch.status === "running" ? "to go" : "not run"),
      ]
    : [
        counted(counts.not_run - counts.create, "changes", "change"),
        counted(counts.create, "is new", "are new"),
      ];
  const parts = [
    ...first,
    counted(counts.conflict, "was changed by somebody else", "were changed by somebody else"),
    counted(counts.unchanged, "is the same", "are the same"),
    counted(counts.invalid, "has errors", "have errors"),
  ];
  return parts.filter(Boolean).join(", ") || "No rows";
}

/** A batch that has left rows undone is not shown as a plain success. @param {Row} batch */
export function standing({ status, counts, error, is_cancelling, undone }) {
  if (undone) return badge(undone < counts.done ? "Undone in part" : "Undone");
  if (status === "planning" && error && !is_cancelling) return badge("Paused", "warning");
  if (is_cancelling) return badge("Stopping", "warning");
  if (status === "running") return error ? badge("Paused", "warning") : badge("Running", "info");
  if (status === "failed") return badge("Stopped", "danger");
  if (status === "cancelled")
    return error?.code === "REJECTED" ? badge("Rejected", "danger") : badge("Cancelled");
  if (status === "waiting") return badge("Waiting for approval", "info");
  if (status !== "done") return badge(status === "planning" ? "Planning" : "Planned, not run");
  const left = counts.refused + counts.conflict + counts.unknown + counts.invalid + counts.warned;
  return left ? badge("Done in part", "warning") : badge("Done", "success");
}

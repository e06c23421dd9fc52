// How a batch stands, in words.
/** @import {Row} from "../../lib/shapes.js" */
import { commaList, t, tn } from "../../lib/texts.js";
import { badge } from "../../widgets/marks.js";

/** @param {Row} batch */
export const hasRun = ({ counts, status }) =>
  status === "running" || status === "done" || counts.done + counts.refused + counts.unknown > 0;

/** Such as "212 change, 3 are new, 81 are the same, 4 have errors". @param {Row} batch */
export function summaryOf(batch) {
  const { done, refused, unknown, not_run, create, conflict, unchanged, invalid } = batch.counts;
  const [changing, isRunning] = [not_run - create, batch.status === "running"];
  const first = hasRun(batch)
    ? [
        done && tn("{count} done", "{count} done", done),
        refused && tn("{count} refused", "{count} refused", refused),
        unknown && tn("{count} may have gone through", "{count} may have gone through", unknown),
        not_run && isRunning && tn("{count} to go", "{count} to go", not_run),
        not_run && !isRunning && tn("{count} not run", "{count} not run", not_run),
      ]
    : [
        changing && tn("{count} changes", "{count} change", changing),
        create && tn("{count} is new", "{count} are new", create),
      ];
  const parts = [
    ...first,
    conflict &&
      tn("{count} was changed by somebody else", "{count} were changed by somebody else", conflict),
    unchanged && tn("{count} is the same", "{count} are the same", unchanged),
    invalid && tn("{count} has errors", "{count} have errors", invalid),
  ];
  return commaList(parts.filter(Boolean)) || t("No rows");
}

/** A batch that has left rows undone is not shown as a plain success. @param {Row} batch */
export function standing({ status, counts, error, is_cancelling, undone }) {
  if (undone) return badge(undone < counts.done ? t("Undone in part") : t("Undone"));
  if (status === "planning" && error && !is_cancelling) return badge(t("Paused"), "warning");
  if (is_cancelling) return badge(t("Stopping"), "warning");
  if (status === "running")
    return error ? badge(t("Paused"), "warning") : badge(t("Running"), "info");
  if (status === "failed") return badge(t("Stopped"), "danger");
  if (status === "cancelled")
    return error?.code === "REJECTED" ? badge(t("Rejected"), "danger") : badge(t("Cancelled"));
  if (status === "waiting") return badge(t("Waiting for approval"), "info");
  if (status !== "done")
    return badge(status === "planning" ? t("Planning") : t("Planned, not run"));
  const left = counts.refused + counts.conflict + counts.unknown + counts.invalid + counts.warned;
  return left ? badge(t("Done in part"), "warning") : badge(t("Done"), "success");
}

// Runs one command for each selected row, and reports how each went.
/** @import {About, Action, Row} from "../lib/shapes.js" */
import { ApiError } from "../lib/api.js";
import { fill, h, icon } from "../lib/dom.js";
import { link } from "../lib/router.js";
import { commaList, t, tn } from "../lib/texts.js";
import { openProgress } from "./progress.js";
import { describe } from "./states.js";
import { toast } from "./toast.js";

/**
 * One after the other, so that Cancel leaves no doubt about which have run.
 * @param {Action} action
 * @param {Row[]} rows
 * @param {(row: Row) => About} aboutRow
 * @param {(row: Row) => Promise<{message?: string, approval?: Row}>} run
 */
export async function runForEach({ label, max_rows = Infinity }, rows, aboutRow, run) {
  if (rows.length > max_rows) {
    const message = t("The selected rows pass the limit of {limit} (GATEWAY_MAX_BULK_ROWS)", {
      limit: max_rows,
    });
    throw new ApiError(400, { code: "BAD_REQUEST", message });
  }
  const [progress, outcomes] = [
    openProgress(label),
    h("ul", { class: "outcomes", tabindex: 0, "aria-label": t("Outcomes") }),
  ];
  const counts = { done: 0, waiting: 0, failed: 0, unknown: 0, left: 0 };
  let isCancelled = false;
  progress.cancel.onclick = () => (isCancelled = true);
  fill(progress.details, outcomes);

  /** @type {(row: Row, outcome: keyof counts, text: string) => void} */
  function report(row, outcome, text) {
    const [glyph, tone] = {
      done: ["check", "success"],
      waiting: ["hourglass_empty", "info"],
      failed: ["error_outline", "danger"],
      unknown: ["help_outline", "warning"],
      left: ["remove", "muted"],
    }[outcome];
    const { name, route } = aboutRow(row);
    const look =
      tone === "warning" && route && link(route, { target: "_blank" }, t("Open the record"));
    counts[outcome]++;
    outcomes.append(
      h(
        "li",
        { class: tone },
        icon(glyph),
        h("span", {}, h("strong", {}, name), `: ${text}`, look && [" ", look]),
      ),
    );
  }

  for (const [index, row] of rows.entries()) {
    progress.tell(t("{part} of {total}", { part: index, total: rows.length }), index, rows.length);
    if (isCancelled || progress.signal.aborted) report(row, "left", t("Not run"));
    else
      await run(row).then(
        ({ message, approval }) => report(row, approval ? "waiting" : "done", message ?? t("Done")),
        (cause) => {
          const { message, details, isUnknown } = describe(cause);
          const text = [message, ...details.map((each) => each.message)].join(". ");
          report(row, isUnknown ? "unknown" : "failed", text);
        },
      );
  }
  const { done, waiting, failed, unknown, left } = counts;
  const parts = [
    done && tn("{count} done", "{count} done", done),
    waiting && tn("{count} sent for approval", "{count} sent for approval", waiting),
    failed && tn("{count} failed", "{count} failed", failed),
    unknown && tn("{count} may have gone through", "{count} may have gone through", unknown),
    left && tn("{count} not run", "{count} not run", left),
  ];
  const summary = commaList(parts.filter((part) => part !== 0));
  progress.tell(summary, rows.length, rows.length);
  Object.assign(progress.cancel, { textContent: t("Done"), onclick: progress.close });
  if (progress.signal.aborted) toast(`${label}: ${summary}`);
}

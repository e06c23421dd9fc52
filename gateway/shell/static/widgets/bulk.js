// Runs one command for each selected row, and reports how each went.
/** @import {About, Action, Row} from "../lib/shapes.js" */
import { ApiError } from "../lib/api.js";
import { fill, h, icon } from "../lib/dom.js";
import { link } from "../lib/router.js";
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
    const message = `The selected rows pass the limit of ${max_rows} (GATEWAY_MAX_BULK_ROWS)`;
    throw new ApiError(400, { code: "BAD_REQUEST", message });
  }
  const [progress, outcomes] = [
    openProgress(label),
    h("ul", { class: "outcomes", tabindex: 0, "aria-label": "Outcomes" }),
  ];
  const counts = {
    done: 0,
    "sent for approval": 0,
    failed: 0,
    "may have gone through": 0,
    "not run": 0,
  };
  let isCancelled = false;
  progress.cancel.onclick = () => (isCancelled = true);
  fill(progress.details, outcomes);

  /** @type {(row: Row, outcome: keyof counts, text: string) => void} */
  function report(row, outcome, text) {
    const [glyph, tone] = {
      done: ["check", "success"],
      "sent for approval": ["hourglass_empty", "info"],
      failed: ["error_outline", "danger"],
      "may have gone through": ["help_outline", "warning"],
      "not run": ["remove", "muted"],
    }[outcome];
    const { name, route } = aboutRow(row);
    const look =
      tone === "warning" && route && link(route, { target: "_blank" }, "Open the record");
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
    progress.tell(`${index} of ${rows.length}`, index, rows.length);
    if (isCancelled || progress.signal.aborted) report(row, "not run", "Not run");
    else
      await run(row).then(
        ({ message, approval }) =>
          report(row, approval ? "sent for approval" : "done", message ?? "Done"),
        (cause) => {
          const { message, details, isUnknown } = describe(cause);
          const text = [message, ...details.map((each) => each.message)].join(". ");
          report(row, isUnknown ? "may have gone through" : "failed", text);
        },
      );
  }
  const summary = Object.entries(counts)
    .flatMap(([name, n]) => (n ? [`${n} ${name}`] : []))
    .join(", ");
  progress.tell(summary, rows.length, rows.length);
  Object.assign(progress.cancel, { textContent: "Done", onclick: progress.close });
  if (progress.signal.aborted) toast(`${label}: ${summary}`);
}

// One batch: its plan, its progress and its outcome.
/** @import {Action, Child, Row, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h, repeat } from "../../lib/dom.js";
import { formatDate, formatNumber } from "../../lib/format.js";
import { go, link } from "../../lib/router.js";
import { actionButtons } from "../../widgets/actions.js";
import { exportFrom } from "../../widgets/downloads.js";
import { view } from "../../widgets/header.js";
import { USES } from "../../widgets/importing.js";
import { routeOfBatch } from "../../widgets/planning.js";
import { routeOfRequest } from "../../widgets/requests.js";
import { card } from "../../widgets/sections.js";
import { banner } from "../workflows/recovery.js";
import { rowsOfBatch } from "./rows.js";
import { counted, hasRun, standing, summaryOf } from "./words.js";

/** How often it is looked at, in milliseconds. @type {Record<string, number>} */
const POLL = { planning: 400, running: 700, waiting: 3000 };

/** @param {Visit} visit */
export async function batchView(visit) {
  const batch = await api.get(path`/ui/batches/${visit.params.id}`, {}, visit.signal);
  const { title, started_by, created_at, route, status } = batch;
  const head = {
    title,
    crumbs: [{ label: "Batches", route: "/-/batches" }],
    beside: standing(batch),
    about: `Planned by ${started_by} on ${formatDate(created_at, "short")}`,
    tools: actionButtons(actionsOn(batch, visit), { visit }),
  };
  const back = route && h("p", {}, link(route, {}, "Back to the list"));
  return view(
    head,
    news(batch),
    card(undefined, progress(batch, visit), ...notes(batch), back),
    status !== "planning" && (await rowsOfBatch(batch, visit)),
  );
}

/**
 * The plan on the page of its request.
 * @type {(id: string, visit: Visit) => Promise<Child[]>}
 */
export async function planCards(id, visit) {
  const batch = await api.get(path`/ui/batches/${id}`, {}, visit.signal);
  const open = h("p", {}, link(routeOfBatch(id), {}, "Open the batch"), " ", standing(batch));
  return [
    card("The plan", progress(batch, visit), ...notes(batch), open),
    await rowsOfBatch(batch, visit),
  ];
}

/** @type {(batch: Row, visit: Visit) => HTMLElement} */
function progress(batch, visit) {
  const text = h("p", { class: "summary", role: "status" });
  const bar = h("progress", {
    class: "wide",
    "aria-label": "Progress",
    hidden: !["planning", "running"].includes(batch.status),
  });
  /** @param {Row} now */
  function tell(now) {
    const { create, update, unchanged, invalid, not_run } = now.counts;
    const planned = `Planning. ${formatNumber(create + update + unchanged + invalid)} rows so far`;
    text.textContent = now.status === "planning" ? planned : summaryOf(now);
    if (now.status === "running")
      Object.assign(bar, { max: create + update, value: create + update - not_run });
  }
  async function look() {
    const now = await api.get(path`/ui/batches/${batch.id}`, {}, visit.signal).catch(() => batch);
    if (now.status !== batch.status || now.error?.code !== batch.error?.code) await visit.refresh();
    else if (now !== batch) tell(now);
  }
  tell(batch);
  if (POLL[batch.status]) repeat(look, POLL[batch.status], visit.signal);
  return h("div", { class: "stack" }, text, bar);
}

/** @type {(batch: Row) => Child[]} */
function notes({ columns = [], clears, undoes, kind }) {
  const odd = columns.filter((/** @type {Row} */ each) => USES[each.use] && each.use !== "key");
  const byUse = Map.groupBy(odd, (/** @type {Row} */ each) => each.use);
  const lines = [...byUse].map(
    ([use, own]) => `${USES[use]}: ${own.map((c) => c.header).join(", ")}`,
  );
  if (kind === "import")
    lines.push(
      clears
        ? "An empty cell erases the value that is there."
        : "An empty cell leaves its value alone.",
    );
  const earlier =
    undoes &&
    h(
      "p",
      { class: "muted" },
      "It puts back what ",
      link(routeOfBatch(undoes), {}, "this batch"),
      " has changed. New records stay.",
    );
  return [...lines.map((line) => h("p", { class: "muted" }, line)), earlier];
}

/** What the reader must know before all else. @type {(batch: Row) => Child[]} */
function news(batch) {
  const { status, error, counts, approval_id, needs_approval } = batch;
  const request = approval_id && link(routeOfRequest(approval_id), {}, "Open the request");
  /** @type {(tone: string, glyph: string, text: string, more?: Child) => HTMLElement} */
  const say = (tone, glyph, text, more) => banner(tone, glyph, h("p", {}, text, more && " ", more));
  const skipped = counts.invalid && counts.not_run ? " Rows with errors are left out." : "";
  const approval = needs_approval ? " It runs once it has been approved." : "";
  const nothing = hasRun(batch) ? "" : " Nothing was changed.";
  return [
    status === "planned" &&
      say(
        "info",
        "info",
        counts.not_run
          ? `Nothing has been changed yet.${approval}${skipped}`
          : "There is nothing to run.",
      ),
    status === "waiting" &&
      say(
        "info",
        "hourglass_empty",
        "It waits for approval, and then runs by itself. Nothing has been changed yet.",
        request,
      ),
    status === "running" &&
      !error &&
      say("info", "info", "You can close this tab. The outcome will be under Batches."),
    batch.undone_by &&
      say(
        "info",
        "undo",
        `${counted(batch.undone, "row has", "rows have")} been put back.`,
        link(routeOfBatch(batch.undone_by), {}, "Open the undo"),
      ),
    ["planning", "running"].includes(status) &&
      error &&
      say("warning", "pause_circle", `${error.message} It goes on by itself when it can.`),
    status === "failed" && say("danger", "error_outline", `${error.message}${nothing}`),
    status === "cancelled" &&
      say("info", "info", error?.message ?? `It was cancelled.${nothing}`, request),
    counts.unknown > 0 &&
      say(
        "warning",
        "help_outline",
        `${counted(counts.unknown, "row", "rows")} may have gone through, and ${counts.unknown === 1 ? "was" : "were"} not sent again. Check those records.`,
      ),
  ];
}

/** @type {(batch: Row, visit: Visit) => Action[]} */
function actionsOn(batch, visit) {
  const { id, status, counts, needs_approval, actions = [] } = batch;
  const [url, rows] = [path`/ui/batches/${id}`, counted(counts.not_run, "row", "rows")];
  const post = (/** @type {string} */ what) => () =>
    api.post(`${url}/${what}`).finally(visit.refresh);
  const cancel = { planned: "Discard", waiting: "Withdraw" }[String(status)] ?? "Cancel";
  const run =
    status === "failed"
      ? `Go on with ${rows} all the same`
      : needs_approval
        ? `Ask for approval of ${rows}`
        : `Run ${rows}`;
  /** @type {Record<string, Action>} */
  const offered = {
    run: { label: run, style: status === "failed" ? "danger" : "primary", run: post("run") },
    cancel: { label: cancel, run: post("cancel") },
    undo: {
      label: "Undo",
      icon: "undo",
      run: async () => go(routeOfBatch((await api.post(`${url}/undo`)).id)),
    },
  };
  const isOver = !POLL[status] && status !== "planned";
  const only = isOver ? "problems" : "invalid";
  const wrong =
    counts.invalid +
    (isOver
      ? counts.refused + counts.conflict + counts.unknown + counts.not_run + counts.warned
      : 0);
  const file = {
    label: "Download rows to correct",
    icon: "download",
    run: () => exportFrom(`${url}/rows?format=csv&only=${only}`),
  };
  return [
    ...(wrong && !POLL[status] ? [file] : []),
    ...actions.toReversed().map((/** @type {string} */ name) => offered[name]),
  ];
}

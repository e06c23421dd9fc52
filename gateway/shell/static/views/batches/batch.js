// One batch: its plan, its progress and its outcome.
/** @import {Action, Child, Row, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h, repeat } from "../../lib/dom.js";
import { formatDate } from "../../lib/format.js";
import { go, link } from "../../lib/router.js";
import { t, tn, tx } from "../../lib/texts.js";
import { actionButtons } from "../../widgets/actions.js";
import { exportFrom } from "../../widgets/downloads.js";
import { view } from "../../widgets/header.js";
import { USES } from "../../widgets/importing.js";
import { banner } from "../../widgets/notices.js";
import { routeOfBatch } from "../../widgets/planning.js";
import { routeOfRequest } from "../../widgets/requests.js";
import { card } from "../../widgets/sections.js";
import { rowsOfBatch } from "./rows.js";
import { hasRun, standing, summaryOf } from "./words.js";

/** How often it is looked at, in milliseconds. @type {Record<string, number>} */
const POLL = { planning: 400, running: 700, waiting: 3000 };

/** @param {Visit} visit */
export async function batchView(visit) {
  const batch = await api.get(path`/ui/batches/${visit.params.id}`, {}, visit.signal);
  const { title, started_by, created_at, route, status } = batch;
  const head = {
    title,
    crumbs: [{ label: t("Batches"), route: "/-/batches" }],
    beside: standing(batch),
    about: t("Planned by {name} on {time}", {
      name: started_by,
      time: formatDate(created_at, "short"),
    }),
    tools: actionButtons(actionsOn(batch, visit), { visit }),
  };
  const back = route && h("p", {}, link(route, {}, t("Back to the list")));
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
  const open = h("p", {}, link(routeOfBatch(id), {}, t("Open the batch")), " ", standing(batch));
  return [
    card(t("The plan"), progress(batch, visit), ...notes(batch), open),
    await rowsOfBatch(batch, visit),
  ];
}

/** @type {(batch: Row, visit: Visit) => HTMLElement} */
function progress(batch, visit) {
  const text = h("p", { class: "summary", role: "status" });
  const bar = h("progress", {
    class: "wide",
    "aria-label": t("Progress"),
    hidden: !["planning", "running"].includes(batch.status),
  });
  /** @param {Row} now */
  function tell(now) {
    const { create, update, unchanged, invalid, not_run } = now.counts;
    const planned = tn(
      "Planning. {count} row so far",
      "Planning. {count} rows so far",
      create + update + unchanged + invalid,
    );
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
        ? t("An empty cell erases the value that is there.")
        : t("An empty cell leaves its value alone."),
    );
  const earlier =
    undoes &&
    h(
      "p",
      { class: "muted" },
      tx("It puts back what {batch} has changed. New records stay.", {
        batch: link(routeOfBatch(undoes), {}, t("this batch")),
      }),
    );
  return [...lines.map((line) => h("p", { class: "muted" }, line)), earlier];
}

/** What the reader must know before all else. @type {(batch: Row) => Child[]} */
function news(batch) {
  const { status, error, counts, approval_id, needs_approval } = batch;
  const request = approval_id && link(routeOfRequest(approval_id), {}, t("Open the request"));
  /** @type {(tone: string, glyph: string, text: string, more?: Child) => HTMLElement} */
  const say = (tone, glyph, text, more) => banner(tone, glyph, h("p", {}, text, more && " ", more));
  const skipped = counts.invalid && counts.not_run ? ` ${t("Rows with errors are left out.")}` : "";
  const approval = needs_approval ? ` ${t("It runs once it has been approved.")}` : "";
  const nothing = hasRun(batch) ? "" : ` ${t("Nothing was changed.")}`;
  return [
    status === "planned" &&
      say(
        "info",
        "info",
        counts.not_run
          ? t("Nothing has been changed yet.") + approval + skipped
          : t("There is nothing to run."),
      ),
    status === "waiting" &&
      say(
        "info",
        "hourglass_empty",
        t("It waits for approval, and then runs by itself. Nothing has been changed yet."),
        request,
      ),
    status === "running" &&
      !error &&
      say("info", "info", t("You can close this tab. The outcome will be under Batches.")),
    batch.undone_by &&
      say(
        "info",
        "undo",
        tn("{count} row has been put back.", "{count} rows have been put back.", batch.undone),
        link(routeOfBatch(batch.undone_by), {}, t("Open the undo")),
      ),
    ["planning", "running"].includes(status) &&
      error &&
      say("warning", "pause_circle", `${error.message} ${t("It goes on by itself when it can.")}`),
    status === "failed" && say("danger", "error_outline", `${error.message}${nothing}`),
    status === "cancelled" &&
      say("info", "info", error?.message ?? t("It was cancelled.") + nothing, request),
    counts.unknown > 0 &&
      say(
        "warning",
        "help_outline",
        tn(
          "{count} row may have gone through, and was not sent again. Check those records.",
          "{count} rows may have gone through, and were not sent again. Check those records.",
          counts.unknown,
        ),
      ),
  ];
}

/** @type {(batch: Row, visit: Visit) => Action[]} */
function actionsOn(batch, visit) {
  const { id, status, counts, needs_approval, actions = [] } = batch;
  const [url, rows] = [path`/ui/batches/${id}`, counts.not_run];
  const post = (/** @type {string} */ what) => () =>
    api.post(`${url}/${what}`).finally(visit.refresh);
  const cancel = { planned: t("Discard"), waiting: t("Withdraw") }[String(status)] ?? t("Cancel");
  const run =
    status === "failed"
      ? tn("Go on with {count} row all the same", "Go on with {count} rows all the same", rows)
      : needs_approval
        ? tn("Ask for approval of {count} row", "Ask for approval of {count} rows", rows)
        : tn("Run {count} row", "Run {count} rows", rows);
  /** @type {Record<string, Action>} */
  const offered = {
    run: { label: run, style: status === "failed" ? "danger" : "primary", run: post("run") },
    cancel: { label: cancel, run: post("cancel") },
    undo: {
      label: t("Undo"),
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
    label: t("Download rows to correct"),
    icon: "download",
    run: () => exportFrom(`${url}/rows?format=csv&only=${only}`),
  };
  return [
    ...(wrong && !POLL[status] ? [file] : []),
    ...actions.toReversed().map((/** @type {string} */ name) => offered[name]),
  ];
}

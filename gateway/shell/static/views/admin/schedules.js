/** @import {Action, Column, Row, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { link } from "../../lib/router.js";
import { session } from "../../lib/session.js";
import { view } from "../../widgets/header.js";
import { time } from "../../widgets/marks.js";
import { routeOfBatch } from "../../widgets/planning.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { toast } from "../../widgets/toast.js";
import { standing, summaryOf } from "../batches/words.js";

const FOLLOWS_EVERY = 3000;

/** @param {Row} row */
function lastRun({ last, skipped_at, tenant_id }) {
  if (!last) return h("span", { class: "muted" }, "Never");
  const isHeldUp = skipped_at && new Date(skipped_at) > new Date(last.created_at);
  const [when, isHere] = [time(last.created_at, "short"), tenant_id === session.me.tenant_id];
  return h(
    "ul",
    {},
    h("li", {}, isHere ? link(routeOfBatch(last.id), {}, when) : when, " ", standing(last)),
    h("li", { class: "muted" }, last.error?.message ?? summaryOf(last)),
    isHeldUp &&
      h(
        "li",
        { class: "muted" },
        "Skipped on ",
        time(skipped_at, "short"),
        ", since this was still running",
      ),
  );
}

/** @type {Column[]} */
const COLUMNS = [
  { id: "id", label: "Schedule" },
  { id: "tenant_id", label: "Workspace" },
  { id: "runs", label: "Runs", render: (row) => `${row.runs} as ${row.role}`, wraps: true },
  { id: "cron", label: "When", render: (row) => `${row.cron} (${row.zone})`, desktop_only: true },
  { id: "last", label: "Last run", render: lastRun, wraps: true },
  { id: "next_at", label: "Next run", type: "datetime" },
];

/** @param {Visit} visit */
export default async function schedulesView(visit) {
  /** @type {Action} */
  const runNow = {
    label: "Run now",
    icon: "play_arrow",
    confirmation: {
      title: "Run {id} now?",
      message:
        "It runs {runs} in {tenant_id} at once, without showing a plan. Its next time stays as it is.",
      confirm: "Run now",
    },
    async run({ id, tenant_id }) {
      await api.post(path`/api/admin/schedules/${id}/${tenant_id}/run`);
      toast(`${id} has started`);
      await visit.refresh();
    },
  };
  const table = await dataTable(
    { columns: COLUMNS, row_actions: [runNow], data_endpoint: "/api/admin/schedules" },
    visit,
    {
      label: "Schedules",
      follows: FOLLOWS_EVERY,
      whenEmpty: () => empty("schedule", "The definitions have no schedule"),
    },
  );
  return view({ title: "Schedules" }, table);
}

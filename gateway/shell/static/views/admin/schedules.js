/** @import {Action, Column, Row, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { link } from "../../lib/router.js";
import { session } from "../../lib/session.js";
import { t, tx } from "../../lib/texts.js";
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
  if (!last) return h("span", { class: "muted" }, t("Never"));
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
        tx("Skipped on {time}, since this was still running", { time: time(skipped_at, "short") }),
      ),
  );
}

/** @type {Column[]} */
const COLUMNS = [
  { id: "id", label: t("Schedule") },
  { id: "tenant_id", label: t("Workspace") },
  { id: "runs", label: t("Runs"), render: (row) => t("{runs} as {role}", row), wraps: true },
  {
    id: "cron",
    label: t("When"),
    render: (row) => `${row.cron} (${row.zone})`,
    desktop_only: true,
  },
  { id: "last", label: t("Last run"), render: lastRun, wraps: true },
  { id: "next_at", label: t("Next run"), type: "datetime" },
];

/** @param {Visit} visit */
export default async function schedulesView(visit) {
  /** @type {Action} */
  const runNow = {
    label: t("Run now"),
    icon: "play_arrow",
    confirmation: {
      title: t("Run {id} now?"),
      message: t(
        "It runs {runs} in {tenant_id} at once, without showing a plan. Its next time stays as it is.",
      ),
      confirm: t("Run now"),
    },
    async run({ id, tenant_id }) {
      await api.post(path`/api/admin/schedules/${id}/${tenant_id}/run`);
      toast(t("{id} has started", { id }));
      await visit.refresh();
    },
  };
  const table = await dataTable(
    { columns: COLUMNS, row_actions: [runNow], data_endpoint: "/api/admin/schedules" },
    visit,
    {
      label: t("Schedules"),
      follows: FOLLOWS_EVERY,
      whenEmpty: () => empty("schedule", t("The definitions have no schedule")),
    },
  );
  return view({ title: t("Schedules") }, table);
}

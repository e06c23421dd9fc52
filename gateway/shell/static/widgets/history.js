// Who has changed a page's record.
/** @import {Row, Visit} from "../lib/shapes.js" */
import { dataTable } from "./table.js";
import { h } from "../lib/dom.js";
import { link } from "../lib/router.js";
import { t } from "../lib/texts.js";
import { badge } from "./marks.js";
import { routeOfRequest } from "./requests.js";

/** @param {Row} row */
function what({ label, outcome, instance_id }) {
  const text = instance_id ? link(routeOfRequest(instance_id), {}, label) : label;
  return outcome ? h("span", {}, text, " ", badge(t("May have gone through"), "warning")) : text;
}

const COLUMNS = [
  { id: "at", label: t("When"), type: "datetime" },
  {
    id: "subject_id",
    label: t("Who"),
    render: (/** @type {Row} */ row) => row.subject_name ?? row.subject_id,
  },
  { id: "label", label: t("What"), render: what },
  {
    id: "changed",
    label: t("Changed"),
    render: (/** @type {Row} */ row) => row.changed.join(", "),
  },
];

/** @type {(endpoint: string, visit: Visit) => Promise<HTMLElement>} */
export function historyOf(endpoint, visit) {
  const options = { label: t("History"), isTitled: true, query: visit.params, prefix: "history." };
  return dataTable({ columns: COLUMNS, data_endpoint: endpoint }, visit, options);
}

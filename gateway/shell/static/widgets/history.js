// Who has changed a page's record.
/** @import {Row, Visit} from "../lib/shapes.js" */
import { dataTable } from "./table.js";
import { h } from "../lib/dom.js";
import { badge } from "./marks.js";

/** @param {Row} row */
const what = ({ label, outcome }) =>
  outcome ? h("span", {}, label, " ", badge("May have gone through", "warning")) : label;

const COLUMNS = [
  { id: "at", label: "When", type: "datetime" },
  { id: "subject_id", label: "Who" },
  { id: "label", label: "What", render: what },
  { id: "changed", label: "Changed", render: (/** @type {Row} */ row) => row.changed.join(", ") },
];

/** @type {(endpoint: string, visit: Visit) => Promise<HTMLElement>} */
export async function historyOf(endpoint, visit) {
  const options = { label: "History", query: visit.params, prefix: "history." };
  const table = await dataTable({ columns: COLUMNS, data_endpoint: endpoint }, visit, options);
  table.prepend(h("h2", {}, "History"));
  return table;
}

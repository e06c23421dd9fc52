// The user's batches, where one is found again after its tab was closed.
/** @import {Column, Visit} from "../../lib/shapes.js" */
import { h } from "../../lib/dom.js";
import { view } from "../../widgets/header.js";
import { age } from "../../widgets/marks.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { standing, summaryOf } from "./words.js";

const FOLLOWS_EVERY = 3000;

/** @type {Column[]} */
const COLUMNS = [
  { id: "title", label: "Batch", link: { route: "/-/batches/{id}" }, wraps: true },
  { id: "status", label: "Status", render: standing },
  { id: "counts", label: "Rows", render: summaryOf, wraps: true },
  { id: "created_at", label: "Planned", render: (row) => age(row.created_at) },
];

/** @param {Visit} visit */
export async function batchesView(visit) {
  const hint = h("p", {}, "Imports and actions on many rows are listed here.");
  const table = await dataTable({ columns: COLUMNS, data_endpoint: "/ui/batches" }, visit, {
    label: "Batches",
    follows: FOLLOWS_EVERY,
    whenEmpty: () => empty("layers", "No batches yet", hint),
  });
  return view({ title: "Batches" }, table);
}

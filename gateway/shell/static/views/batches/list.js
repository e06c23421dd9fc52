// The user's batches, where one is found again after its tab was closed.
/** @import {Column, Visit} from "../../lib/shapes.js" */
import { h } from "../../lib/dom.js";
import { t } from "../../lib/texts.js";
import { view } from "../../widgets/header.js";
import { age } from "../../widgets/marks.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { standing, summaryOf } from "./words.js";

const FOLLOWS_EVERY = 3000;

/** @type {Column[]} */
const COLUMNS = [
  { id: "title", label: t("Batch"), link: { route: "/-/batches/{id}" }, wraps: true },
  { id: "status", label: t("Status"), render: standing },
  { id: "counts", label: t("Rows"), render: summaryOf, wraps: true },
  { id: "created_at", label: t("Planned"), render: (row) => age(row.created_at) },
];

/** @param {Visit} visit */
export async function batchesView(visit) {
  const hint = h("p", {}, t("Imports and actions on many rows are listed here."));
  const table = await dataTable({ columns: COLUMNS, data_endpoint: "/ui/batches" }, visit, {
    label: t("Batches"),
    follows: FOLLOWS_EVERY,
    whenEmpty: () => empty("layers", t("No batches yet"), hint),
  });
  return view({ title: t("Batches") }, table);
}

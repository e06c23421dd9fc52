// What can be done with a table's selected rows.
/** @import {About, Row, Table, Visit} from "../lib/shapes.js" */
/** @import {Selection} from "./selection.js" */
import { h, icon } from "../lib/dom.js";
import { t, tn } from "../lib/texts.js";
import { actionButtons, whenPressed } from "./actions.js";
import { planAction } from "./planning.js";

/**
 * What a selection is a part of.
 * @typedef {object} Listing
 * @property {Selection} selection
 * @property {Row} query The table's filters and its page's parameters.
 * @property {number | null} total How many rows match, if the backend tells.
 * @property {boolean} hasMore Whether there are other pages.
 * @property {(more: Row) => unknown} exportRows
 */

/**
 * @param {Omit<Table, "data_endpoint">} table
 * @param {Listing} listing
 * @param {{visit: Visit, aboutRow: (row: Row) => About, isPageTicked: boolean, redraw: () => void}} page
 */
export function selectionBar(table, listing, { visit, aboutRow, isPageTicked, redraw }) {
  const { selection, query, total, hasMore, exportRows } = listing;
  const [selected, actions] = [[...selection.rows.values()], table.bulk_actions ?? []];
  const all =
    total === null
      ? t("all matching rows")
      : tn("the {count} matching row", "all {count} matching rows", total);
  const count = selection.isAll
    ? all[0].toUpperCase() + all.slice(1)
    : tn("{count} selected", "{count} selected", selected.length);
  const refresh = () => (selection.clear(), visit.refresh());
  const ids = selection.isAll ? undefined : selected.map((row) => row.id);
  const rows = selection.isAll
    ? all
    : tn("{count} selected row", "{count} selected rows", selected.length);
  const scope = {
    endpoint: table.batches_endpoint ?? "",
    query,
    ids,
    rows,
    planned: () => selection.clear(),
  };
  const buttons = actions
    .filter((action) => !selection.isAll || action.all_matching)
    .flatMap((action) => {
      if (!action.is_batch)
        return actionButtons([action], { visit: { ...visit, refresh }, selected, aboutRow });
      // Its plan tells to which rows it applies, and takes the place of a question.
      const { label, icon, style } = action;
      return actionButtons([{ label, icon, style, run: () => planAction(action, scope) }], {
        visit,
      });
    });
  /** @type {(label: string, change: () => void) => HTMLElement} */
  const quiet = (label, change) =>
    h("button", { type: "button", class: "quiet", onclick: () => (change(), redraw()) }, label);
  const mayWiden = isPageTicked && hasMore && actions.some((action) => action.all_matching);
  const exporter = h("button", { type: "button" }, icon("download"), t("Export selected"));
  return [
    h("span", { role: "status" }, count),
    mayWiden &&
      !selection.isAll &&
      quiet(t("Select {name}", { name: all }), () => (selection.isAll = true)),
    ...buttons,
    !!table.export_endpoint &&
      !!ids &&
      whenPressed(exporter, () => exportRows({ "id[]": ids, _format: "xlsx" })),
    quiet(t("Clear selection"), () => selection.clear()),
  ];
}

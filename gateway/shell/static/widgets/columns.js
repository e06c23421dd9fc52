// Lets a user choose a table's columns. The browser remembers those that they left out.
/** @import {Table} from "../lib/shapes.js" */
import { all, fill, h, icon } from "../lib/dom.js";
import { ownKey } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { popup } from "./popup.js";

/** @param {Table} table */
const keyOf = ({ data_endpoint }) => `gateway.columns ${ownKey(data_endpoint)}`;

/**
 * All of them, if a new definition has left none of the chosen ones.
 * @param {Table} table
 * @param {string[]} ofView Those of the view that is open, which count in place of the user's usual ones.
 */
export function chosenColumns(table, ofView) {
  const leftOut = localStorage.getItem(keyOf(table))?.split("\n") ?? [];
  const chosen = table.columns.filter(({ id }) =>
    ofView.length ? ofView.includes(id) : !leftOut.includes(id),
  );
  return chosen.length ? chosen : table.columns;
}

/** @type {(table: Table, ofView: () => string[], changed: (chosen: string[]) => void) => HTMLElement} */
export function columnChooser(table, ofView, changed) {
  const list = h("div", { class: "checks", role: "group", "aria-label": t("Shown") });
  const boxes = () => /** @type {HTMLInputElement[]} */ (all(list, "input"));

  /** @param {Event} event */
  function onchange({ target }) {
    const leftOut = table.columns.filter((_, index) => !boxes()[index].checked);
    if (leftOut.length === table.columns.length)
      return void Object.assign(target ?? {}, { checked: true }); // one must stay
    if (!ofView().length)
      localStorage.setItem(keyOf(table), leftOut.map((column) => column.id).join("\n"));
    changed(table.columns.filter((column) => !leftOut.includes(column)).map(({ id }) => id));
  }

  const element = popup({ class: "quiet" }, [icon("view_column"), t("Columns")], [list]);
  list.parentElement?.addEventListener("beforetoggle", (event) => {
    const chosen = chosenColumns(table, ofView());
    const choices = table.columns.map((column) => {
      const box = h("input", { type: "checkbox", checked: chosen.includes(column), onchange });
      return h("label", { class: "check" }, box, column.label);
    });
    fill(list, /** @type {ToggleEvent} */ (event).newState === "open" && choices);
  });
  return element;
}

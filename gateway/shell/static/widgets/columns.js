// Lets a user choose a table's columns. The browser remembers those that they left out.
/** @import {Table} from "../lib/shapes.js" */
import { all, fill, h, icon } from "../lib/dom.js";
import { session } from "../lib/session.js";
import { popup } from "./popup.js";

/** @param {Table} table */
const keyOf = ({ data_endpoint }) =>
  `gateway.columns ${JSON.stringify([session.me.subject_id, session.me.tenant_id, data_endpoint])}`;

/** All of them, if a new definition has left none of the chosen ones. @param {Table} table */
export function chosenColumns(table) {
  const leftOut = localStorage.getItem(keyOf(table))?.split("\n") ?? [];
  const chosen = table.columns.filter((column) => !leftOut.includes(column.id));
  return chosen.length ? chosen : table.columns;
}

/** @type {(table: Table, redraw: () => void) => HTMLElement} */
export function columnChooser(table, redraw) {
  const list = h("div", { class: "checks", role: "group", "aria-label": "Shown" });
  const boxes = () => /** @type {HTMLInputElement[]} */ (all(list, "input"));

  /** @param {Event} event */
  function onchange({ target }) {
    const leftOut = table.columns.filter((_, index) => !boxes()[index].checked);
    if (leftOut.length === table.columns.length)
      return void Object.assign(target ?? {}, { checked: true }); // one must stay
    localStorage.setItem(keyOf(table), leftOut.map((column) => column.id).join("\n"));
    redraw();
  }

  const element = popup({ class: "quiet" }, [icon("view_column"), "Columns"], [list]);
  list.parentElement?.addEventListener("beforetoggle", (event) => {
    const chosen = chosenColumns(table);
    const choices = table.columns.map((column) => {
      const box = h("input", { type: "checkbox", checked: chosen.includes(column), onchange });
      return h("label", { class: "check" }, box, column.label);
    });
    fill(list, /** @type {ToggleEvent} */ (event).newState === "open" && choices);
  });
  return element;
}

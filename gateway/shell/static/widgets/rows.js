// The rows of a table, with their sorting, selection and actions.
/** @import {About, Column, Row, Table, Visit} from "../lib/shapes.js" */
/** @import {Listing} from "./selection-bar.js" */
import { fill, h, icon, unseen } from "../lib/dom.js";
import { asText, isEmpty } from "../lib/json.js";
import { belowHere } from "../lib/router.js";
import { pick } from "../lib/templates.js";
import { t } from "../lib/texts.js";
import { actionButtons } from "./actions.js";
import { cellEditor } from "./cell-editor.js";
import { selectionBar } from "./selection-bar.js";
import { popup } from "./popup.js";
import { typeOf } from "./field-types.js";
import { routeOf, show } from "./values.js";

/** @typedef {{prefix: string, sort?: string, direction?: string, change: (changes: Row) => void}} Sorting */

/** @param {Column} column */
const classOf = ({ type = "", desktop_only, edit_form, wraps }) =>
  [
    typeOf({ type }).isNumeric && "numeric",
    desktop_only && "desktop-only",
    edit_form && "editable",
    wraps && "wraps",
  ]
    .filter(Boolean)
    .join(" ");

/** @type {(column: Column, sorting?: Sorting) => HTMLElement} */
function heading(column, sorting) {
  const attributes = { scope: "col", class: classOf(column), css: { width: column.width ?? "" } };
  if (!(column.sortable && sorting)) return h("th", attributes, column.label);
  const now = sorting.sort === column.id ? (sorting.direction ?? "asc") : null;
  const onclick = () =>
    sorting.change({ sort: column.id, sort_dir: now === "asc" ? "desc" : "asc" });
  const glyph = icon(now ? (now === "asc" ? "arrow_upward" : "arrow_downward") : "unfold_more");
  const button = h(
    "button",
    { type: "button", id: `${sorting.prefix}sort-${column.id}`, onclick },
    column.label,
    glyph,
  );
  return h("th", { ...attributes, "aria-sort": now && `${now}ending` }, button);
}

/**
 * @param {Omit<Table, "data_endpoint">} table
 * @param {Row[]} rows
 * @param {Visit} visit
 * @param {string} label
 * @param {Sorting} [sorting]
 * @param {Listing} [listing]
 */
export function rowsOf(table, rows, visit, label, sorting, listing) {
  const [{ columns, row_actions }, selectable] = [table, table.selectable && !!listing];
  const nameOf = (/** @type {Row} */ row) => asText(pick(row, columns[0]?.id ?? "id") ?? row.id);
  const bar = h("div", { class: "bulk", hidden: true });
  const prefix = sorting?.prefix ?? "";
  const boxes = rows.map((row) =>
    h("input", {
      type: "checkbox",
      "aria-label": t("Select {name}", { name: nameOf(row) }),
      onchange: readBoxes,
    }),
  );
  const every = h("input", { type: "checkbox", "aria-label": t("Select all on this page") });
  every.addEventListener("change", () => {
    for (const box of boxes) box.checked = every.checked;
    readBoxes();
  });

  function readBoxes() {
    if (listing?.selection.isAll) listing.selection.clear();
    for (const [index, row] of rows.entries()) listing?.selection.set(row, boxes[index].checked);
    drawSelection();
  }

  function drawSelection() {
    if (!listing) return;
    const { selection } = listing;
    for (const [index, row] of rows.entries()) {
      boxes[index].checked = selection.has(row);
      if (boxes[index].checked) selection.set(row, true); // with the values that it has now
    }
    every.checked = boxes.every((box) => box.checked);
    every.indeterminate = !every.checked && boxes.some((box) => box.checked);
    bar.hidden = !selection.rows.size;
    const redraw = () => (
      drawSelection(),
      (bar.hidden ? every : bar.querySelector("button"))?.focus()
    );
    fill(
      bar,
      selectionBar(table, listing, { visit, aboutRow, isPageTicked: every.checked, redraw }),
    );
  }

  /** @param {Column} column */
  const linked = ({ link, ...column }) => ({
    ...column,
    link: link && (link.params ? link : { route: belowHere(link.route, visit.params) }),
  });

  /** @type {(row: Row) => About} */
  function aboutRow(row) {
    const [name, { link }] = [nameOf(row), linked(columns[0] ?? { id: "", label: "" })];
    return link ? { name, route: routeOf(link, { ...visit.params, ...row }) } : { name };
  }

  /** @type {(row: Row, index: number) => HTMLElement} */
  function line(row, index) {
    const buttons = actionButtons(row_actions, { visit, row, aboutRow });
    const opener = {
      id: `${prefix}actions-${label}-${index}`.replace(/\s/g, "_"),
      class: "quiet",
      "aria-label": t("Actions for {name}", { name: nameOf(row) }),
    };
    return h(
      "tr",
      {},
      selectable && h("td", { class: "narrow" }, boxes[index]),
      columns.map((column) =>
        h(
          "td",
          { class: classOf(column), css: { "max-width": column.width ?? "" } },
          show(linked(column), { ...visit.params, ...row }),
          !!column.edit_form &&
            !isEmpty(row.id) &&
            cellEditor(column, row, aboutRow(row), visit, `${prefix}cell-${column.id}-${index}`),
        ),
      ),
      !!row_actions?.length &&
        h(
          "td",
          { class: "narrow last" },
          buttons.length > 0 && popup(opener, [icon("more_horiz")], buttons),
        ),
    );
  }

  if (selectable) drawSelection();
  const head = h(
    "tr",
    {},
    selectable && h("th", { scope: "col", class: "narrow" }, every),
    columns.map((column) => heading(column, sorting)),
    !!row_actions?.length && h("th", { scope: "col", class: "narrow last" }, unseen(t("Actions"))),
  );
  const element = h(
    "table",
    { "aria-label": label, onmouseover: showWholeText },
    h("thead", {}, head),
    h("tbody", {}, rows.map(line)),
  );
  return h("div", {}, scroller(element, label), bar);
}

/**
 * Draws rows that are all at hand, in a card with a heading.
 * @type {(title: string, table: Omit<Table, "data_endpoint">, rows: Row[], visit: Visit) => HTMLElement}
 */
export const rowsCard = (title, table, rows, visit) =>
  h("section", { class: "card flush" }, h("h2", {}, title), rowsOf(table, rows, visit, title));

/** A cell that is cut short shows all of its text as a tip. @param {MouseEvent} event */
function showWholeText({ target }) {
  const cell = /** @type {Element} */ (target).closest("td");
  if (cell) cell.title = cell.scrollWidth > cell.clientWidth ? cell.innerText : "";
}

/**
 * It shows an edge while more lies beyond it, and only then is a stop for the keyboard.
 * @type {(table: HTMLElement, label: string) => HTMLElement}
 */
function scroller(table, label) {
  const element = h("div", { class: "scroller", role: "group", "aria-label": label }, table);
  const measure = () => {
    const hidden = element.scrollWidth - element.clientWidth;
    element.tabIndex = hidden > 0 ? 0 : -1;
    element.classList.toggle("more", Math.abs(element.scrollLeft) < hidden - 1);
  };
  element.addEventListener("scroll", measure);
  new ResizeObserver(measure).observe(element);
  return element;
}

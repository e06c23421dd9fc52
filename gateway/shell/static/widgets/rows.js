// The rows of a table, with their sorting, selection and actions.
/** @import {About, Column, Row, Table, Visit} from "../lib/shapes.js" */
import { fill, h, icon, unseen } from "../lib/dom.js";
import { asText } from "../lib/json.js";
import { belowHere } from "../lib/router.js";
import { session } from "../lib/session.js";
import { pick } from "../lib/templates.js";
import { actionButtons } from "./actions.js";
import { popup } from "./popup.js";
import { typeOf } from "./field-types.js";
import { routeOf, show } from "./values.js";

/** @typedef {{prefix: string, sort?: string, direction?: string, change: (changes: Row) => void}} Sorting */

/** The ids that are ticked in each table, so that drawing the page again leaves them ticked. */
const kept = /** @type {Map<string, {me: object, address: string, ids: string[]}>} */ (new Map());

/** @param {Column} column */
const classOf = ({ type = "", desktop_only }) =>
  [typeOf({ type }).isNumeric && "numeric", desktop_only && "desktop-only"]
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
 */
export function rowsOf(
  { columns, row_actions, bulk_actions, selectable },
  rows,
  visit,
  label,
  sorting,
) {
  const nameOf = (/** @type {Row} */ row) => asText(pick(row, columns[0]?.id ?? "id") ?? row.id);
  const bar = h("div", { class: "bulk", hidden: true });
  const prefix = sorting?.prefix ?? "";
  const last = kept.get(prefix);
  const ticked = last?.me === session.me && last.address === location.href ? last.ids : [];
  const boxes = rows.map((row) =>
    h("input", {
      type: "checkbox",
      checked: ticked.includes(asText(row.id)),
      "aria-label": `Select ${nameOf(row)}`,
      onchange: drawSelection,
    }),
  );
  const every = h("input", { type: "checkbox", "aria-label": "Select all on this page" });
  every.addEventListener("change", () => {
    for (const box of boxes) box.checked = every.checked;
    drawSelection();
  });

  function drawSelection() {
    const selected = rows.filter((_, index) => boxes[index].checked);
    const ids = selected.map((row) => asText(row.id));
    kept.set(prefix, { me: session.me, address: location.href, ids });
    const refresh = () => (kept.delete(prefix), visit.refresh());
    every.checked = selected.length === rows.length;
    every.indeterminate = selected.length > 0 && !every.checked;
    bar.hidden = !selected.length;
    fill(
      bar,
      h("span", { role: "status" }, `${selected.length} selected`),
      actionButtons(bulk_actions, { visit: { ...visit, refresh }, selected, aboutRow }),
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
      "aria-label": `Actions for ${nameOf(row)}`,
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
    !!row_actions?.length && h("th", { scope: "col", class: "narrow last" }, unseen("Actions")),
  );
  const table = h(
    "table",
    { "aria-label": label },
    h("thead", {}, head),
    h("tbody", {}, rows.map(line)),
  );
  return h("div", {}, scroller(table, label), bar);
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
    element.classList.toggle("more", element.scrollLeft < hidden - 1);
  };
  element.addEventListener("scroll", measure);
  new ResizeObserver(measure).observe(element);
  return element;
}

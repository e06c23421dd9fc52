// The search box and the filters above a table.
/** @import {Filter, Row, Table} from "../lib/shapes.js" */
import { debounced, fill, h, icon } from "../lib/dom.js";
import { editableNumber, parseNumber } from "../lib/format.js";
import { t, tn } from "../lib/texts.js";
import { checkboxes, reference, select } from "./choices.js";
import { popup } from "./popup.js";

const YES_OR_NO = [
  { value: "true", label: t("Yes") },
  { value: "false", label: t("No") },
];

/** @param {Filter} filter */
const isRange = ({ type, operator }) =>
  (operator ?? (type.endsWith("_range") && "between")) === "between";

/**
 * Each query parameter that narrows the table, with what it is until the user says otherwise.
 * @param {Table} table
 * @returns {Row}
 */
export function filterDefaults({ filters = [], searchable }) {
  const entries = filters.flatMap((filter) =>
    isRange(filter)
      ? ["from", "to"].map((end, index) => [
          `${filter.id}_${end}`,
          filter.default?.[end] ??
            (Array.isArray(filter.default) ? filter.default[index] : undefined),
        ])
      : [[filter.id, filter.default]],
  );
  return Object.fromEntries([...(searchable ? [["q", undefined]] : []), ...entries]);
}

/**
 * @param {Table} table
 * @param {Row} state
 * @param {Row} query For lookups.
 * @param {(changes: Row) => void} change
 */
export function filterControls({ filters = [], searchable }, state, query, change, prefix = "") {
  /** @type {(name: string, attributes: Row, read?: (text: string) => unknown) => HTMLInputElement} */
  function input(name, attributes, read = (/** @type {string} */ text) => text.trim()) {
    const element = h("input", {
      id: `${prefix}filter-${name}`,
      value: state[name],
      dir: attributes.type === "date" ? null : "auto",
      ...attributes,
    });
    const apply = () => {
      const value = element.value && read(element.value);
      element.ariaInvalid = value === undefined ? "true" : null;
      if (value !== undefined && element.isConnected) change({ [name]: value });
    };
    element.addEventListener("input", debounced(apply));
    return element;
  }

  /** @type {(filter: Filter, name: string, label: string) => HTMLInputElement} */
  function bound({ type }, name, label) {
    if (type === "date_range") return input(name, { type: "date", "aria-label": label });
    if (type !== "number_range") return input(name, { type: "text", "aria-label": label });
    const value = editableNumber(state[name]);
    return input(
      name,
      { type: "text", class: "numeric short", "aria-label": label, value },
      parseNumber,
    );
  }

  /** @param {Filter} filter */
  function controlFor(filter) {
    const { id, label, type } = filter;
    const set = (/** @type {unknown} */ value) => change({ [id]: value });
    const binding = {
      attributes: { id: `${prefix}filter-${id}`, "aria-label": label },
      value: state[id],
      query,
      set,
      blank: t("Any"),
    };
    if (isRange(filter)) {
      const from = bound(filter, `${id}_from`, t("{label} from", { label }));
      const to = bound(filter, `${id}_to`, t("{label} to", { label }));
      const whose =
        filter.backend_days && h("small", { class: "muted" }, t("Days as the service counts them"));
      return h("div", { class: "range" }, from, "–", to, whose);
    }
    if (type === "boolean") return select({ options: YES_OR_NO }, binding);
    if (!filter.options && !filter.options_endpoint) return bound(filter, id, label);
    if (type !== "multi_select")
      return (type === "reference" ? reference : select)(filter, binding);
    const summary = h("span");
    const count = (/** @type {unknown[]} */ chosen) =>
      fill(
        summary,
        chosen.length ? tn("{count} chosen", "{count} chosen", chosen.length) : t("Any"),
      );
    const boxes = checkboxes(filter, { ...binding, set: (chosen) => (count(chosen), set(chosen)) });
    count([state[id] ?? []].flat());
    return popup(
      { class: "like-select", "aria-label": label },
      [summary, icon("expand_more")],
      [boxes],
    );
  }

  const text = filters.find((filter) => filter.id === "q")?.label ?? t("Search this list");
  const search = input("q", { type: "search", placeholder: text, "aria-label": text });
  return [
    searchable && h("div", { class: "with-icon search" }, icon("search"), search),
    ...filters
      .filter((filter) => !(searchable && filter.id === "q"))
      .map((filter) =>
        h(
          "div",
          { class: "filter" },
          h("span", { "aria-hidden": true }, filter.label),
          controlFor(filter),
        ),
      ),
  ];
}

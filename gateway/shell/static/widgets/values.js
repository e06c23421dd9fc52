// Shows a value in a cell or on a detail page.
/** @import {Child, Choices, Field, Row, Shown} from "../lib/shapes.js" */
import { INCOMPLETE } from "../lib/api.js";
import { h, icon } from "../lib/dom.js";
import { asText, isEmpty, isStructured } from "../lib/json.js";
import { findLabel, labelAmong } from "../lib/labels.js";
import { link } from "../lib/router.js";
import { fillRoute, pick } from "../lib/templates.js";
import { t } from "../lib/texts.js";
import { typeOf } from "./field-types.js";
import { badge } from "./marks.js";
import { masked } from "./revealing.js";

/**
 * @param {Shown & Choices} shown
 * @param {Row} row
 * @returns {Child}
 */
export function show(shown, row) {
  const value = pick(row, shown.id);
  if (shown.render) return shown.render(row);
  if (isEmpty(value) && /** @type {any} */ (row)[INCOMPLETE]?.includes(shown.id))
    return h("span", { class: "incomplete" }, icon("warning_amber"), t("Not loaded"));
  if (isEmpty(value))
    return shown.link && isOwnLink(shown.link, row)
      ? link(routeOf(shown.link, row), { class: "muted" }, t("Open the record"))
      : h("span", { class: "muted" }, "—");
  if (shown.mask)
    return masked(
      shown,
      row,
      (whole) =>
        show({ ...shown, mask: undefined, link: undefined }, { ...row, [shown.id]: whole }),
      (text) => (shown.link ? link(routeOf(shown.link, row), {}, text) : text),
    );
  if (shown.fields && Array.isArray(value)) return items(shown.label, shown.fields, value);
  if (typeOf(shown).container === "map" && isStructured(value)) return pairs(shown.item, value);
  const isList = Array.isArray(value) && shown.format !== "json" && !value.some(isStructured);
  /** @param {unknown} item */
  const each = (item) => (shown.item ? typed(shown.item, item) : named(shown, item));
  const content = isList
    ? h(
        "span",
        { class: "badges" },
        value.map((item) => badge(each(item), shown.status_map?.[item])),
      )
    : typed(inCurrency(shown, row), value);
  return shown.link ? link(routeOf(shown.link, row), {}, content) : content;
}

/**
 * Shows a value that stands by itself, outside any record.
 * @type {(field: Partial<Shown & Choices> | undefined, value: unknown) => Child}
 */
export const showValue = (field, value) => show({ label: "", ...field, id: "value" }, { value });

/**
 * Settles the currency of an amount whose record says which one it is in.
 * @template {{currency_field?: string, format?: string}} T
 * @param {T} shown
 * @param {Row} row
 * @returns {T}
 */
export const inCurrency = (shown, row) =>
  shown.currency_field
    ? { ...shown, format: asText(pick(row, shown.currency_field)), currency_field: undefined }
    : shown;

/** @type {(target: NonNullable<Shown["link"]>, row: Row) => string} */
export function routeOf({ route, params = {} }, row) {
  const renamed = Object.entries(params).map(([name, field]) => [
    name,
    pick(row, field.replace(/[{}]/g, "")),
  ]);
  return fillRoute(route, { ...row, ...Object.fromEntries(renamed) });
}

/**
 * A link by the row's `id` may be the only way to its record, so an empty cell keeps it.
 * @type {(target: NonNullable<Shown["link"]>, row: Row) => boolean}
 */
const isOwnLink = ({ route, params = {} }, row) =>
  !isEmpty(row.id) &&
  (params.id ? params.id.replace(/[{}]/g, "") === "id" : route.endsWith("/{id}"));

/** @type {(source: Choices, value: unknown) => string} */
const labelOf = ({ options }, value) => labelAmong(options, value) ?? asText(value);

/**
 * A lookup's label takes the value's place when it arrives.
 * @type {(source: Choices, value: unknown) => Child}
 */
function named(source, value) {
  if (!source.options_endpoint) return labelOf(source, value);
  const element = h("span", { class: "muted" }, "…");
  findLabel(source.options_endpoint, value).then((label) =>
    element.replaceWith(label ?? asText(value)),
  );
  return element;
}

/** @type {(label: string, fields: Field[], rows: Row[]) => HTMLElement} */
export function items(label, fields, rows) {
  const shown = fields.filter(isDisplayed);
  /** @param {Field} field */
  const classOf = (field) => (typeOf(field).isNumeric ? "numeric" : null);
  const head = shown.map((field) => h("th", { scope: "col", class: classOf(field) }, field.label));
  const lines = rows.map((row) =>
    h(
      "tr",
      {},
      shown.map((field) => h("td", { class: classOf(field) }, show(field, row ?? {}))),
    ),
  );
  const table = h(
    "table",
    { "aria-label": label },
    h("thead", {}, h("tr", {}, head)),
    h("tbody", {}, lines),
  );
  return h(
    "div",
    { class: "scroller items", role: "group", "aria-label": label, tabindex: 0 },
    table,
  );
}

/** @type {(item: Field | undefined, map: Row) => Child} */
function pairs(item, map) {
  const lines = Object.entries(map).map(([key, value]) =>
    h(
      "li",
      {},
      h("span", { class: "muted" }, `${key}: `),
      showValue({ label: key, ...item }, value),
    ),
  );
  return lines.length ? h("ul", {}, lines) : h("span", { class: "muted" }, "—");
}

/** @param {Field} field */
export const isDisplayed = (field) => !typeOf(field).isHidden && !typeOf(field).isSecret;

/** @type {(shown: Shown & Choices, value: any) => Child} */
function typed(shown, value) {
  const [text, { isBadge, show }] = [labelOf(shown, value), typeOf(shown)];
  if (isStructured(value)) return h("code", {}, text);
  if (!shown.options_endpoint) return show ? show(value, text, shown) : text;
  return isBadge ? badge(named(shown, value), shown.status_map?.[text]) : named(shown, value);
}

// Small pieces that show one value.
/** @import {Child} from "../lib/shapes.js" */
import { h } from "../lib/dom.js";
import { formatDate, toDate } from "../lib/format.js";
import { asText } from "../lib/json.js";
import { locale } from "../lib/look.js";
import { t } from "../lib/texts.js";

/** A definition's styles are free text. */
const TONES = new Map([
  ...["success", "warning", "danger", "info"].map((tone) => /** @type {const} */ ([tone, tone])),
  ["error", "danger"],
  ["primary", "info"],
]);

/** @type {(text: Child, style?: string) => HTMLElement} */
export const badge = (text, style = "") =>
  h("span", { class: `badge ${TONES.get(style) ?? ""}` }, text);

/** @type {(value: unknown, style?: "short" | "medium", shape?: string) => HTMLElement} */
export const time = (value, style, shape) =>
  h(
    "time",
    { datetime: toDate(value, shape)?.toISOString(), title: asText(value) },
    formatDate(value, style, shape),
  );

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const UNITS = [
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
];

/** How long ago it was. @param {unknown} value */
export function age(value) {
  const seconds = (Date.now() - (toDate(value)?.getTime() ?? 0)) / 1000;
  const [unit, size] = UNITS.find(([, size]) => seconds >= size) ?? [];
  const text =
    unit && size && new Intl.RelativeTimeFormat(locale).format(-Math.floor(seconds / size), unit);
  const attributes = { datetime: toDate(value)?.toISOString(), title: formatDate(value, "medium") };
  return h("time", attributes, text || t("just now"));
}

/** @param {unknown} value */
export const code = (value) =>
  h("pre", { tabindex: 0 }, typeof value === "string" ? value : JSON.stringify(value, null, 2));

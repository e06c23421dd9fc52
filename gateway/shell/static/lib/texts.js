// This client's own texts in the user's language. Each is known by its English words.
//
//   t("Import into {label}", { label })
//   tx("For {name}", { name: h("strong", {}, name) })
//   tn("{count} row", "{count} rows", total)
/** @import {Child} from "./shapes.js" */
import { locale, look } from "./look.js";

const PLACEHOLDER = /\{(\w+)\}/;
const [texts, plurals] = [look.texts, look.plurals].map((o) => new Map(Object.entries(o ?? {})));

/** Or a Latin name would turn the punctuation around it. @param {unknown} value */
const isolated = (value) => (look.is_right_to_left ? `\u2068${value}\u2069` : String(value));

/**
 * A placeholder without a value stays, for whoever fills it in later.
 * @type {(text: string, values: Record<string, any>) => Child[]}
 */
const filled = (text, values) =>
  text.split(PLACEHOLDER).map((part, index) => {
    if (index % 2 === 0) return part;
    if (!Object.hasOwn(values, part)) return `{${part}}`;
    return values[part] instanceof Node ? values[part] : isolated(values[part] ?? "");
  });

/** For values that are elements. @type {(text: string, values: Record<string, any>) => Child[]} */
export const tx = (text, values) => filled(texts.get(text) ?? text, values);

/** @type {(text: string, values?: Record<string, unknown>) => string} */
export const t = (text, values = {}) => tx(text, values).join("");

/** @type {(one: string, many: string, count: number, values?: Record<string, unknown>) => string} */
export function tn(one, many, count, values = {}) {
  const { forms, rule } = plurals.get(one) ?? {};
  const index = look.rules?.[rule]?.[count < 100 ? count : 100 + (count % 100)];
  const text = forms?.[Number(index)] ?? (count === 1 ? one : many);
  return filled(text, { count: count.toLocaleString(locale), ...values }).join("");
}

/** Such as "a, b and c". @param {string[]} items */
export const andList = (items) => new Intl.ListFormat(locale ?? "en-GB").format(items);

/** Such as "a, b, c". @param {string[]} items */
export const commaList = (items) => items.join(t(", "));

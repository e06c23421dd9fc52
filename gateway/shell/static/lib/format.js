// Numbers and dates in the browser's locale. A value that is neither is shown as it came.
import { asText, number } from "./json.js";

const NUMBER = /^-?\d+(?:\.(\d+))?(?:[eE][-+]?\d+)?$/;
const DAY = /^\d{4}-\d\d-\d\d$/;
const parts = new Intl.NumberFormat(undefined, { numberingSystem: "latn" }).formatToParts(
  1234567.5,
);
const [DECIMAL, GROUP] = ["decimal", "group"].map(
  (t) => parts.find((p) => p.type === t)?.value ?? "",
);

/**
 * @param {unknown} value
 * @param {string} [currency]
 */
export function formatNumber(value, currency) {
  const found = NUMBER.exec(asText(value));
  if (!found) return asText(value);
  const digits = Math.min(found[1]?.length ?? 0, 100);
  /** @type {Intl.NumberFormatOptions} */
  let options = { minimumFractionDigits: digits, maximumFractionDigits: 100 };
  if (currency && /^[A-Za-z]{3}$/.test(currency)) {
    options = { style: "currency", currency, maximumFractionDigits: 100 };
  }
  // Given as text, which Intl formats without rounding it to a float.
  return new Intl.NumberFormat(undefined, options).format(/** @type {any} */ (found[0]));
}

/** @param {unknown} value */
export const editableNumber = (value) => asText(value).replace(".", DECIMAL);

/**
 * What a user has typed, or undefined if it is no number. Grouping must be exact, or "1,5" in
 * English would pass as fifteen.
 * @param {string} text
 */
export function parseNumber(text) {
  const [whole, fraction, ...rest] = text.replace(/\s/g, "").replace("−", "-").split(DECIMAL);
  const groups = GROUP ? whole.split(GROUP) : [whole];
  // In India the groups before the last have two digits.
  const isGrouped =
    groups.length === 1 || /^[-+]?[1-9]\d{0,2}( \d{2,3})* \d{3}$/.test(groups.join(" "));
  const digits = groups
    .join("")
    .replace(/^\+/, "")
    .replace(/^(-?)0*(?=\d)/, "$1");
  const plain = fraction ? `${digits.replace(/^(-?)$/, "$10")}.${fraction}` : digits;
  return isGrouped && !rest.length && /^-?\d+(\.\d+)?$/.test(plain) ? number(plain) : undefined;
}

/**
 * A time without a zone is in UTC, and a number counts seconds or milliseconds from 1970.
 * @param {unknown} value
 */
export function toDate(value) {
  const text = asText(value);
  const isZoneless = /^\d{4}-\d\d-\d\d[T ][\d:.]+$/.test(text);
  const count = typeof value === "number" ? value * (value < 1e11 ? 1000 : 1) : null;
  const date = new Date(count ?? (isZoneless ? `${text.replace(" ", "T")}Z` : text));
  return (count !== null || /^\d{4}-/.test(text)) && !Number.isNaN(+date) ? date : null;
}

/**
 * @param {unknown} value
 * @param {"short" | "medium"} [timeStyle] Without it, only the day.
 */
export function formatDate(value, timeStyle) {
  // A day is the same day everywhere.
  const options = DAY.test(asText(value)) ? { timeZone: "UTC" } : { timeStyle };
  return (
    toDate(value)?.toLocaleString(undefined, { dateStyle: "medium", ...options }) ?? asText(value)
  );
}

/** @param {string} name Such as `step_entered`. */
export function spoken(name) {
  const words = name.replace(/[_-]+/g, " ").toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** The gateway turns 0 and 1 into booleans only where a spec gives the type. @param {unknown} value */
export const isYes = (value) => ["true", "1"].includes(asText(value));

// Numbers and dates in the user's locale. A value that is neither is shown as it came.
import { asText, number } from "./json.js";
import { locale } from "./look.js";

const NUMBER = /^-?\d+(?:\.(\d+))?(?:[eE][-+]?\d+)?$/;
const DAY = /^\d{4}-\d\d-\d\d$/;
const ZONELESS = /^\d{4}-\d\d-\d\d[T ][\d:.]+$/;
/** As seconds this lies in the year 5138, and as milliseconds in 1973. */
const LEAST_MILLISECONDS = 1e11;
const parts = new Intl.NumberFormat(locale, { numberingSystem: "latn" }).formatToParts(1234567.5);
export const [DECIMAL, GROUP] = ["decimal", "group"].map(
  (t) => parts.find((p) => p.type === t)?.value ?? "",
);

/** @type {(currency: unknown) => currency is string} */
const isCurrency = (currency) => /^[A-Za-z]{3}$/.test(asText(currency));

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
  if (isCurrency(currency)) options = { style: "currency", currency, maximumFractionDigits: 100 };
  // Given as text, which Intl formats without rounding it to a float.
  return new Intl.NumberFormat(locale, options).format(/** @type {any} */ (found[0]));
}

/** Undefined for what is no currency. @param {unknown} currency */
export const decimalsOf = (currency) =>
  isCurrency(currency)
    ? new Intl.NumberFormat("en", { style: "currency", currency }).resolvedOptions()
        .maximumFractionDigits
    : undefined;

/** @param {unknown} value */
export const editableNumber = (value) => asText(value).replace(".", DECIMAL);

/** Unicode has each script's digits in a row, from 0 to 9. @param {string} digit */
function inLatin(digit) {
  let before = 0;
  while (/\p{Nd}/u.test(String.fromCodePoint((digit.codePointAt(0) ?? 0) - before - 1))) before++;
  return String(before % 10);
}

/**
 * What a user has typed, or undefined if it is no number. Grouping must be exact, or "1,5" in
 * English would pass as fifteen. A space may stand for the sign between groups.
 * @param {string} text
 */
export function parseNumber(text) {
  const plain = text
    .replace(/[\uff0b-\uff0e]/g, (sign) => sign.normalize("NFKC"))
    .replace(/\p{Nd}/gu, inLatin)
    .replace(/[\u061c\u200e\u200f]/g, "")
    .replace(/[\u2212\u30fc]/, "-")
    .replace("\u066b", DECIMAL)
    .replace(/[\s\u066c'\u2019]/g, " ")
    .trim();
  const [whole, fraction, ...rest] = plain.split(DECIMAL);
  const groups = whole.replaceAll(GROUP || " ", " ").split(" ");
  // In India the groups before the last have two digits.
  const isGrouped =
    groups.length === 1 || /^[-+]?[1-9]\d{0,2}( \d{2,3})* \d{3}$/.test(groups.join(" "));
  const digits = groups
    .join("")
    .replace(/^\+/, "")
    .replace(/^(-?)0*(?=\d)/, "$1");
  const read = fraction ? `${digits.replace(/^(-?)$/, "$10")}.${fraction}` : digits;
  return isGrouped && !rest.length && /^-?\d+(\.\d+)?$/.test(read) ? number(read) : undefined;
}

/**
 * How many milliseconds one unit of a count from 1970 has. Null for what is no such count.
 * @type {(value: unknown, shape?: string) => number | null}
 */
function unitOf(value, shape) {
  if (shape?.startsWith("epoch")) return shape === "epoch_seconds" ? 1000 : 1;
  if (typeof value === "string" || !NUMBER.test(asText(value))) return null;
  return Math.abs(Number(asText(value))) < LEAST_MILLISECONDS ? 1000 : 1;
}

/**
 * A time without a zone is in UTC, unless its `shape` is `local`.
 * @type {(value: unknown, shape?: string) => Date | null}
 */
export function toDate(value, shape) {
  const text = asText(value);
  const unit = NUMBER.test(text) && unitOf(value, shape);
  const zone = ZONELESS.test(text) && shape !== "local" ? "Z" : "";
  const date = new Date(unit ? Number(text) * unit : text.replace(/(?<=^.{10}) /, "T") + zone);
  return (unit || /^\d{4}-/.test(text)) && !Number.isNaN(+date) ? date : null;
}

/** Whether it is shown alike wherever the user is. @type {(value: unknown, shape?: string) => boolean} */
export const isWallClock = (value, shape) =>
  DAY.test(asText(value)) || (shape === "local" && ZONELESS.test(asText(value)));

/**
 * What a control has of a day or a time, in the shape in which the value before it was read.
 * @type {(text: string, before: unknown, shape?: string) => unknown}
 */
export function writtenLike(text, before, shape) {
  const [isDay, unit] = [DAY.test(text), unitOf(before, shape)];
  const date = new Date(isDay ? `${text}T00:00` : text);
  if (unit) {
    const count = Math.floor(+date / unit);
    return typeof before === "string" && NUMBER.test(before) ? String(count) : count;
  }
  const gap = asText(before)[10] === " " ? " " : "T";
  if (isDay) return text;
  if (shape === "local") return `${text}:00`.slice(0, 19).replace("T", gap);
  const instant = date.toISOString();
  return ZONELESS.test(asText(before)) ? instant.slice(0, 19).replace("T", gap) : instant;
}

/**
 * @param {unknown} value
 * @param {"short" | "medium"} [timeStyle] Without it, only the day.
 * @param {string} [shape]
 */
export function formatDate(value, timeStyle, shape) {
  const isFixed = isWallClock(value, shape);
  const options = {
    timeStyle: DAY.test(asText(value)) ? undefined : timeStyle,
    timeZone: isFixed ? "UTC" : undefined,
  };
  const date = toDate(value, isFixed ? undefined : shape);
  return date?.toLocaleString(locale, { dateStyle: "medium", ...options }) ?? asText(value);
}

/** @param {string} name Such as `step_entered`. */
export function spoken(name) {
  const words = name.replace(/[_-]+/g, " ").toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** The gateway turns 0 and 1 into booleans only where a spec gives the type. @param {unknown} value */
export const isYes = (value) => ["true", "1"].includes(asText(value));

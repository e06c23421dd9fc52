// What descriptors leave to a frontend: `{field}` placeholders, and conditions on a row.
/** @import {Condition, Field, Row} from "./shapes.js" */
import { asText, isEmpty, isStructured } from "./json.js";

const PLACEHOLDER = /\{([^{}]+)\}/g;
const WHOLE = /^\{([^{}]+)\}$/;

/**
 * @param {Row} row
 * @param {string} name A key, or a path such as `address.city`.
 */
export const pick = (row, name) =>
  Object.hasOwn(row, name)
    ? row[name]
    : name
        .split(".")
        .reduce(
          (/** @type {any} */ value, step) =>
            isStructured(value) && Object.hasOwn(value, step) ? value[step] : undefined,
          row,
        );

/**
 * What a page's placeholders read. The route names the record, so no field replaces its values.
 * One that says the same is kept for its type.
 * @type {(record: Row, route: Row) => Row}
 */
export const underRoute = (record, route) => ({
  ...record,
  ...Object.fromEntries(
    Object.entries(route).filter(([name, value]) => asText(record[name]) !== asText(value)),
  ),
});

/** @type {(text: string, row: Row) => string} */
export const fillText = (text, row) =>
  text.replace(PLACEHOLDER, (_, name) => asText(pick(row, name)));

/**
 * A value stays within its segment, unless it is the whole route.
 * @type {(route: string, row: Row) => string}
 */
export const fillRoute = (route, row) =>
  WHOLE.test(route)
    ? fillText(route, row)
    : route.replace(PLACEHOLDER, (_, name) => encodeURIComponent(asText(pick(row, name))));

/**
 * A value that is only a placeholder keeps its type.
 * @type {(params: Row | undefined, row: Row) => Row}
 */
export function fillParams(params, row) {
  const filled = Object.entries(params ?? {}).map(([name, value]) => {
    const whole = typeof value === "string" && WHOLE.exec(value);
    return [
      name,
      whole ? pick(row, whole[1]) : typeof value === "string" ? fillText(value, row) : value,
    ];
  });
  return Object.fromEntries(filled);
}

/**
 * 19.90 is 19.9, unless both are text, as two version numbers are. A tick is also 1.
 * @type {(a: any, b: any) => boolean}
 */
function same(a, b) {
  if (asText(a) === asText(b)) return true;
  if (typeof a === "boolean") return asText(b) === String(Number(a));
  const areText = typeof a === "string" && typeof b === "string";
  return !areText && digitsOf(a) !== null && digitsOf(a) === digitsOf(b);
}

/**
 * Spells each number in one way, without rounding a long id. Null for what is no number.
 * @param {unknown} value
 */
function digitsOf(value) {
  const found = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:[eE]([-+]?\d{1,3}))?$/.exec(asText(value));
  if (!found) return null;
  const [, sign, whole, fraction = "", exponent = "0"] = found;
  const all = (whole + fraction).replace(/^0+/, "");
  const digits = all.replace(/0+$/, "");
  return digits && `${sign}${digits}e${+exponent - fraction.length + all.length - digits.length}`;
}

/** @type {(a: any, b: any) => number} */
function order(a, b) {
  const [x, y] = [asText(a), asText(b)];
  if ([x, y].every((text) => /^-?\d+$/.test(text))) return Number(BigInt(x) - BigInt(y));
  return Number.isNaN(Number(x) - Number(y)) ? x.localeCompare(y) : Number(x) - Number(y);
}

/** @type {Record<string, (value: any, wanted: any) => boolean>} */
const OPERATORS = {
  eq: same,
  equals: same,
  neq: (value, wanted) => !same(value, wanted),
  in: (value, wanted) => [wanted].flat().some((each) => same(value, each)),
  not_in: (value, wanted) => !OPERATORS.in(value, wanted),
  gte: (value, wanted) => !isEmpty(value) && order(value, wanted) >= 0,
  lte: (value, wanted) => !isEmpty(value) && order(value, wanted) <= 0,
  empty: isEmpty,
  not_empty: (value) => !isEmpty(value),
};

/**
 * @param {Condition[] | undefined} conditions
 * @param {Row} row
 */
export function stateOf(conditions = [], row) {
  const holds = (/** @type {Condition} */ c) => OPERATORS[c.operator](pick(row, c.field), c.value);
  /** @type {(yes: string, no: string) => boolean} */
  const passes = (yes, no) =>
    conditions.every((c) => (c.effect === yes ? holds(c) : c.effect !== no || !holds(c)));
  return { shown: passes("show", "hide"), enabled: passes("enable", "disable") };
}

/** @type {(field: Field, values: Row) => boolean} */
export const isWanted = (field, values) =>
  (field.depends_on ?? []).every((d) => {
    const value = pick(values, d.field);
    const isBlank = isEmpty(value) || (typeof value === "string" && !value.trim());
    return !isBlank && OPERATORS[d.condition](value, d.value);
  });

/**
 * A copy of `row` with `value` at a path such as `address.city`. Undefined takes it away.
 * @type {(row: Row, name: string, value: unknown) => Row}
 */
export function put(row, name, value) {
  const [first, ...rest] = name.split(".");
  const { [first]: inner, ...others } = row;
  const member = rest.length ? put(inner ?? {}, rest.join("."), value) : value;
  const isGone = member === undefined || (rest.length && !Object.keys(member ?? {}).length);
  return isGone ? others : { ...row, [first]: member };
}

// What descriptors leave to a frontend: `{field}` placeholders, and conditions on a row.
/** @import {Condition, Field, Row} from "./types.js" */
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

/** @type {(a: any, b: any) => boolean} */
const same = (a, b) =>
  asText(a) === asText(b) ||
  (typeof a === "boolean" && asText(b) === String(Number(a))) ||
  (typeof a !== "string" && isFraction(a) && Number(a) === Number(b));

/** 19.90 equals 19.9, but two long ids must not be rounded into one. */
const isFraction = (/** @type {unknown} */ value) => /^-?\d+\.\d+$/.test(asText(value));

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
    return !isEmpty(value) && OPERATORS[d.condition](value, d.value);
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

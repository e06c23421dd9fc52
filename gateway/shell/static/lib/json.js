// JSON that keeps every digit, where a JavaScript number would round an id above 2^53.

/** A number as it was written. */
export class Exact {
  /** @param {string} text */
  constructor(text) {
    this.text = text;
  }

  toString() {
    return this.text;
  }

  toJSON() {
    return /** @type {any} */ (JSON).rawJSON(this.text);
  }
}

/** @param {string} text A number as JSON writes one. */
export const number = (text) => (String(Number(text)) === text ? Number(text) : new Exact(text));

/**
 * @param {string} text
 * @returns {any}
 */
export function parse(text) {
  /** @type {(key: string, value: any, context?: {source: string}) => any} */
  const keepDigits = (_, value, context) =>
    typeof value === "number" && context ? number(context.source) : value;
  return JSON.parse(text, keepDigits);
}

/** @param {unknown} value */
export const isStructured = (value) =>
  typeof value === "object" && value !== null && !(value instanceof Exact);

/** @param {unknown} value */
export const asText = (value) =>
  isStructured(value) ? JSON.stringify(value) : String(value ?? "");

/** @param {unknown} value */
export const isEmpty = (value) =>
  value === undefined || value === null || value === "" || (Array.isArray(value) && !value.length);

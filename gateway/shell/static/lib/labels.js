// Finds the labels of references. All that one drawing asks for go out together.
/** @import {Option, Row} from "./shapes.js" */
import { api } from "./api.js";
import { asText } from "./json.js";
import { session } from "./session.js";

const MOST_VALUES = 50;

/** @type {Map<string, {values: Set<string>, options: Promise<Option[]>}>} */
const waiting = new Map();

/** @type {(options: Option[] | undefined, value: unknown) => string | undefined} */
export const labelAmong = (options, value) =>
  options?.find((option) => asText(option.value) === asText(value))?.label;

/**
 * Undefined if the lookup has no such value, or fails.
 * @type {(endpoint: string, value: unknown, query?: Row) => Promise<string | undefined>}
 */
export async function findLabel(endpoint, value, query = session.params) {
  const key = JSON.stringify([endpoint, query]);
  let batch = waiting.get(key);
  if (!batch || batch.values.size === MOST_VALUES) {
    const values = new Set();
    const ask = async () => {
      waiting.delete(key);
      return (await api.get(`${endpoint}/labels`, { ...query, "value[]": [...values] })).options;
    };
    const options = Promise.resolve()
      .then(ask)
      .catch(() => []);
    waiting.set(key, (batch = { values, options }));
  }
  batch.values.add(asText(value));
  return labelAmong(await batch.options, value);
}

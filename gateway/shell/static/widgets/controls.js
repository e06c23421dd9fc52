// The controls that `field-types.js` chooses from.
/** @import {Field} from "../lib/shapes.js" */
/** @import {Binding} from "./choices.js" */
import { h } from "../lib/dom.js";
import { editableNumber, isYes, parseNumber, toDate } from "../lib/format.js";
import { asText, isEmpty, parse } from "../lib/json.js";
import { Unfit } from "../lib/unfit.js";

/** Without a limit a year takes six digits. */
const LAST_DAY = "9999-12-31";

/** @typedef {(field: Field, binding: Binding & {isLoaded?: boolean}) => HTMLElement} Control */

/**
 * @param {"input" | "textarea"} tag
 * @param {Record<string, any>} own
 * @param {Binding} binding
 * @param {(value: any) => string} show
 * @param {(text: string) => any} read
 */
function typed(tag, own, { attributes, value, set }, show = asText, read = (text) => text) {
  const element = h(tag, { ...own, ...attributes });
  element.value =
    value instanceof Unfit
      ? value.text
      : isEmpty(value) && !Array.isArray(value)
        ? ""
        : show(value);
  // A date with a part missing reads as empty, and typing its first parts is no "input" event.
  const blank = () => (element.validity.badInput ? Unfit.of("", "is not a whole date") : null);
  element.addEventListener("input", () => set(element.value ? read(element.value) : blank()));
  if (own.type?.startsWith("date"))
    element.addEventListener("keyup", (event) => {
      const { key } = /** @type {KeyboardEvent} */ (event);
      if (!element.value && /^(.|Arrow(Up|Down)|Backspace|Delete)$/.test(key)) set(blank());
    });
  return element;
}

/** @param {string} text */
function readJson(text) {
  try {
    return parse(text);
  } catch {
    return Unfit.of(text, 'must be JSON, such as ["a", "b"]');
  }
}

/** @param {unknown} value */
function localTime(value) {
  const date = toDate(value);
  return date ? new Date(+date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16) : "";
}

/** An instant lies on the day that the user's clock shows. @param {unknown} value */
const localDay = (value) =>
  (asText(value).length > 10 ? localTime(value) : asText(value)).slice(0, 10);

/** @type {Control} */
export function file(_, { attributes, value, set }) {
  const input = h("input", {
    type: "file",
    ...attributes,
    onchange: () => set(input.files?.[0] ?? null),
  });
  if (value instanceof File) {
    const kept = new DataTransfer();
    kept.items.add(value);
    input.files = kept.files;
  }
  return input;
}

/** @param {Field} field */
const hints = ({ placeholder, autocomplete }) => ({ placeholder, autocomplete });

/** @type {(type: string, autocomplete?: string) => Control} */
export const line = (type, autocomplete) => (field, binding) =>
  typed(
    "input",
    { ...hints(field), autocomplete: field.autocomplete ?? autocomplete, type },
    binding,
  );

/** @type {(rows: number) => Control} */
export const lines = (rows) => (field, binding) =>
  typed("textarea", { ...hints(field), rows }, binding);

/** @type {Control} */
export function json(field, binding) {
  const own = { ...hints(field), rows: 3, class: "code", spellcheck: "false" };
  return typed("textarea", own, binding, (value) => JSON.stringify(value, null, 2), readJson);
}

/** @type {(unitOf?: (field: Field) => string | undefined) => Control} */
export const number = (unitOf) => (field, binding) => {
  /** @param {string} text */
  const read = (text) => parseNumber(text) ?? Unfit.of(text, "must be a number");
  const own = { ...hints(field), type: "text", class: "numeric" };
  const [input, unit] = [typed("input", own, binding, editableNumber, read), unitOf?.(field)];
  return unit ? h("div", { class: "with-unit" }, input, h("span", {}, unit)) : input;
};

/** @type {Control} */
export const day = (_, binding) =>
  typed("input", { type: "date", max: LAST_DAY }, binding, localDay);

/** @type {Control} */
export function moment(_, binding) {
  const own = { type: "datetime-local", max: `${LAST_DAY}T23:59` };
  return typed("input", own, binding, localTime, (text) => new Date(text).toISOString());
}

/** @type {Control} */
export function checkbox(_, { value, attributes, isUnknown, set }) {
  const box = h("input", {
    type: "checkbox",
    checked: isYes(value),
    ...attributes,
    "aria-required": null,
  });
  box.indeterminate = !!isUnknown; // unticked, it would claim that the value is "no"
  box.addEventListener("change", () => set(box.checked));
  return box;
}

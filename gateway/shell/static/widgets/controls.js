// The controls that `field-types.js` chooses from.
/** @import {Field} from "../lib/shapes.js" */
/** @import {Binding} from "./choices.js" */
import { all, fill, h } from "../lib/dom.js";
import {
  decimalsOf,
  editableNumber,
  isWallClock,
  isYes,
  parseNumber,
  toDate,
  writtenLike,
} from "../lib/format.js";
import { asText, isEmpty, parse } from "../lib/json.js";
import { t, tn } from "../lib/texts.js";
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
  const blank = () =>
    element.validity.badInput ? Unfit.of("", t("{label} is not a whole date")) : null;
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
    return Unfit.of(text, t('{label} must be JSON, such as ["a", "b"]'));
  }
}

/** @type {(value: unknown, shape?: string) => string} */
function localTime(value, shape) {
  if (isWallClock(value, shape)) return `${asText(value).replace(" ", "T")}T00:00`.slice(0, 16);
  const date = toDate(value, shape);
  return date ? new Date(+date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16) : "";
}

/** @param {unknown} value */
export const looksMasked = (value) => [value].flat().some((each) => /^••/.test(asText(each)));

/**
 * A masked value cannot be edited, only replaced as a whole.
 * @type {(binding: Binding, draw: (blank: Binding) => HTMLElement) => HTMLElement}
 */
export function replacing(binding, draw) {
  const [holder, { value, set }] = [h("div", { class: "masked" }), binding];
  /** @type {(text: string, next: () => void) => HTMLElement} */
  const button = (text, next) => {
    const onclick = () => (next(), all(holder, "input, select, textarea, button")[0].focus());
    return h("button", { type: "button", class: "quiet", onclick }, text);
  };
  const kept = () =>
    fill(
      holder,
      h("span", { class: "fixed", dir: "ltr" }, asText(value)),
      button(t("Replace"), replace),
    );
  function replace() {
    set(null);
    fill(
      holder,
      draw({ ...binding, value: null }),
      button(t("Keep the old one"), () => (set(value), kept())),
    );
  }
  return kept();
}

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
    { ...hints(field), autocomplete: field.autocomplete ?? autocomplete, type, dir: "auto" },
    binding,
  );

/** @type {(rows: number) => Control} */
export const lines = (rows) => (field, binding) =>
  typed("textarea", { ...hints(field), rows, dir: "auto" }, binding);

/** @type {Control} */
export function json(field, binding) {
  const own = { ...hints(field), rows: 3, class: "code", spellcheck: "false" };
  return typed("textarea", own, binding, (value) => JSON.stringify(value, null, 2), readJson);
}

/** @type {(unitOf?: (field: Field) => string | undefined, isMoney?: boolean) => Control} */
export const number = (unitOf, isMoney) => (field, binding) => {
  const most = field.decimals ?? (isMoney ? decimalsOf(field.format) : undefined) ?? Infinity;
  /** @param {string} text */
  function read(text) {
    const value = parseNumber(text);
    if (value === undefined) {
      const example = editableNumber(1234.5);
      const hint = t("{label} must be a number such as {example}", { example });
      return Unfit.of(text, most && /\d[.,]\d/.test(text) ? hint : t("{label} must be a number"));
    }
    if ((asText(value).split(".")[1] ?? "").replace(/0+$/, "").length <= most) return value;
    const complaint = tn(
      "{label} can have at most {count} decimal",
      "{label} can have at most {count} decimals",
      most,
    );
    return Unfit.of(text, most ? complaint : t("{label} must be a whole number"));
  }
  const own = { ...hints(field), type: "text", class: "numeric" };
  const [input, unit] = [typed("input", own, binding, editableNumber, read), unitOf?.(field)];
  return unit ? h("div", { class: "with-unit" }, input, h("span", {}, unit)) : input;
};

/** @type {Control} */
export function day({ time }, binding) {
  const show = (/** @type {unknown} */ value) => localTime(value, time).slice(0, 10);
  const read = (/** @type {string} */ text) => writtenLike(text, binding.value, time);
  return typed("input", { type: "date", max: LAST_DAY }, binding, show, read);
}

/** @type {Control} */
export function moment({ time }, binding) {
  const own = { type: "datetime-local", max: `${LAST_DAY}T23:59` };
  const read = (/** @type {string} */ text) => writtenLike(text, binding.value, time);
  return typed("input", own, binding, (value) => localTime(value, time), read);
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

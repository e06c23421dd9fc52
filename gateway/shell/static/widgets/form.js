// A form from its sections: what is typed, what is sent, and what the gateway says is wrong.
/** @import {Child, Draft, Field, FieldError, Opening, Row, Section} from "../lib/types.js" */
import { ApiError, randomText } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { asText, isEmpty } from "../lib/json.js";
import { session } from "../lib/session.js";
import { isWanted, pick } from "../lib/templates.js";
import {
  anyControl,
  isPartOf,
  markPart,
  readParts,
  resetParts,
  withoutPositions,
} from "./collections.js";
import { chooseValues, conflictsOf } from "./conflicts.js";
import { Unfit } from "./controls.js";
import { keyOf } from "./drafts.js";
import { arrange, spanOf } from "./sections.js";
import { describe, notice } from "./states.js";
import { toastError } from "./toast.js";
import { show } from "./values.js";

/**
 * @typedef {object} Sending
 * @property {string} key For idempotency.
 * @property {Row} [original] What the form loaded, if it edits a record.
 * @property {() => void} saved Ends the draft. Call it before the next view is drawn.
 */

/** @typedef {(input: Row, sending: Sending) => Promise<any>} Send */

/**
 * The first one is what Enter presses.
 * @typedef {object} Submit
 * @property {string} label
 * @property {Send} send
 * @property {string} [style]
 * @property {boolean} [takesBlanks] Whether required fields may be empty, as for Delete.
 */

/**
 * @typedef {object} Options
 * @property {string} id Unique on the page.
 * @property {Section[]} sections
 * @property {Submit[]} submits
 * @property {Child[]} [buttons] Others, such as Cancel.
 * @property {Row} [initial]
 * @property {Row} [loaded] The record that it edits.
 * @property {boolean} [isPartial] Whether what is left untouched keeps a value that is not shown.
 * @property {Row} [query] For its lookups.
 * @property {string} [draft] The name under which what is typed outlives the form.
 * @property {Opening} [opening] If it is in a dialog.
 */

/** @typedef {{field: Field, holder: HTMLElement, error: HTMLElement, draw: () => void}} Slot */

/** @param {Options} options */
export function form(options) {
  const { id, sections, submits, buttons = [], loaded, isPartial, query = {}, draft } = options;
  const draftKey = draft && keyOf(draft);
  /** @type {Draft} */
  const state = (draftKey && session.drafts.get(draftKey)) || {
    typed: {},
    loaded: {},
    key: randomText(),
  };
  const { typed } = state;
  const keep = () => draftKey && session.drafts.set(draftKey, state);
  const fields = sections.flatMap((section) => section.fields);
  Object.assign(state, { fields, opening: options.opening });
  const defaults = fields.filter((f) => f.default !== undefined).map((f) => [f.id, f.default]);
  /** @type {Row} */
  const initial = { ...Object.fromEntries(defaults), ...options.initial };

  /** A form that is drawn again loads newer values, but the user's changes were to the old ones. */
  const original = () =>
    loaded && {
      ...Object.fromEntries(fields.map((f) => [f.id, pick(loaded, f.id)])),
      ...state.loaded,
    };

  /** A field that is not shown has no value, so those that depend on it go with it. */
  function values() {
    const now = { ...Object.fromEntries(fields.map((f) => [f.id, pick(initial, f.id)])), ...typed };
    for (let gone; (gone = fields.find((f) => Object.hasOwn(now, f.id) && !isWanted(f, now))); )
      delete now[gone.id];
    return now;
  }

  /** @type {Slot[]} */
  const slots = [];
  const summary = h("div");

  /** @type {(name: string, value: unknown) => void} */
  function set(name, value) {
    if (loaded && !Object.hasOwn(state.loaded, name)) state.loaded[name] = pick(loaded, name);
    typed[name] = value;
    keep();
    for (const slot of slots) {
      if (slot.field.id === name) mark(slot, "");
      if (slot.field.options_endpoint && slot.field.depends_on?.some((d) => d.field === name)) {
        set(slot.field.id, null); // its choices follow from the value that has changed
        slot.draw();
      } else if (slot.holder.hidden === isWanted(slot.field, values())) slot.draw();
    }
  }

  /** @type {(section: Section, field: Field) => HTMLElement} */
  function slotFor(section, field) {
    const own = `${id}-${field.id}`.replace(/\s/g, "_");
    const holder = h("div", {
      class: "field",
      "data-type": field.type,
      css: spanOf(section, field),
    });
    const error = h("p", { id: `${own}-error`, class: "field-error" });
    const help = field.help_text && h("p", { id: `${own}-help`, class: "help" }, field.help_text);
    const label = h(
      "label",
      { id: `${own}-label`, for: own, class: field.required ? "required" : null },
      field.label,
    );
    const attributes = {
      id: own,
      "aria-labelledby": label.id,
      "aria-required": field.required || null,
      "aria-describedby": help ? `${help.id} ${error.id}` : error.id,
    };
    const draw = () => {
      const now = values();
      const others = Object.fromEntries(
        (field.depends_on ?? []).map((d) => [d.field, now[d.field]]),
      );
      const binding = {
        attributes,
        value: now[field.id],
        query: { ...query, ...others },
        set: set.bind(null, field.id),
        isUnknown: isPartial && now[field.id] === undefined,
        isLoaded: !!loaded && !Object.hasOwn(typed, field.id),
      };
      holder.hidden = !isWanted(field, now);
      if (field.read_only)
        fill(
          holder,
          h("span", { class: "label" }, field.label),
          h("div", { class: "fixed" }, show(field, now)),
          help,
        );
      else
        fill(
          holder,
          label,
          holder.hidden && field.options_endpoint ? null : anyControl(field, binding),
          help,
          error,
        );
    };
    draw();
    slots.push({ field, holder, error, draw });
    return holder;
  }

  /** What is empty is left out, unless it had a value to clear. */
  function read(takesBlanks = false) {
    const [now, input, errors] = [
      values(),
      /** @type {Row} */ ({}),
      /** @type {FieldError[]} */ ([]),
    ];
    for (const field of fields.filter((f) => !f.read_only && isWanted(f, now))) {
      const [before, isTouched] = [pick(initial, field.id), Object.hasOwn(typed, field.id)];
      const isUnticked = field.type === "boolean" && before === undefined && !isPartial && !loaded;
      const value = isUnticked ? now[field.id] === true : now[field.id];
      const isMissing =
        field.required &&
        (!loaded || (isTouched && field.type !== "password")) &&
        !takesBlanks &&
        field.type !== "hidden" &&
        (isEmpty(value) || !asText(value).trim());
      const complaint = value instanceof Unfit ? value.complaint : isMissing && "is required";
      if (complaint)
        errors.push({
          field: field.id,
          code: "INVALID_VALUE",
          message: `${field.label} ${complaint}`,
        });
      else if (field.type === "file" ? value instanceof File : !isEmpty(value) || !isEmpty(before))
        input[field.id] = readParts(field, value, field.id, errors);
    }
    if (errors.length)
      throw new ApiError(422, {
        code: "VALIDATION_ERROR",
        message: "One or more fields are invalid",
        details: errors,
      });
    return input;
  }

  /** @param {unknown} cause */
  function report(cause) {
    if (!element.isConnected) return toastError(cause);
    const [error, homeless] = [describe(cause), /** @type {string[]} */ ([])];
    for (const { field, message } of error.details) {
      const slot = slots.find(
        (s) => s.error.isConnected && !s.holder.hidden && isPartOf(field, s.field.id),
      );
      if (!slot) homeless.push(message);
      else if (!markPart(slot.holder, field.slice(slot.field.id.length), message))
        mark(slot, message);
    }
    fill(summary, notice(error, homeless));
    const first = /** @type {HTMLElement | null} */ (element.querySelector("[aria-invalid]"));
    first?.dispatchEvent(new Event("reveal", { bubbles: true }));
    if (first) first.focus();
    else summary.scrollIntoView({ block: "nearest" });
  }

  function saved() {
    state.key = randomText();
    if (draftKey) session.drafts.delete(draftKey);
  }

  /** @param {boolean} isSending */
  function setSending(isSending) {
    state.isSending = isSending;
    if (state.shown) state.shown.element.ariaBusy = isSending ? "true" : null;
  }

  /**
   * Where somebody else has changed the same fields, the user chooses, and it is sent again.
   * @param {Submit} submit
   */
  async function sendSettled(submit) {
    try {
      await submit.send(read(submit.takesBlanks), { key: state.key, original: original(), saved });
    } catch (error) {
      const conflicts = conflictsOf(error, fields);
      const theirs = conflicts.length > 0 && (await chooseValues(conflicts, values()));
      if (!theirs) throw error;
      for (const { field, current } of conflicts) {
        state.loaded[field.id] = current;
        typed[field.id] = theirs.includes(field.id)
          ? current
          : withoutPositions(values()[field.id]);
      }
      for (const slot of slots) slot.draw();
      await sendSettled(submit);
    }
  }

  /** @param {SubmitEvent} event */
  async function onsubmit(event) {
    event.preventDefault();
    const submit = submits[pressed.findIndex((button) => button === event.submitter)] ?? submits[0];
    if (state.isSending || !submit) return;
    setSending(true);
    keep();
    fill(summary);
    for (const slot of slots) mark(slot, "");
    resetParts(element);
    try {
      await sendSettled(submit);
    } catch (error) {
      state.shown?.report(error);
    } finally {
      setSending(false);
    }
  }

  const pressed = submits.map(({ label, style }, index) => {
    const onclick = (/** @type {MouseEvent} */ event) => event.detail > 1 && event.preventDefault();
    return h("button", { class: style ?? (index ? null : "primary"), onclick }, label);
  });
  /** @param {Section} section */
  const bodyOf = (section) =>
    h(
      "div",
      { class: "grid", css: { "--columns": section.columns ?? 1 } },
      section.fields.filter((f) => f.type !== "hidden").map((field) => slotFor(section, field)),
    );
  const parts = arrange(sections, bodyOf, false);
  const element = h(
    "form",
    { novalidate: true, class: "stack", onsubmit },
    summary,
    parts,
    h("div", { class: "buttons" }, pressed, buttons),
  );
  state.shown = { element, report };
  setSending(!!state.isSending);
  return element;
}

/** @type {(slot: Slot, message: string) => void} */
function mark({ holder, error }, message) {
  error.textContent = message;
  const input = holder.querySelector("[aria-describedby]");
  if (input) input.ariaInvalid = message ? "true" : null;
}

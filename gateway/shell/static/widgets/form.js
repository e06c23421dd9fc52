// Draws a form from its sections, and shows what the gateway says is wrong.
/** @import {Child, Field, Row, Section} from "../lib/shapes.js" */
/** @import {Content} from "./form-model.js" */
import { fill, h, icon } from "../lib/dom.js";
import { isWanted } from "../lib/templates.js";
import { t } from "../lib/texts.js";
import { anyControl, isPartOf, markPart, resetParts } from "./collections.js";
import { chooseValues, conflictsOf } from "./conflicts.js";
import { typeOf } from "./field-types.js";
import { FormModel } from "./form-model.js";
import { labelling, mark } from "./labelling.js";
import { arrange, spanOf } from "./sections.js";
import { describe, notice } from "./states.js";
import { toastError } from "./toast.js";
import { inCurrency, show } from "./values.js";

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
 * @property {Row} [query] For its lookups.
 */

/** @typedef {{field: Field, holder: HTMLElement, error: HTMLElement, draw: () => void}} Slot */

/** @param {Options & Content} options */
export function form(options) {
  const { id, sections, submits, buttons = [], query = {} } = options;
  const model = new FormModel({ ...options, fields: sections.flatMap((each) => each.fields) });
  const { state } = model;
  /** @type {Slot[]} */
  const slots = [];
  const summary = h("div");

  /** @type {(name: string, value: unknown) => void} */
  function set(name, value) {
    const [emptied, now] = [model.set(name, value), model.values()];
    for (const slot of slots) {
      const isEmptied = emptied.includes(slot.field);
      if (slot.field.id === name || isEmptied) mark(slot, "");
      if (
        isEmptied ||
        slot.field.currency_field === name ||
        slot.holder.hidden === isWanted(slot.field, now)
      )
        slot.draw();
    }
  }

  /** @type {(section: Section, field: Field) => HTMLElement} */
  function holderOf(section, field) {
    const slot = slotFor(`${id}-${field.id}`, section, field, { model, query, set });
    slots.push(slot);
    slot.draw();
    return slot.holder;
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

  /** @param {boolean} isSending */
  function setSending(isSending) {
    state.isSending = isSending;
    if (!state.shown) return;
    state.shown.element.ariaBusy = isSending ? "true" : null;
    // A write that is on its way cannot be cancelled.
    state.shown.element.querySelector(".others")?.toggleAttribute("disabled", isSending);
  }

  /**
   * Where somebody else has changed the same fields, the user chooses, and it is sent again.
   * @param {Submit} submit
   */
  async function sendSettled(submit) {
    try {
      const sending = { key: state.key, original: model.original(), saved: model.saved };
      await submit.send(model.read(submit.takesBlanks), sending);
    } catch (error) {
      const conflicts = conflictsOf(error, model.fields);
      const theirs =
        conflicts.length > 0 &&
        (await chooseValues(conflicts, model.original() ?? {}, model.values()));
      if (!theirs) throw error;
      for (const { field, current } of conflicts)
        model.settle(field, current, theirs.includes(field.id));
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
    model.keep();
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
      section.fields.filter((f) => !typeOf(f).isHidden).map((field) => holderOf(section, field)),
    );
  const parts = arrange(sections, bodyOf, false);
  const others = h("fieldset", { class: "others" }, buttons);
  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey) || submits[0]?.takesBlanks)
      return;
    event.preventDefault();
    pressed[0]?.focus();
    pressed[0]?.click();
  }
  function startOver() {
    model.discard();
    leftover.remove();
    for (const slot of slots) (mark(slot, ""), slot.draw());
    element.querySelector("input")?.focus();
  }
  const leftover = h(
    "div",
    { class: "notice warning leftover" },
    icon("edit"),
    h("p", {}, t("You typed the marked values earlier, and have not saved them.")),
    h("button", { type: "button", onclick: startOver }, t("Discard them")),
  );
  const element = h(
    "form",
    { novalidate: true, class: "stack", onsubmit, onkeydown },
    !!state.earlier?.length && leftover,
    summary,
    parts,
    h("div", { class: "buttons" }, pressed, others),
  );
  state.shown = { element, report };
  setSending(!!state.isSending);
  return element;
}

/**
 * @param {string} name Unique on the page.
 * @param {Section} section
 * @param {Field} field
 * @param {{model: FormModel, query: Row, set: (name: string, value: unknown) => void}} form
 * @returns {Slot}
 */
function slotFor(name, section, field, { model, query, set }) {
  const id = name.replace(/\s/g, "_");
  const holder = h("div", { class: "field", "data-type": field.type, css: spanOf(section, field) });
  const { label, help, error, attributes } = labelling(id, field, field.help_text);
  function draw() {
    const now = model.values();
    holder.hidden = !isWanted(field, now);
    holder.classList.toggle("unsaved", !!model.state.earlier?.includes(field.id));
    const record = { ...model.initial, ...now };
    if (field.read_only) {
      const value = h("div", { class: "fixed" }, show(field, record));
      return void fill(holder, h("span", { class: "label" }, field.label), value, help);
    }
    const others = Object.fromEntries((field.depends_on ?? []).map((d) => [d.field, now[d.field]]));
    const binding = {
      attributes,
      value: now[field.id],
      query: { ...query, ...others },
      set: set.bind(null, field.id),
      isUnknown: model.isPartial && now[field.id] === undefined,
      isLoaded: !!model.loaded && !model.isTouched(field),
    };
    const control =
      holder.hidden && field.options_endpoint
        ? null
        : anyControl(inCurrency(field, record), binding);
    fill(holder, label, control, help, error);
  }
  return { field, holder, error, draw };
}

// What a form holds and what it would send. It draws nothing.
//
//   const model = new FormModel({ fields, initial: record, loaded: record, draft: "orders.edit" });
//   model.set("note", "Late");   // gives the fields whose choices have to be loaded again
//   await send(model.read(), { key: model.state.key, original: model.original() });
/** @import {Draft, Field, FieldError, Opening, Row} from "../lib/shapes.js" */
import { ApiError, randomText } from "../lib/api.js";
import { asText, isEmpty } from "../lib/json.js";
import { ownKey, session } from "../lib/session.js";
import { isWanted, pick } from "../lib/templates.js";
import { t } from "../lib/texts.js";
import { fieldError, Unfit } from "../lib/unfit.js";
import { readParts } from "./collections.js";
import { isPlain, typeOf } from "./field-types.js";
import { merged } from "./merging.js";

/**
 * @typedef {object} Content
 * @property {Row} [initial]
 * @property {Row} [loaded] The record that it edits.
 * @property {boolean} [isPartial] Whether what is left untouched keeps a value that is not shown.
 * @property {string} [draft] The name under which what is typed outlives the form.
 * @property {Opening} [opening] If it is in a dialog.
 */

export class FormModel {
  /** @param {Content & {fields: Field[]}} content */
  constructor({ fields, initial, loaded, isPartial, draft, opening }) {
    this.fields = fields;
    this.loaded = loaded;
    this.isPartial = isPartial;
    this.draftKey = draft && ownKey(draft);
    const kept = this.draftKey && session.drafts.get(this.draftKey);
    /** @type {Draft} */
    this.state = Object.assign(kept || { typed: {}, loaded: {}, key: randomText() }, {
      fields,
      opening,
    });
    if (this.state.move !== session.moves) this.state.earlier = Object.keys(this.state.typed);
    this.state.move = session.moves;
    const defaults = fields.filter((f) => f.default !== undefined).map((f) => [f.id, f.default]);
    /** @type {Row} */
    this.initial = { ...Object.fromEntries(defaults), ...initial };
  }

  /** A form that is drawn again loads newer values, but the user's changes were to the old ones. */
  original() {
    return this.loaded && { ...this.#byField(this.loaded), ...this.state.loaded };
  }

  /** A field that is not shown has no value, so those that depend on it go with it. */
  values() {
    const now = { ...this.#byField(this.initial), ...this.state.typed };
    const unwanted = () => this.fields.find((f) => Object.hasOwn(now, f.id) && !isWanted(f, now));
    for (let gone; (gone = unwanted()); ) delete now[gone.id];
    return now;
  }

  /** @param {Field} field */
  isTouched = (field) => Object.hasOwn(this.state.typed, field.id);

  /**
   * Returns the fields that it has emptied, since their choices follow from this value.
   * @type {(name: string, value: unknown) => Field[]}
   */
  set(name, value) {
    const { loaded, typed } = this.state;
    if (this.loaded && !Object.hasOwn(loaded, name)) loaded[name] = pick(this.loaded, name);
    typed[name] = value;
    this.keep();
    return this.fields
      .filter((field) => field.options_endpoint && field.depends_on?.some((d) => d.field === name))
      .flatMap((field) => [field, ...this.set(field.id, null)]);
  }

  /**
   * Goes on from somebody else's value of a field, and keeps that or the user's own.
   * @type {(field: Field, current: unknown, takesTheirs: boolean) => void}
   */
  settle({ id, fields }, current, takesTheirs) {
    const [loaded, mine] = [this.original()?.[id] ?? [], this.values()[id]];
    const both = () =>
      fields ? merged(fields, loaded, mine ?? [], /** @type {Row[]} */ (current) ?? []) : mine;
    this.state.typed[id] = takesTheirs ? current : both();
    this.state.loaded[id] = current;
  }

  /** Forgets all that has been typed. */
  discard() {
    Object.assign(this.state, { typed: {}, loaded: {}, earlier: [] });
  }

  /** What is empty is left out, unless it had a value to clear. It throws what is wrong. */
  read(takesBlanks = false) {
    const now = this.values();
    const [input, details] = [/** @type {Row} */ ({}), /** @type {FieldError[]} */ ([])];
    for (const field of this.fields.filter((f) => !f.read_only && isWanted(f, now))) {
      const [type, before] = [typeOf(field), pick(this.initial, field.id)];
      const isNew = before === undefined && !this.isPartial && !this.loaded;
      const value = isNew ? (now[field.id] ?? type.untouched) : now[field.id];
      const isMissing =
        !takesBlanks && this.#isNeeded(field) && (isEmpty(value) || !asText(value).trim());
      const complaint =
        value instanceof Unfit ? value.complaint : isMissing && t("{label} is required");
      if (complaint) details.push(fieldError(field.id, field.label, complaint));
      // A spec may allow null for a text whose default is "", while its database does not.
      else if (field.default === "" && isEmpty(value) && !isEmpty(before)) input[field.id] = "";
      else if (type.isFile ? value instanceof File : !isEmpty(value) || !isEmpty(before))
        input[field.id] = readParts(field, value, field.id, details);
    }
    const message = t("One or more fields are invalid");
    if (details.length) throw new ApiError(422, { code: "VALIDATION_ERROR", message, details });
    return input;
  }

  keep() {
    if (this.draftKey) session.drafts.set(this.draftKey, this.state);
  }

  /** What is typed before the form has loaded again goes on from the saved values. */
  saved = () => {
    const { loaded, typed } = this.state;
    for (const field of this.fields.filter((f) => this.loaded && this.isTouched(f)))
      if (isPlain(field)) loaded[field.id] = typed[field.id];
    this.state.key = randomText();
    this.state.earlier = [];
    if (this.draftKey) session.drafts.delete(this.draftKey);
  };

  /** An edit asks only for what the user has emptied. @param {Field} field */
  #isNeeded(field) {
    const { isSecret, isHidden } = typeOf(field);
    return field.required && !isHidden && (!this.loaded || (this.isTouched(field) && !isSecret));
  }

  /** @param {Row} row @returns {Row} */
  #byField = (row) => Object.fromEntries(this.fields.map(({ id }) => [id, pick(row, id)]));
}

// The controls of lists and maps, whose rows can be added and removed.
/** @import {Field, FieldError, Row} from "../lib/shapes.js" */
/** @import {Binding} from "./choices.js" */
import { all, fill, freshId, h, icon } from "../lib/dom.js";
import { asText, isEmpty, isStructured } from "../lib/json.js";
import { isWanted, pick, put } from "../lib/templates.js";
import { t } from "../lib/texts.js";
import { fieldError, Unfit } from "../lib/unfit.js";
import { control, typeOf } from "./field-types.js";
import { labelling, mark } from "./labelling.js";
import { inCurrency, showValue } from "./values.js";

/** In an item: its place in the list that was loaded, by which the gateway knows it again. */
export const POSITION = "_index";

/** @typedef {Binding & {isLoaded?: boolean}} ListBinding */
/** @typedef {{element: HTMLElement, value: any, cells: Map<string, Cell>}} Line */
/** @typedef {{element: HTMLElement, mark: (rest: string, message: string) => boolean}} Cell */

/** @type {WeakMap<Element, {mark: Cell["mark"], reset: () => void}>} */
const collections = new WeakMap();

/** @type {(field: Field, binding: ListBinding) => HTMLElement} */
export const anyControl = (field, binding) =>
  typeOf(field).container ? collection(field, binding) : control(field, binding);

/**
 * Shows an error at a part such as `[2].quantity`. False if `holder` has no such part.
 * @type {(holder: Element, rest: string, message: string) => boolean}
 */
export const markPart = (holder, rest, message) =>
  !!collections.get(holder.querySelector(".collection") ?? holder)?.mark(rest, message);

/** Clears the errors. The next ones count the rows as they are now. @param {HTMLElement} form */
export function resetParts(form) {
  for (const element of all(form, ".collection")) collections.get(element)?.reset();
  for (const error of all(form, ".collection .field-error")) error.textContent = "";
  for (const input of all(form, ".collection [aria-invalid]")) input.ariaInvalid = null;
}

/** @type {(field: Field, binding: Omit<ListBinding, "attributes">) => Cell} */
function cell(field, { set, ...binding }) {
  const { label, error, attributes } = labelling(freshId(), field);
  const element = h("div", { class: "field", "data-type": field.type });
  const tell = (/** @type {string} */ message) => mark({ holder: element, error }, message);
  if (field.read_only) {
    const value = h("div", { class: "fixed" }, showValue(field, binding.value));
    fill(element, h("span", { class: "label" }, field.label), value, error);
  } else {
    const changed = (/** @type {unknown} */ value) => (tell(""), set(value));
    fill(element, label, anyControl(field, { ...binding, attributes, set: changed }), error);
  }
  return {
    element,
    mark: (rest, message) => markPart(element, rest, message) || (tell(message), true),
  };
}

/** @type {(field: Field, binding: ListBinding) => HTMLElement} */
function collection(field, { attributes, value, set, query, isLoaded }) {
  const [isMap, body] = [typeOf(field).container === "map", h("ul")];
  const children = isMap
    ? [
        { id: "key", label: t("Key") },
        { ...field.item, id: "value", label: t("Value") },
      ]
    : (field.fields ?? [{ ...field.item, id: "value", label: t("Value") }]);
  /** @type {Row[]} */
  const given = isMap
    ? pairsOf(value)
    : [value ?? []].flat().map((v) => (field.fields ? v : { value: v }));
  const isTracked = !!field.fields && (isLoaded || given.some((item) => POSITION in item));
  /** @type {Line[]} */
  let lines = [];

  function changed() {
    const values = lines.map((line) => line.value);
    set(isMap ? mapOf(values) : field.fields ? values : values.map((each) => each.value));
  }

  function renumber() {
    for (const [index, { element }] of lines.entries()) {
      element.ariaLabel = `${field.label} ${index + 1}`;
      const remove = element.querySelector(":scope > button");
      if (remove)
        remove.ariaLabel = t("Remove {label} {number}", { label: field.label, number: index + 1 });
    }
  }

  /** @type {(item: Row, wasLoaded?: boolean) => Line} */
  function addLine(item, wasLoaded) {
    /** @type {Line} */
    const line = {
      element: h("div", { class: "line", role: "group" }),
      value: item,
      cells: new Map(),
    };
    const shown = children.filter((child) => !typeOf(child).isHidden);
    const reveal = () => {
      for (const child of shown) {
        const found = line.cells.get(child.id);
        if (found) found.element.hidden = !isWanted(child, line.value);
      }
    };
    /** @param {Field} child */
    function drawCell(child) {
      const others = (child.depends_on ?? []).map((d) => [d.field, pick(line.value, d.field)]);
      const isAsked = !child.options_endpoint || isWanted(child, line.value);
      const made = cell(
        inCurrency(isAsked ? child : { ...child, options_endpoint: undefined }, line.value),
        {
          value: pick(line.value, child.id),
          query: { ...query, ...Object.fromEntries(others) },
          set: setPart.bind(null, child.id),
          isLoaded: wasLoaded,
        },
      );
      line.cells.get(child.id)?.element.replaceWith(made.element);
      line.cells.set(child.id, made);
    }
    /** @type {(id: string, part: unknown) => void} */
    function setPart(id, part) {
      line.value = put(line.value, id, part);
      for (const child of /** @type {Field[]} */ (shown))
        if (child.options_endpoint && child.depends_on?.some((d) => d.field === id)) {
          if (!isEmpty(pick(line.value, child.id))) setPart(child.id, null); // its choices have changed
          drawCell(child);
        }
      reveal();
      changed();
    }
    for (const child of shown) drawCell(child);
    const row = h("li", {}, line.element);
    const onclick = () => {
      lines = lines.filter((other) => other !== line);
      row.remove();
      renumber();
      changed();
      add.focus();
    };
    const cells = [...line.cells.values()].map((each) => each.element);
    fill(
      line.element,
      cells,
      h("button", { type: "button", class: "quiet", onclick }, icon("close")),
    );
    reveal();
    lines.push(line);
    body.append(row);
    return line;
  }

  function addNew() {
    /** @type {Row} */
    let item = isTracked ? { [POSITION]: null } : {};
    for (const child of /** @type {Field[]} */ (children))
      item = put(item, child.id, child.default ?? typeOf(child).untouched);
    const { element } = addLine(item);
    renumber();
    changed();
    all(element, "input, select, textarea")[0]?.focus();
  }

  for (const [index, item] of given.entries())
    addLine(isLoaded && isTracked ? { ...item, [POSITION]: index } : item, isLoaded);
  renumber();
  let sent = [...lines];
  const add = h(
    "button",
    { type: "button", "aria-label": t("Add to {label}", field), onclick: addNew },
    icon("add"),
    t("Add"),
  );
  const group = {
    ...attributes,
    class: "collection",
    role: "group",
    tabindex: -1,
    "aria-required": null,
  };
  const element = h("div", group, body, add);
  collections.set(element, {
    reset: () => void (sent = [...lines]),
    mark(rest, message) {
      const [, index, inner = ""] = /^\[(\d+)\]\.?(.*)$/s.exec(rest) ?? [];
      const line = isMap ? sent.find((each) => `.${each.value.key}` === rest) : sent[Number(index)];
      if (line && !lines.includes(line)) return true; // it was removed while the answer was awaited
      const id = field.fields ? children.find((c) => isPartOf(inner, c.id))?.id : "value";
      const found = id ? line?.cells.get(id) : undefined;
      return !!found && !found.element.hidden && found.mark(inner.slice(id?.length), message);
    },
  });
  return element;
}

/** Whether an error's field is `id`, or lies inside it. @type {(name: string, id: string) => boolean} */
export const isPartOf = (name, id) =>
  name.startsWith(id) && /^($|[.[])/.test(name.slice(id.length));

/** @type {(value: any) => Row[]} */
const pairsOf = (value) =>
  value instanceof Unfit
    ? /** @type {any} */ (value).pairs
    : Object.entries(isStructured(value) ? value : {}).map(([key, value]) => ({ key, value }));

/** @param {Row[]} pairs A row with nothing in it is left out. */
function mapOf(pairs) {
  const filled = pairs.filter(({ key, value }) => !isEmpty(key) || !isEmpty(value));
  const keys = filled.map(({ key }) => asText(key));
  const twice = keys.find((key, index) => keys.indexOf(key) < index);
  const complaint = keys.includes("")
    ? t("{label} has a value without a key")
    : twice && t('{label} has "{key}" twice', { key: twice });
  if (complaint) return Object.assign(Unfit.of("", complaint), { pairs });
  return Object.fromEntries(filled.map(({ key, value }) => [key, value ?? null]));
}

/**
 * A list or a map as it is sent. What cannot be sent goes to `errors`.
 * @type {(field: Field, value: any, name: string, errors: FieldError[]) => any}
 */
export function readParts(field, value, name, errors) {
  if (!(field.fields || field.item) || !isStructured(value)) return value;
  /** @type {(part: Field, value: any, name: string) => any} */
  function read(part, value, name) {
    if (!(value instanceof Unfit)) return readParts(part, value, name, errors);
    errors.push(fieldError(name, part.label, value.complaint));
  }
  const { fields = [], item } = field;
  if (!Array.isArray(value))
    return Object.fromEntries(
      Object.keys(value).map((k) => [k, read(item ?? field, value[k], `${name}.${k}`)]),
    );
  return value.map((each, index) => {
    if (item) return read(item, each, `${name}[${index}]`) ?? null;
    return fields.reduce((sent, child) => {
      const isSent = child.id === "id" || (!child.read_only && isWanted(child, each));
      const own = `${name}[${index}].${child.id}`;
      return put(sent, child.id, isSent ? read(child, pick(each, child.id), own) : undefined);
    }, each);
  });
}

/** For a list whose loaded version has been replaced, so that its positions no longer hold. */
export const withoutPositions = (/** @type {any} */ value) =>
  Array.isArray(value)
    ? value.map((item) => (isStructured(item) && POSITION in item ? withoutPosition(item) : item))
    : value;

/** @type {(item: Row) => Row} */
const withoutPosition = ({ [POSITION]: _, ...rest }) =>
  Object.fromEntries(Object.entries(rest).map(([name, value]) => [name, withoutPositions(value)]));

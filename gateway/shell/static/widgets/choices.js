// Controls that choose among options: a select, a set of check boxes, and search as you type.
/** @import {Choices, Option, Row} from "../lib/shapes.js" */
import { api } from "../lib/api.js";
import { debounced, fill, h, icon, isComposing, latestOnly } from "../lib/dom.js";
import { asText, isEmpty } from "../lib/json.js";
import { findLabel, labelAmong } from "../lib/labels.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { Unfit } from "../lib/unfit.js";
import { listbox } from "./listbox.js";
import { place } from "./popup.js";
import { describe, trace } from "./states.js";

/**
 * @typedef {object} Binding
 * @property {Record<string, any>} attributes For the element that takes the focus.
 * @property {any} value
 * @property {(value: any) => void} set
 * @property {Row} [query] What a lookup may need, such as the route's parameters.
 * @property {boolean} [isUnknown] Whether the record has a value that was not loaded.
 * @property {boolean} [takesUnfit] Whether `set` may be given what was typed and cannot be sent.
 * @property {string} [blank] What having no value is called.
 */

const MOST_SUGGESTIONS = 50;

/** @typedef {{options: Option[], next_cursor?: string}} Portion */

/**
 * Reads on until there are more than `most`, or no more.
 * @type {(source: Choices, query?: Row, most?: number, signal?: AbortSignal) => Promise<Option[]>}
 */
async function optionsOf({ options = [], options_endpoint }, query = {}, most = Infinity, signal) {
  const text = (query.q ?? "").toLowerCase();
  if (!options_endpoint) return options.filter(({ label }) => label.toLowerCase().includes(text));
  /** @type {Portion} */
  let portion = await api.get(options_endpoint, query, signal);
  const found = [...portion.options];
  while (portion.next_cursor && found.length <= most) {
    portion = await api.get(options_endpoint, { ...query, cursor: portion.next_cursor }, signal);
    found.push(...portion.options);
  }
  return found;
}

/** @param {unknown} cause */
function problem(cause) {
  const error = describe(cause);
  return h(
    "div",
    { class: "field-error" },
    t("The choices did not load: {message}", { message: error.message }),
    trace(error),
  );
}

/**
 * Draws at once, and again when a lookup answers. A value that is no option any more is kept.
 * @param {Choices} source
 * @param {Binding} binding
 * @param {HTMLElement} holder
 * @param {(options: Option[]) => void} draw
 */
function withOptions(source, { value, query }, holder, draw) {
  /** @param {Option[]} options */
  const including = (options) => {
    const strays = [value]
      .flat()
      .filter((v) => !isEmpty(v) && options.every((o) => asText(o.value) !== asText(v)));
    draw([...options, ...strays.map((v) => ({ value: v, label: asText(v) }))]);
  };
  including(source.options ?? []);
  if (source.options_endpoint)
    optionsOf(source, query).then(including, (e) => holder.append(problem(e)));
  return holder;
}

/** @type {(source: Choices, binding: Binding) => HTMLElement} */
export function select(source, binding) {
  const element = h("select", binding.attributes);
  let chosen = binding.value;
  return withOptions(source, binding, h("div", {}, element), (options) => {
    const items = options.map((o) =>
      h("option", { selected: asText(o.value) === asText(chosen) }, o.label),
    );
    fill(element, h("option", { value: "" }, binding.blank ?? t("Choose…")), items);
    element.onchange = () =>
      binding.set((chosen = options[element.selectedIndex - 1]?.value ?? null));
  });
}

/** @type {(source: Choices, binding: Binding) => HTMLElement} */
export function checkboxes(source, binding) {
  const { id, ...attributes } = binding.attributes;
  const group = h("div", {
    id,
    class: "checks",
    role: "group",
    tabindex: -1,
    ...attributes,
    "aria-required": null,
  });
  const chosen = new Set([binding.value ?? []].flat().map(asText));
  return withOptions(source, binding, h("div", {}, group), (options) => {
    /** @param {Option} option */
    const toggle = (option) => {
      if (!chosen.delete(asText(option.value))) chosen.add(asText(option.value));
      binding.set(options.map((o) => o.value).filter((value) => chosen.has(asText(value))));
    };
    const boxes = options.map((option) => {
      const box = {
        type: "checkbox",
        checked: chosen.has(asText(option.value)),
        onchange: () => toggle(option),
      };
      return h("label", { class: "check" }, h("input", box), option.label);
    });
    fill(group, boxes.length ? boxes : h("span", { class: "muted" }, t("No choices")));
  });
}

/** @type {(source: Choices, binding: Binding) => HTMLElement} */
export function reference(source, { attributes, value, set, query, blank, takesUnfit }) {
  const keyOf = (/** @type {unknown} */ value) => `${source.options_endpoint} ${asText(value)}`;
  const first = (source.options_endpoint && session.labels.get(keyOf(value))) || asText(value);
  let [label, chosen] = value instanceof Unfit ? ["", null] : [first, value];
  /** Whether the form has been told of a text that is no choice. */
  let isUnsettled = value instanceof Unfit;
  /** The options that were last offered, and for which text. */
  let offered = { q: "", options: /** @type {Option[]} */ ([]) };
  const input = h("input", {
    type: "text",
    placeholder: blank ?? t("Search…"),
    value: value instanceof Unfit ? value.text : label,
    dir: "auto",
    ...attributes,
  });
  const [list, note, fresh] = [
    listbox(input, t("Matches")),
    h("div", { class: "popup-note", role: "status" }),
    latestOnly(),
  ];
  const panel = h("div", { class: "popup", popover: "manual" }, list.element, note);

  function close() {
    fresh();
    list.show([]);
    panel.hidePopover();
  }

  function revert() {
    close();
    input.value = label;
    if (isUnsettled) set(chosen);
    isUnsettled = false;
  }

  /** A text that was typed and not picked must not leave the old choice in force unseen. */
  async function settle() {
    const text = input.value.trim();
    if (text === label.trim() || !(takesUnfit || !text)) return revert();
    if (!text) return choose(null);
    const exactly = (/** @type {Option[]} */ options) =>
      options.filter(
        (o) => o.label.trim().localeCompare(text, undefined, { sensitivity: "accent" }) === 0,
      );
    let found = offered.q.trim() === text ? exactly(offered.options) : null;
    close();
    if (found?.length !== 1) {
      isUnsettled = true;
      set(Unfit.of(text, t("{label} must be picked from its list")));
    }
    found ??= exactly(
      await optionsOf(source, { ...query, q: text }, MOST_SUGGESTIONS).catch(() => []),
    );
    if (found.length === 1 && input.value.trim() === text) choose(found[0]);
  }

  /** @param {Option | null} option */
  function choose(option) {
    label = option?.label ?? "";
    if (option) session.labels.set(keyOf(option.value), label);
    set((chosen = option?.value ?? null));
    isUnsettled = false;
    revert();
  }

  async function suggest(q = "", most = MOST_SUGGESTIONS) {
    if (document.activeElement !== input) return;
    const signal = fresh();
    try {
      const options = await optionsOf(source, { ...query, q }, most, signal);
      offered = { q, options };
      const more = { content: t("Show more…"), choose: () => suggest(q, 2 * most) };
      panel.showPopover();
      list.show([
        ...options.slice(0, most).map((o) => ({ content: o.label, choose: () => choose(o) })),
        ...(options.length > most ? [more] : []),
      ]);
      fill(note, !options.length && t("No matches"));
    } catch (error) {
      if (signal.aborted) return;
      panel.showPopover();
      fill(note, problem(error));
    }
    place(panel, input);
  }

  input.addEventListener("input", () => list.show([])); // or Enter would take a match of the old text
  input.addEventListener(
    "input",
    debounced(() => input.value !== label && suggest(input.value), 150),
  );
  input.addEventListener("click", () => suggest());
  input.addEventListener("blur", settle);
  input.addEventListener("keydown", (event) => {
    if (isComposing(event)) return;
    const isOpen = panel.matches(":popover-open");
    if (event.key === "ArrowDown" && !isOpen) suggest();
    if (event.key === "Enter" && input.value !== label) event.preventDefault();
    if (event.key === "Enter" && label && !input.value && !isOpen) choose(null);
    if (event.key === "Escape" && isOpen) (event.preventDefault(), revert());
  });
  if (label)
    labelOf(source, value, query).then((found) => {
      if (found && input.value === first) input.value = label = found;
    });
  return h("div", { class: "with-icon" }, icon("search"), input, panel);
}

/** @type {(source: Choices, value: any, query?: Row) => Promise<string | undefined>} */
const labelOf = async ({ options, options_endpoint }, value, query) =>
  options_endpoint ? findLabel(options_endpoint, value, query) : labelAmong(options, value);

// The suggestions under an input: arrow keys move through them, and the focus stays in the input.
/** @import {Child} from "../lib/shapes.js" */
import { fill, freshId, h, isComposing } from "../lib/dom.js";

/** @typedef {{content: Child | Child[], choose: () => void}} Suggestion */

/**
 * @param {HTMLInputElement} input
 * @param {string} label
 */
export function listbox(input, label) {
  const element = h("div", {
    id: freshId(),
    class: "listbox",
    role: "listbox",
    "aria-label": label,
  });
  /** @type {Suggestion[]} */
  let suggestions = [];
  let active = 0;

  /** @param {number} index */
  function activate(index) {
    active = suggestions.length ? (index + suggestions.length) % suggestions.length : 0;
    for (const [at, option] of [...element.children].entries())
      option.ariaSelected = String(at === active);
    const option = element.children.item(active);
    if (option) input.setAttribute("aria-activedescendant", option.id);
    else input.removeAttribute("aria-activedescendant");
    option?.scrollIntoView({ block: "nearest" });
  }

  /** @param {Suggestion[]} next */
  function show(next, first = 0) {
    suggestions = next;
    fill(
      element,
      next.map((s) => h("div", { id: freshId(), role: "option", onclick: s.choose }, s.content)),
    );
    element.hidden = !next.length;
    input.ariaExpanded = String(next.length > 0);
    activate(first);
  }

  Object.assign(input, { role: "combobox", autocomplete: "off", ariaAutoComplete: "list" });
  input.setAttribute("aria-controls", element.id);
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (isComposing(event) || !suggestions.length || !(step || event.key === "Enter")) return;
    event.preventDefault();
    if (step) activate(active + step);
    else suggestions[active].choose();
  });
  element.addEventListener("mousedown", (event) => event.preventDefault());
  show([]);
  return { element, show };
}

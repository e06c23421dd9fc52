// Lays fields out in cards, tabs and folding panels, for forms and detail pages alike.
/** @import {Child, Field, Row, Section} from "../lib/shapes.js" */
import { freshId, h, icon } from "../lib/dom.js";
import { isWanted } from "../lib/templates.js";
import { typeOf } from "./field-types.js";
import { isDisplayed, show } from "./values.js";

/** @typedef {{section: Section, body: HTMLElement}} Part */

/** Which panels are open, so that drawing a page again does not fold them. */
const opened = new Map();

/**
 * @param {Section[]} sections
 * @param {(section: Section) => HTMLElement} bodyOf
 * @param {boolean} titled Whether a lone section shows its title.
 */
export function arrange(sections, bodyOf, titled = true) {
  /** @type {Part[][]} */
  const runs = [];
  for (const section of sections) {
    const [part, last] = [{ section, body: bodyOf(section) }, runs.at(-1)];
    if (section.layout === "tabs" && last?.[0].section.layout === "tabs") last.push(part);
    else runs.push([part]);
  }
  return runs.map((run) =>
    run.length > 1 ? tabs(run) : panel(run[0], titled || sections.length > 1),
  );
}

/** @type {(section: Section, field: Field) => Record<string, number>} */
export const spanOf = ({ columns = 1 }, field) => ({
  "--span": Math.min(field.span ?? (typeOf(field).isWide ? columns : 1), columns),
});

/** @type {(title: string | undefined, ...content: Child[]) => HTMLElement} */
export const card = (title, ...content) =>
  h("section", { class: "card" }, title && h("h2", {}, title), ...content);

/** @type {(part: Part, titled: boolean) => HTMLElement} */
function panel({ section, body }, titled) {
  if (!(section.collapsible || section.collapsed || section.layout === "accordion")) {
    return card(titled ? section.title : undefined, body);
  }
  const key = `${location.pathname} ${section.title}`;
  const summary = h("summary", {}, h("h2", {}, section.title), icon("expand_more"));
  const details = h(
    "details",
    { class: "card", open: opened.get(key) ?? !section.collapsed },
    summary,
    body,
  );
  details.addEventListener("toggle", () => opened.set(key, details.open));
  details.addEventListener("reveal", () => (details.open = true));
  return details;
}

/** @param {Part[]} parts */
function tabs(parts) {
  const key = `${location.pathname} ${parts[0].section.title}`;
  const buttons = parts.map(({ section }, index) =>
    h(
      "button",
      { type: "button", id: freshId(), role: "tab", onclick: () => choose(index) },
      section.title,
    ),
  );
  const panels = parts.map(({ body }, index) =>
    h(
      "div",
      { role: "tabpanel", "aria-labelledby": buttons[index].id, onreveal: () => choose(index) },
      body,
    ),
  );

  /** @param {number} chosen */
  function choose(chosen) {
    opened.set(key, chosen);
    for (const [index, button] of buttons.entries()) {
      Object.assign(button, {
        ariaSelected: String(index === chosen),
        tabIndex: index === chosen ? 0 : -1,
      });
      panels[index].hidden = index !== chosen;
    }
  }

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const [next, back] = buttons[0].matches(":dir(rtl)")
      ? ["ArrowLeft", "ArrowRight"]
      : ["ArrowRight", "ArrowLeft"];
    const step = { [next]: 1, [back]: parts.length - 1 }[event.key];
    if (!step) return;
    choose((opened.get(key) + step) % parts.length);
    buttons[opened.get(key)].focus();
  }

  choose(Math.min(opened.get(key) ?? 0, parts.length - 1));
  return h("section", { class: "card" }, h("div", { role: "tablist", onkeydown }, buttons), panels);
}

/**
 * A record's values under their labels.
 * @type {(section: Section, record: Row) => HTMLElement}
 */
export function facts(section, record) {
  const fields = section.fields.filter((field) => isDisplayed(field) && isWanted(field, record));
  const items = fields.map((field) => {
    const value = h(
      "dd",
      { class: typeOf(field).isNumeric ? "figure" : null },
      show(field, record),
    );
    return h("div", { css: spanOf(section, field) }, h("dt", {}, field.label), value);
  });
  return h("dl", { class: "grid facts", css: { "--columns": section.columns ?? 1 } }, items);
}

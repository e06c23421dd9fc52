// Coloured boxes that tell the reader something. An error's is in `states.js`.
/** @import {Child} from "../lib/shapes.js" */
import { h, icon } from "../lib/dom.js";

/**
 * Draws one paragraph beside an icon.
 * @type {(tone: string, glyph: HTMLElement, ...text: Child[]) => HTMLElement}
 */
export const callout = (tone, glyph, ...text) =>
  h("div", { class: `notice ${tone}` }, glyph, h("p", {}, ...text));

/** @param {string} text */
export const caution = (text) => callout("warning", icon("warning_amber"), text);

/**
 * Draws several parts, one below the other, beside an icon.
 * @type {(tone: string, glyph: string, ...content: Child[]) => HTMLElement}
 */
export const banner = (tone, glyph, ...content) =>
  h("div", { class: `notice ${tone}` }, icon(glyph), h("div", { class: "stack" }, ...content));

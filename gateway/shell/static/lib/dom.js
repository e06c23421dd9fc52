// Builds elements. A string is always a text node, so nothing from a backend can become markup.
/** @import {Child} from "./shapes.js" */
import { BASE } from "./base.js";

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, any>} [attributes] `on…` adds a listener, and `css` sets properties.
 * @param {...(Child | Child[])} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === null) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "css") for (const key in value) element.style.setProperty(key, value[key]);
    else if (name.startsWith("aria-")) element.setAttribute(name, String(value));
    else if (value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  return fill(element, ...children);
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {...(Child | Child[])} children
 */
export function fill(element, ...children) {
  element.replaceChildren(
    ...children
      .flat()
      .filter((child) => !!child)
      .map((c) => c || ""),
  );
  return element;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @param {ParentNode} parent
 * @param {string} selector
 */
export const all = (parent, selector) =>
  /** @type {HTMLElement[]} */ ([...parent.querySelectorAll(selector)]);

/** @param {string} name A Material icon's. */
export function icon(name) {
  const safe = name.replace(/[^\w-]/g, "") || "none";
  const image = `var(--icon-${safe}, url(${BASE}/shell/-/icons/${safe}.svg))`;
  return h("span", { class: "icon", "aria-hidden": true, css: { "mask-image": image } });
}

/** @param {string} text For screen readers only. */
export const unseen = (text) => h("span", { class: "unseen" }, text);

/**
 * Whether a key is for the input method, as the Enter is that ends a word in Japanese. Safari says
 * so only by the key's code.
 * @param {KeyboardEvent} event
 */
export const isComposing = (event) => event.isComposing || event.keyCode === 229;

let count = 0;
export const freshId = () => `e${++count}`;

/**
 * @template {unknown[]} A
 * @param {(...values: A) => unknown} action
 */
export function debounced(action, milliseconds = 250) {
  let timer = 0;
  return (/** @type {A} */ ...values) => {
    clearTimeout(timer);
    timer = setTimeout(() => action(...values), milliseconds);
  };
}

/**
 * Waits between one run's end and the next one's start, so that slow runs do not pile up.
 * @type {(action: () => unknown, milliseconds: number, signal: AbortSignal) => Promise<void>}
 */
export async function repeat(action, milliseconds, signal) {
  while (!signal.aborted) {
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
    if (!signal.aborted && !document.hidden) await action();
  }
}

/** Each call ends the request that the one before it began. */
export function latestOnly() {
  let controller = new AbortController();
  return () => {
    controller.abort();
    return (controller = new AbortController()).signal;
  };
}

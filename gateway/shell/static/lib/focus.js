// Keeps a keyboard user's place when a view is drawn again.
import { all, byId } from "./dom.js";

/** @param {Element} element */
const nameOf = (element) => element.ariaLabel ?? element.textContent;

/** @param {Element} element */
const alike = (element) =>
  all(byId("main"), element.localName).filter((other) => nameOf(other) === nameOf(element));

/**
 * Returns what finds the element, or its like, once the view has been drawn again.
 * @type {(element: Element) => () => HTMLElement | undefined}
 */
export function spotOf(element) {
  const place = alike(element).indexOf(/** @type {HTMLElement} */ (element));
  return () => document.getElementById(element.id) ?? alike(element)[place];
}

/**
 * Gives the focus and the caret to whatever takes the place of the element that had them.
 * @param {() => void} redraw
 */
export function keepingFocus(redraw) {
  const before = /** @type {HTMLInputElement} */ (document.activeElement ?? document.body);
  const [start, end] = [before.selectionStart ?? null, before.selectionEnd ?? null];
  const find = spotOf(before);
  redraw();
  if (before.isConnected) return;
  const after = /** @type {HTMLInputElement | undefined} */ (find());
  after?.focus({ preventScroll: true });
  if (document.activeElement !== after) byId("main").focus({ preventScroll: true });
  if (start === null || after?.selectionStart == null) return;
  // A filter is drawn from the URL, which lags behind what is being typed.
  if (after.closest(".toolbar") && after.value !== before.value) {
    after.value = before.value;
    after.dispatchEvent(new Event("input"));
  }
  after.setSelectionRange(start, end);
}

// A panel that hangs from a button or an input, above tables and dialogs.
/** @import {Child} from "../lib/shapes.js" */
import { all, freshId, h } from "../lib/dom.js";

const GAP = 4;

/** @type {WeakMap<HTMLElement, HTMLElement>} */
const anchors = new WeakMap();

function follow() {
  for (const panel of all(document, ".popup:popover-open"))
    place(panel, anchors.get(panel) ?? panel);
}
addEventListener("resize", follow);
addEventListener("scroll", follow, true);

/**
 * Below its anchor if there is room, and always within the window.
 * @param {HTMLElement} panel
 * @param {HTMLElement} anchor
 */
export function place(panel, anchor) {
  anchors.set(panel, anchor);
  const box = anchor.getBoundingClientRect();
  panel.style.minWidth = `${Math.max(box.width, 160)}px`;
  const { offsetWidth: width, offsetHeight: height } = panel;
  const fitsRight = box.left + width <= innerWidth - GAP && anchor.matches(":dir(ltr)");
  const left = fitsRight || box.right - width < GAP ? box.left : box.right - width;
  const above = box.bottom + height + GAP > innerHeight && box.top > height;
  panel.style.left = `${Math.max(GAP, Math.min(left, innerWidth - width - GAP))}px`;
  panel.style.top = `${above ? box.top - height - GAP : box.bottom + GAP}px`;
}

/**
 * @param {Record<string, any>} attributes The button's.
 * @param {Child[]} label
 * @param {Child[]} items A button among them closes the panel.
 */
export function popup(attributes, label, items) {
  const id = freshId();
  const button = h("button", { type: "button", popovertarget: id, ...attributes }, label);
  const panel = h("div", { id, class: "popup", popover: true }, items);
  const stops = () => all(panel, "button:enabled, input");
  panel.addEventListener("beforetoggle", () => requestAnimationFrame(() => place(panel, button)));
  panel.addEventListener(
    "toggle",
    () => panel.matches(":popover-open") && stops()[0]?.focus({ preventScroll: true }),
  );
  panel.addEventListener(
    "click",
    ({ target }) => /** @type {Element} */ (target).closest("button") && panel.hidePopover(),
    true,
  );
  panel.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const at = stops().findIndex((stop) => stop === document.activeElement);
    stops()
      .at((at + step) % stops().length)
      ?.focus();
  });
  panel.addEventListener("focusout", ({ relatedTarget: next }) => {
    if (next instanceof Node && next !== button && !panel.contains(next)) panel.hidePopover();
  });
  return h("div", { class: "popup-holder" }, button, panel);
}

/** @import {Child} from "../lib/shapes.js" */
import { h } from "../lib/dom.js";
import { asItWasLeft, link } from "../lib/router.js";
import { t } from "../lib/texts.js";

/**
 * A view: its heading with what goes around it, then its content.
 * @param {{title: string, crumbs?: {label: string, route?: string}[], beside?: Child, about?: string, record?: string, tools?: Child[], narrow?: boolean}} head
 * @param {...(Child | Child[])} content
 */
export function view(
  { title, crumbs = [], beside, about, record, tools = [], narrow },
  ...content
) {
  const steps = crumbs.map(({ label, route }) =>
    h("li", {}, route ? link(asItWasLeft(route), {}, label) : label),
  );
  const trail =
    steps.length > 0 &&
    h("nav", { "aria-label": t("Breadcrumb") }, h("ol", { class: "crumbs" }, steps));
  const heading = h(
    "div",
    { class: "title" },
    h("h1", { tabindex: -1, "data-record": record }, title),
    beside,
  );
  const text = h("div", {}, trail, heading, about && h("p", { class: "muted" }, about));
  const head = h("div", { class: "view-head" }, text, h("div", { class: "buttons" }, tools));
  return h("div", { class: narrow ? "view stack narrow-view" : "view stack" }, head, ...content);
}

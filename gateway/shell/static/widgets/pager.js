/** @import {Row} from "../lib/shapes.js" */
import { h, icon } from "../lib/dom.js";
import { formatNumber } from "../lib/format.js";
import { t } from "../lib/texts.js";

/**
 * @param {Row} pagination Its total is null when the backend does not tell.
 * @param {number} shown
 * @param {(changes: Row) => void} change
 */
export function pager(
  { page, page_size, total_items, total_pages, has_more, next_cursor, incomplete },
  shown,
  change,
  prefix = "",
) {
  if (!shown && page === 1) return null;
  const first = (page - 1) * page_size + 1;
  const range = shown ? `${formatNumber(first)}–${formatNumber(first + shown - 1)}` : t("None");
  /** @type {(name: string, glyph: string, enabled: boolean, changes: Row) => HTMLElement} */
  const button = (name, glyph, enabled, changes) => {
    // Not `disabled`, which would drop the focus on reaching the last page.
    const attributes = {
      id: `${prefix}page-${glyph}`,
      "aria-label": name,
      "aria-disabled": !enabled,
    };
    return h(
      "button",
      { type: "button", ...attributes, onclick: () => enabled && change(changes) },
      icon(glyph),
    );
  };
  const before = Math.min(page - 1, total_pages ?? page);
  const goesOn = has_more ?? page < total_pages;
  const isShort = shown < Math.min(page_size, (total_items ?? 0) - first + 1);
  return h(
    "div",
    { class: "pager" },
    (incomplete || isShort) &&
      h("span", { class: "field-error" }, t("The service has rows that could not be read.")),
    h(
      "span",
      { role: "status" },
      total_items === null
        ? range
        : t("{part} of {total}", { part: range, total: formatNumber(total_items) }),
    ),
    (page > 1 || goesOn) && [
      button(t("Previous page"), "chevron_left", page > 1, { page: before > 1 ? before : null }),
      button(t("Next page"), "chevron_right", goesOn, { page: page + 1, cursor: next_cursor }),
    ],
  );
}

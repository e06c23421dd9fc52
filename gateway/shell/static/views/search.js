// Global search: the menu's links at once, and the backends' results as they come.
/** @import {Row} from "../lib/shapes.js" */
/** @import {Suggestion} from "../widgets/listbox.js" */
import { api } from "../lib/api.js";
import { debounced, fill, h, icon, latestOnly } from "../lib/dom.js";
import { go } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { openDialog } from "../widgets/dialog.js";
import { listbox } from "../widgets/listbox.js";
import { notice } from "../widgets/states.js";
import { badge } from "../widgets/marks.js";
import { allMenus } from "./sidebar.js";

const MOST_RESULTS = 200;

export function openSearch() {
  if (document.querySelector("dialog[open]")) return;
  const input = h("input", {
    type: "text",
    placeholder: t("Search records and pages"),
    "aria-label": t("Search"),
  });
  const [list, note, fresh] = [
    listbox(input, t("Results")),
    h("div", { class: "popup-note", role: "status" }),
    latestOnly(),
  ];

  /** @type {(results: Row[], further?: Suggestion[], active?: number) => number} */
  function show(results, further = [], active = 0) {
    const words = input.value.trim().toLowerCase();
    /** @type {Row[]} */
    const pages = allMenus()
      .flatMap((menu) =>
        menu.children.map((item) => ({
          ...item,
          title: item.label,
          domain_label: menu.label,
          badge: null,
        })),
      )
      .filter((page) => page.title.toLowerCase().includes(words));
    const found = [...pages, ...results];
    const hits = found.map((hit) => ({
      content: describe(hit),
      choose: () => (dialog.close(), go(hit.route)),
    }));
    list.show([...hits, ...further], active && pages.length + active);
    return found.length;
  }

  /** @type {(query?: Row, earlier?: Row[]) => Promise<void>} */
  async function search(query = {}, earlier = []) {
    const [q, signal] = [input.value.trim(), fresh()];
    if (!q) return;
    try {
      const answer = await api.get("/ui/search", { q, ...query }, signal);
      const { metadata, pagination, more = [] } = answer;
      const results = [...earlier, ...answer.results];
      /** @type {(text: string, query: Row, kept?: Row[]) => Suggestion} */
      const offer = (text, query, kept) => ({
        content: [icon("more_horiz"), h("span", { class: "hit" }, text)],
        choose: () => search(query, kept),
      });
      const further =
        pagination.page < pagination.total_pages
          ? [offer(t("Show more…"), { ...query, page: pagination.page + 1 }, results)]
          : (query.domain ? [] : more).map((/** @type {Row} */ { domain, domain_label: label }) =>
              offer(t("Look for more in {label}", { label }), {
                domain,
                max_results: MOST_RESULTS,
              }),
            );
      const isCut = query.domain && more.length > 0 && !further.length;
      const gap =
        metadata.providers_failed > 0 &&
        t("Some services did not answer, so results may be missing.");
      fill(
        note,
        !show(results, further, earlier.length) &&
          `${t("Nothing matches “{text}”.", { text: q })} `,
        isCut && t("There are more. Type more words to find them."),
        gap,
      );
    } catch (error) {
      if (!signal.aborted) fill(note, notice(error));
    }
  }

  input.addEventListener(
    "input",
    debounced(() => search(), 200),
  );
  input.addEventListener("input", () => {
    fresh();
    show([]);
    fill(note, input.value.trim() && t("Searching…"));
  });
  const dialog = openDialog(
    t("Search"),
    () => [h("div", { class: "with-icon" }, icon("search"), input), list.element, note],
    "palette",
  );
  dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());
  show([]);
}

/** @param {Row} hit */
const describe = (hit) => [
  icon(hit.icon ?? "notes"),
  h(
    "span",
    { class: "hit" },
    h("strong", {}, hit.title),
    " ",
    h("span", { class: "muted" }, hit.subtitle),
  ),
  hit.badge && badge(session.statuses.get(hit.badge.text) ?? hit.badge.text, hit.badge.style),
  h("span", { class: "muted" }, hit.domain_label),
];

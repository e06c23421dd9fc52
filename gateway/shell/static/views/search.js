// Global search: the menu's links at once, and the backends' results as they come.
/** @import {Row} from "../lib/shapes.js" */
import { api } from "../lib/api.js";
import { debounced, fill, h, icon, latestOnly } from "../lib/dom.js";
import { go } from "../lib/router.js";
import { openDialog } from "../widgets/dialog.js";
import { listbox } from "../widgets/listbox.js";
import { notice } from "../widgets/states.js";
import { badge } from "../widgets/marks.js";
import { allMenus } from "./sidebar.js";

export function openSearch() {
  if (document.querySelector("dialog[open]")) return;
  const input = h("input", {
    type: "text",
    placeholder: "Search records and pages",
    "aria-label": "Search",
  });
  const [list, note, fresh] = [
    listbox(input, "Results"),
    h("div", { class: "popup-note", role: "status" }),
    latestOnly(),
  ];

  /** @param {Row[]} results */
  function show(results) {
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
    list.show(
      found.map((hit) => ({
        content: describe(hit),
        choose: () => (dialog.close(), go(hit.route)),
      })),
    );
    return found.length;
  }

  async function search() {
    const [q, signal] = [input.value.trim(), fresh()];
    if (!q) return;
    try {
      const { results, metadata } = await api.get("/ui/search", { q }, signal);
      const gap =
        metadata.providers_failed > 0 && "Some services did not answer, so results may be missing.";
      fill(note, !show(results) && `Nothing matches “${q}”. `, gap);
    } catch (error) {
      if (!signal.aborted) fill(note, notice(error));
    }
  }

  input.addEventListener("input", debounced(search, 200));
  input.addEventListener("input", () => {
    fresh();
    show([]);
    fill(note, input.value.trim() && "Searching…");
  });
  const dialog = openDialog(
    "Search",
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
  hit.badge && badge(hit.badge.text, hit.badge.style),
  h("span", { class: "muted" }, hit.domain_label),
];

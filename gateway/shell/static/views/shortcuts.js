// Keys for what is done all day, and the list of them.
import { all, byId, h } from "../lib/dom.js";
import { go } from "../lib/router.js";
import { t } from "../lib/texts.js";
import { isOverlayOpen, openDialog } from "../widgets/dialog.js";
import { openSearch } from "./search.js";

/** How long the first key of two waits for the second, in milliseconds. */
const PATIENCE = 1500;
const TYPING = "input:not([type=checkbox], [type=radio]), textarea, select";

/** @typedef {{keys: string, does: string, run?: () => unknown}} Shortcut */

/** Those without `run` are the browser's own, or a form's. @type {Shortcut[]} */
const SHORTCUTS = [
  { keys: "Ctrl+K", does: t("Search records and pages") },
  {
    keys: "/",
    does: t("Filter this list"),
    run: () => first(".toolbar input, .toolbar select")?.focus(),
  },
  { keys: "j", does: t("Next row"), run: () => step(1) },
  { keys: "k", does: t("Previous row"), run: () => step(-1) },
  { keys: "Enter", does: t("Open the row") },
  { keys: "x", does: t("Select the row"), run: () => inRow("[type=checkbox]")?.click() },
  { keys: ".", does: t("Show the row's actions"), run: () => inRow(".last button")?.click() },
  { keys: "n", does: t("Next page"), run: () => first("[id$=page-chevron_right]")?.click() },
  { keys: "p", does: t("Previous page"), run: () => first("[id$=page-chevron_left]")?.click() },
  { keys: "Ctrl+Enter", does: t("Save the form") },
  { keys: "g h", does: t("Go to the start"), run: () => go("/") },
  { keys: "g i", does: t("Open the inbox"), run: () => go("/-/inbox") },
  { keys: "?", does: t("Keyboard shortcuts"), run: listShortcuts },
];

/** @param {string} selector */
const first = (selector) => all(byId("main"), selector).at(0);

/** @param {string} selector */
function inRow(selector) {
  const row = document.activeElement?.closest("tbody tr");
  return row ? all(row, selector).at(0) : undefined;
}

/** @param {number} by */
function step(by) {
  const rows = all(byId("main"), ".table-content tbody tr");
  const row = rows[rows.findIndex((each) => each.contains(document.activeElement)) + by] ?? null;
  if (row) (all(row, "a").at(0) ?? Object.assign(row, { tabIndex: -1 })).focus();
}

export function listShortcuts() {
  const lines = SHORTCUTS.flatMap(({ keys, does }) => [
    h("dt", {}, does),
    h(
      "dd",
      { dir: "ltr" },
      keys.split(/[ +]/).map((key) => h("kbd", {}, key)),
    ),
  ]);
  openDialog(t("Keyboard shortcuts"), () => h("dl", { class: "shortcuts" }, lines));
}

/** @type {(signal: AbortSignal, maySearch: boolean) => void} */
export function listenForShortcuts(signal, maySearch) {
  let last = { key: "", at: 0 };
  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const { key = "", ctrlKey, metaKey, altKey, timeStamp } = event;
    if (ctrlKey || metaKey) {
      if (key.toLowerCase() === "k" && maySearch) (event.preventDefault(), openSearch());
      return;
    }
    const isBusy = document.activeElement?.matches(TYPING) || isOverlayOpen();
    if (altKey || isBusy || event.isComposing) return;
    const pair = timeStamp - last.at < PATIENCE ? `${last.key} ${key}` : key;
    const found =
      SHORTCUTS.find((each) => each.keys === pair) ?? SHORTCUTS.find((each) => each.keys === key);
    last = { key, at: timeStamp };
    if (found?.run) (event.preventDefault(), found.run());
  }
  addEventListener("keydown", onkeydown, { signal });
}

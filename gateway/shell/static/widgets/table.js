// A paged table. Its sorting, filters and page are the URL's query.
/** @import {Row, Table, Visit} from "../lib/shapes.js" */
/** @import {View} from "./saved-views.js" */
import { api, withQuery } from "../lib/api.js";
import { fill, h, icon, latestOnly, repeat } from "../lib/dom.js";
import { keepingFocus } from "../lib/focus.js";
import { DECIMAL } from "../lib/format.js";
import { asText, isEmpty } from "../lib/json.js";
import { t } from "../lib/texts.js";
import { whenPressed } from "./actions.js";
import { chosenColumns, columnChooser } from "./columns.js";
import { exportFrom } from "./downloads.js";
import { filterControls, filterDefaults } from "./filters.js";
import { openImport, takesDrops } from "./importing.js";
import { pager } from "./pager.js";
import { rowsOf } from "./rows.js";
import { viewMenu } from "./saved-views.js";
import { selectionIn } from "./selection.js";
import { empty, failed } from "./states.js";

const POSITION = ["page", "cursor"];
/** In the address: the view that is open, and its columns. */
const [VIEW, COLUMNS] = ["_view", "_column"];
/** Where numbers have a decimal comma, spreadsheets split at semicolons. */
const CSV = DECIMAL === "," ? { _separator: ";", _decimal: "," } : {};

/**
 * @typedef {object} Options
 * @property {string} label
 * @property {Row} [query] Sent with every request.
 * @property {string} [prefix] Of its names in the URL, where a page has several tables.
 * @property {boolean} [hasTools] Whether its columns can be chosen, and its rows exported.
 * @property {boolean} [isTitled] Whether its label is shown as a heading.
 * @property {number} [follows] How often it looks for changes, in milliseconds.
 * @property {() => HTMLElement} [whenEmpty]
 * @property {(answer: any) => Table["columns"]} [columnsOf] For columns that the answer decides.
 */

/**
 * Resolves once the first page has been drawn.
 * @param {Table} table
 * @param {Visit} visit
 * @param {Options} options
 */
export async function dataTable(table, visit, options) {
  const { label, query = {}, prefix = "", hasTools, whenEmpty, columnsOf, follows } = options;
  const [defaults, fresh] = [filterDefaults(table), latestOnly()];
  const [filters, content] = [h("div", { class: "toolbar" }), h("div", { class: "table-content" })];
  const clear = h(
    "button",
    { type: "button", class: "quiet", onclick: clearFilters },
    t("Clear filters"),
  );

  const arranging = [...Object.keys(defaults), "sort", "sort_dir", "page_size"];
  const inAddress = (/** @type {string} */ name) =>
    new URLSearchParams(location.search).getAll(prefix + name);
  const shownColumns = () => chosenColumns(table, inAddress(COLUMNS));
  const views =
    hasTools &&
    table.data_endpoint.startsWith("/ui/pages/") &&
    viewMenu(table, {
      viewId: () => inAddress(VIEW)[0] ?? "",
      now: () => ({
        query: Object.fromEntries(
          Object.entries(state()).filter(
            ([name, value]) => arranging.includes(name) && !isEmpty(value),
          ),
        ),
        columns: shownColumns().map(({ id }) => id),
      }),
      open: openView,
    });

  /** A view's filters are all that there are. Without one, the table's defaults are back. @param {View} [view] */
  function openView(view) {
    const all = view && (view.columns?.length ? view.columns : table.columns.map(({ id }) => id));
    const values = arranging.map((name) => [name, view ? view.query[name] : defaults[name]]);
    change({ ...Object.fromEntries(values), [VIEW]: view?.id, [COLUMNS]: all });
    keepingFocus(drawFilters);
  }

  /** @returns {Row} */
  function state() {
    const given = new URLSearchParams(location.search);
    const entries = [...arranging, ...POSITION].map((name) => {
      const values = given.getAll(prefix + name).filter(Boolean);
      return [
        name,
        given.has(prefix + name) ? (values.length > 1 ? values : values[0]) : defaults[name],
      ];
    });
    return Object.fromEntries(entries);
  }

  /** @param {Row} changes Any but a change of page goes back to the first. */
  function change(changes) {
    const search = new URLSearchParams(location.search);
    for (const name of [...POSITION, ...Object.keys(changes)]) search.delete(prefix + name);
    for (const [name, value] of Object.entries(changes)) {
      if (!isEmpty(value))
        for (const each of [value].flat()) search.append(prefix + name, asText(each));
      else if (!isEmpty(defaults[name])) search.set(prefix + name, ""); // or the default would come back
    }
    history.pushState({ inside: true }, "", location.pathname + (search.size ? `?${search}` : ""));
    dispatchEvent(new Event("query"));
    if (views) views.draw();
    // The buttons of the pages lie below the rows, which are read from the top.
    load().then(
      () =>
        "page" in changes && content.getBoundingClientRect().top < 0 && content.scrollIntoView(),
    );
  }

  function clearFilters() {
    change(Object.fromEntries(Object.keys(defaults).map((name) => [name, null])));
    drawFilters();
    /** @type {HTMLElement | null} */ (filters.querySelector("input, select, button"))?.focus();
  }

  function drawFilters() {
    /** @type {(glyph: string, text: string, work: () => unknown) => HTMLElement} */
    const tool = (glyph, text, work) =>
      whenPressed(h("button", { type: "button", class: "quiet" }, icon(glyph), text), work);
    const tools = h(
      "div",
      { class: "tools" },
      views && views.element,
      table.columns.length > 1 &&
        columnChooser(
          table,
          () => inAddress(COLUMNS),
          (chosen) => (inAddress(COLUMNS).length ? change({ [COLUMNS]: chosen }) : drawRows()),
        ),
      !!table.export_endpoint && [
        tool("download", t("Export CSV"), () => exportRows(CSV)),
        tool("download", t("Export XLSX"), () => exportRows({ _format: "xlsx" })),
      ],
      !!table.import_endpoint && tool("upload", t("Import"), () => importFile()),
    );
    fill(filters, filterControls(table, state(), query, change, prefix), clear, hasTools && tools);
    filters.hidden = !Object.keys(defaults).length && !(hasTools && tools.childElementCount);
  }

  /** @param {Row} more */
  function exportRows(more) {
    const { page, page_size, cursor, ...asked } = queryOf(state());
    const columns = shownColumns().map((column) => column.id);
    const all = { ...asked, "column[]": columns, ...more };
    return exportFrom(withQuery(table.export_endpoint ?? "", all));
  }

  /** @param {File} [file] */
  const importFile = (file) => openImport(table.import_endpoint ?? "", query, label, file);

  /** @type {(now: Row, answer: Row) => import("./selection-bar.js").Listing} */
  function listingOf(now, { items, pagination }) {
    const { page, page_size, cursor, sort, sort_dir, ...narrowing } = queryOf(now);
    const total = pagination?.total_items ?? null;
    return {
      selection: selectionIn(table.data_endpoint, withQuery(table.data_endpoint, narrowing)),
      query: narrowing,
      total,
      hasMore: total === null ? pagination?.has_more || page > 1 : total > items.length,
      exportRows,
    };
  }

  /**
   * The gateway takes `name=a,b` for two values, and `name[]=a,b` for one.
   * @type {(name: string, value: unknown) => boolean}
   */
  const isOneChoice = (name, value) =>
    typeof value === "string" &&
    value.includes(",") &&
    !!table.filters?.some((f) => f.id === name && f.options_endpoint && f.default !== value);

  /** @type {(now: Row) => Row} */
  function queryOf(now) {
    const given = Object.entries(now)
      .filter(([, value]) => !isEmpty(value))
      .map(([name, value]) => [isOneChoice(name, value) ? `${name}[]` : name, value]);
    return { ...Object.fromEntries(given), ...query };
  }

  let drawRows = () => {};
  let drawn = "";

  /** The whole view is drawn again, so that the counts in the menu follow too. */
  async function follow() {
    const asked = location.search;
    const answer = await api
      .get(table.data_endpoint, queryOf(state()), visit.signal)
      .catch(() => null);
    const isSettled = asked === location.search && !content.ariaBusy;
    const isTyping = filters.contains(document.activeElement);
    if (answer && isSettled && JSON.stringify(answer.items) !== drawn)
      await (isTyping ? load : visit.refresh)();
  }

  async function load() {
    const [now, signal] = [state(), AbortSignal.any([fresh(), visit.signal])];
    const isFiltered = Object.keys(defaults).some((name) => !isEmpty(now[name]));
    clear.hidden = !isFiltered;
    content.ariaBusy = "true";
    const focused = () =>
      content.contains(document.activeElement) ? document.activeElement?.id : null;
    try {
      const answer = await api.data(table.data_endpoint, queryOf(now), signal, true);
      const [sort, last] = [now.sort ?? table.default_sort, focused()];
      const direction =
        now.sort_dir ?? (sort === table.default_sort ? table.default_sort_dir : "asc");
      const nothing = isFiltered
        ? empty(
            "search_off",
            t("Nothing matches"),
            h("p", {}, t("Try other words, or fewer filters.")),
          )
        : (whenEmpty?.() ?? empty("inbox", t("Nothing here yet")));
      drawRows = () => {
        const columns = columnsOf?.(answer) ?? (hasTools ? shownColumns() : table.columns);
        const sorting = { prefix, sort, direction, change };
        fill(
          content,
          answer.items.length
            ? rowsOf(
                { ...table, columns },
                answer.items,
                visit,
                label,
                sorting,
                listingOf(now, answer),
              )
            : nothing,
          answer.pagination && pager(answer.pagination, answer.items.length, change, prefix),
        );
      };
      drawRows();
      drawn = follows ? JSON.stringify(answer.items) : "";
      if (last) document.getElementById(last)?.focus();
    } catch (error) {
      if (signal.aborted) return;
      drawRows = () => {};
      fill(content, failed(error, load));
    }
    content.ariaBusy = null;
  }

  await load();
  drawFilters();
  if (follows) repeat(follow, follows, visit.signal);
  const element = h(
    "section",
    { class: "card flush", "aria-label": label },
    options.isTitled && h("h2", {}, label),
    filters,
    views && views.notice,
    content,
  );
  return table.import_endpoint ? takesDrops(element, importFile) : element;
}

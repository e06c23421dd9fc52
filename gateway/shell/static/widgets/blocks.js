// A page's blocks. Each loads, pages and fails by itself.
/** @import {Block, Child, Row, Visit} from "../lib/shapes.js" */
import { api } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { fillText } from "../lib/templates.js";
import { t } from "../lib/texts.js";
import { actionButtons } from "./actions.js";
import { chart } from "./chart.js";
import { facts } from "./sections.js";
import { empty, failed, loading } from "./states.js";
import { dataTable } from "./table.js";
import { show } from "./values.js";

/** How long a page waits for its blocks, so that those that are quick do not make it jump. */
const PATIENCE = 400;

/** Figures that follow each other stand side by side. @type {(blocks: Block[], visit: Visit) => Promise<HTMLElement[]>} */
export async function blocksOf(blocks, visit) {
  const drawn = blocks.map((block) => draw(block, visit));
  await Promise.race([
    Promise.all(drawn.map((each) => each.loaded)),
    new Promise((resolve) => setTimeout(resolve, PATIENCE)),
  ]);
  /** @type {HTMLElement[]} */
  const parts = [];
  for (const [index, { element }] of drawn.entries()) {
    if (!blocks[index].stat) parts.push(element);
    else if (blocks[index - 1]?.stat) parts[parts.length - 1].append(element);
    else parts.push(h("div", { class: "stats" }, element));
  }
  return parts;
}

/** @type {(block: Block, visit: Visit) => {element: HTMLElement, loaded: Promise<void>}} */
function draw(block, visit) {
  const element = h("section", { class: block.table ? "card flush block" : "card block" });

  /** @type {(content: Child | Child[], record?: Row) => void} */
  function present(content, record) {
    const title = fillText(block.title, { ...visit.params, ...record });
    const buttons = record && actionButtons(block.actions, { visit, record });
    element.ariaLabel = title;
    fill(
      element,
      h(
        "div",
        { class: "block-head" },
        h("h2", {}, title),
        h("div", { class: "buttons" }, buttons),
      ),
      content,
    );
  }

  async function load() {
    try {
      present(...(await contentOf(block, visit)));
    } catch (error) {
      if (!visit.signal.aborted) present(failed(error, load));
    }
  }

  present(loading());
  return { element, loaded: load() };
}

/** @type {(block: Block, visit: Visit) => Promise<[Child | Child[], Row]>} */
async function contentOf(
  { id, title, data_endpoint, table, sections = [], stat, ...block },
  visit,
) {
  const { params, signal } = visit;
  if (table) {
    const options = {
      label: fillText(title, params),
      query: params,
      prefix: `${id}.`,
      hasTools: true,
    };
    return [h("div", {}, [...(await dataTable(table, visit, options)).children]), {}];
  }
  const data = await api.data(data_endpoint, params, signal, !!block.chart);
  if (stat)
    return [h("p", { class: "stat" }, show({ ...stat, id: stat.field, label: title }, data)), data];
  if (block.chart) {
    const warning =
      data.pagination.incomplete &&
      h("p", { class: "field-error" }, t("There are more rows than this shows."));
    return [
      [
        data.items.length
          ? chart(block.chart, data.items, title)
          : empty("bar_chart", t("Nothing here yet")),
        warning,
      ],
      {},
    ];
  }
  const parts = sections.flatMap((section) => [
    sections.length > 1 && h("h3", {}, section.title),
    facts(section, data),
  ]);
  return [parts, data];
}

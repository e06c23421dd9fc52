// Bar and line charts in SVG, with the same figures in a table below them.
/** @import {Chart, Row} from "../lib/shapes.js" */
import { fill, h } from "../lib/dom.js";
import { formatNumber, spoken } from "../lib/format.js";
import { asText, isEmpty } from "../lib/json.js";
import { locale } from "../lib/look.js";
import { andList, t } from "../lib/texts.js";
import { items } from "./values.js";

const [HEIGHT, TOP, BOTTOM, LEFT, RIGHT] = [240, 10, 26, 52, 8];
const [COLOURS, LETTER, LONGEST_LABEL, WIDEST_BAR] = [4, 6.5, 14, 48];
const compact = new Intl.NumberFormat(locale, {
  notation: "compact",
  maximumSignificantDigits: 3,
});

/** @type {(tag: string, attributes: Row, ...children: (Element | string)[]) => Element} */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** A value that is no number leaves a gap, where 0 would be untrue. @param {unknown} value */
const amountOf = (value) => (isEmpty(value) ? NaN : Number(asText(value)));

/** Round steps that take in 0 and every amount. @param {number[]} amounts */
function ticksFor(amounts) {
  const [low, high] = [Math.min(0, ...amounts), Math.max(0, ...amounts)];
  const rough = (high - low || 4) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

/** @type {(chart: Chart, rows: Row[], width: number) => Element[]} */
function shapes({ type, x, y, format }, rows, width) {
  const ticks = ticksFor(
    rows.flatMap((row) => y.map((name) => amountOf(row[name]))).filter(Number.isFinite),
  );
  const [low, high, band] = [
    ticks[0],
    ticks[ticks.length - 1],
    (width - LEFT - RIGHT) / rows.length,
  ];
  const up = (/** @type {number} */ amount) =>
    TOP + ((high - amount) / (high - low)) * (HEIGHT - TOP - BOTTOM);
  const along = (/** @type {number} */ index) => LEFT + band * (index + 0.5);
  const grid = ticks.flatMap((tick) => [
    svg("line", {
      class: tick ? "rule" : "axis",
      x1: LEFT,
      x2: width - RIGHT,
      y1: up(tick),
      y2: up(tick),
    }),
    svg("text", { x: LEFT - 8, y: up(tick) + 4, "text-anchor": "end" }, compact.format(tick)),
  ]);
  const names = rows
    .map((row) => asText(row[x]))
    .map((n) => (n.length > LONGEST_LABEL ? `${n.slice(0, LONGEST_LABEL - 1)}…` : n));
  const every = Math.ceil((Math.max(...names.map((name) => name.length)) * LETTER + 8) / band);
  const labels = names.flatMap((name, index) =>
    index % every
      ? []
      : [svg("text", { x: along(index), y: HEIGHT - 6, "text-anchor": "middle" }, name)],
  );
  const series = y.map((name, number) => {
    const [thickness, amounts] = [
      Math.min((band * 0.7) / y.length, WIDEST_BAR),
      rows.map((row) => amountOf(row[name])),
    ];
    const marks = amounts.flatMap((amount, index) => {
      if (!Number.isFinite(amount)) return [];
      const tip = svg(
        "title",
        {},
        `${asText(rows[index][x])}, ${spoken(name)}: ${formatNumber(rows[index][name], format)}`,
      );
      if (type === "line")
        return [svg("circle", { cx: along(index), cy: up(amount), r: Math.min(3, band / 2) }, tip)];
      const left = along(index) + thickness * (number - y.length / 2);
      const height = Math.abs(up(amount) - up(0));
      return [
        svg(
          "rect",
          { x: left, y: up(Math.max(amount, 0)), width: thickness * 0.92, height, rx: 2 },
          tip,
        ),
      ];
    });
    const steps = amounts.map((amount, index) =>
      Number.isFinite(amount)
        ? `${Number.isFinite(amounts[index - 1]) ? "L" : "M"}${along(index)} ${up(amount)}`
        : "",
    );
    const line = type === "line" ? [svg("path", { d: steps.join("") })] : [];
    return svg("g", { class: `series series-${number % COLOURS}` }, ...line, ...marks);
  });
  return [...grid, ...labels, ...series];
}

/** @type {(chart: Chart, rows: Row[], title: string) => HTMLElement} */
export function chart(chart, rows, title) {
  const { type, x, y, format } = chart;
  const values = { title, series: andList(y.map(spoken)), axis: spoken(x) };
  const summary =
    type === "bar"
      ? t("{title}: a bar chart of {series} by {axis}", values)
      : t("{title}: a line chart of {series} by {axis}", values);
  const picture = svg("svg", { role: "img", "aria-label": summary, height: HEIGHT, width: "100%" });
  const keys = y.map((name, number) =>
    h("li", { class: `series-${number % COLOURS}` }, spoken(name)),
  );
  const fields = [
    { id: x, label: spoken(x) },
    ...y.map((id) => ({ id, label: spoken(id), type: "currency", format })),
  ];
  const table = h(
    "details",
    { class: "fold" },
    h("summary", {}, t("Show as a table")),
    items(title, fields, rows),
  );
  const element = h(
    "div",
    { class: "chart" },
    y.length > 1 && h("ul", { class: "legend" }, keys),
    picture,
    table,
  );
  // Drawn at its real width, so that its text keeps its size on a phone.
  new ResizeObserver(
    () => element.clientWidth && fill(picture, shapes(chart, rows, element.clientWidth)),
  ).observe(element);
  return element;
}

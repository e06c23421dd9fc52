// A batch's rows, with each value before and after.
/** @import {Child, Row, Visit} from "../../lib/shapes.js" */
import { path } from "../../lib/api.js";
import { h, icon, unseen } from "../../lib/dom.js";
import { formatNumber, spoken } from "../../lib/format.js";
import { asText } from "../../lib/json.js";
import { link } from "../../lib/router.js";
import { t } from "../../lib/texts.js";
import { badge } from "../../widgets/marks.js";
import { routeOfRequest } from "../../widgets/requests.js";
import { empty } from "../../widgets/states.js";
import { dataTable } from "../../widgets/table.js";
import { showValue } from "../../widgets/values.js";

/** @type {Record<string, [string, string?]>} */
const STATES = {
  update: [t("Changes"), "info"],
  create: [t("New"), "info"],
  unchanged: [t("The same")],
  invalid: [t("Error"), "danger"],
  done: [t("Done"), "success"],
  warned: [t("Done, but check it"), "warning"],
  refused: [t("Refused"), "danger"],
  conflict: [t("Left alone"), "warning"],
  unknown: [t("May have gone through"), "warning"],
};

/** @type {(batch: Row, visit: Visit) => Promise<HTMLElement>} */
export function rowsOfBatch({ id, counts, fields = [], status }, visit) {
  /** @type {(change: Row, row: Row) => HTMLElement} */
  function change({ field: name, before, after, hidden }, row) {
    const field = fields.find((/** @type {Row} */ each) => each.id === name) ?? {
      label: spoken(name),
    };
    const was = row.is_edit && [
      h("span", { class: "before" }, showValue(field, before)),
      icon("arrow_forward"),
      unseen(` ${t("becomes")} `),
    ];
    const values = hidden
      ? h("span", { class: "muted" }, t("Hidden from you"))
      : h("span", {}, was || [], h("strong", {}, showValue(field, after)));
    return h("li", {}, h("span", { class: "muted" }, `${field.label} `), values);
  }

  /** @type {(row: Row) => Child} */
  function details(row) {
    const facts = Object.entries(row.shown ?? {}).map(([label, value]) =>
      h(
        "li",
        { class: "muted" },
        t("{label} is {value}", { label, value: asText(value) || t("empty") }),
      ),
    );
    const started =
      row.instance_id &&
      h("li", {}, link(routeOfRequest(row.instance_id), {}, t("Open the workflow")));
    const reason = row.reason && h("li", { class: "reason" }, row.reason);
    return h(
      "ul",
      {},
      reason,
      row.changes.map((/** @type {Row} */ each) => change(each, row)),
      facts,
      started,
    );
  }

  /** @param {Row} row */
  function state({ warned, outcome, kind }) {
    const isLeft =
      !outcome && ["cancelled", "failed"].includes(status) && ["create", "update"].includes(kind);
    return isLeft ? badge(t("Not run")) : badge(...STATES[warned ? "warned" : (outcome ?? kind)]);
  }

  /** @param {Row} row */
  const record = ({ record }) =>
    record
      ? (record.name ?? asText(record.id))
      : h("span", { class: "muted" }, t("Hidden from you"));
  const columns = [
    { id: "number", label: t("Row") },
    { id: "record", label: t("Record"), render: record, wraps: true },
    { id: "outcome", label: t("Outcome"), render: state },
    { id: "changes", label: t("Before and after"), render: details, wraps: true },
  ];
  const options = Object.entries(STATES)
    .filter(([name]) => counts[name])
    .map(([value, [label]]) => ({ value, label: `${label} (${formatNumber(counts[value])})` }));
  const allButSame = { value: "changes", label: t("All but the same") };
  const only = { id: "only", label: t("Show"), type: "select", options };
  const hasBoth = counts.unchanged && counts.update + counts.create + counts.invalid;
  const filters = [
    hasBoth ? { ...only, options: [allButSame, ...options], default: "changes" } : only,
  ];
  const table = { columns, filters, data_endpoint: path`/ui/batches/${id}/rows` };
  return dataTable(table, visit, {
    label: t("Rows"),
    prefix: "rows.",
    whenEmpty: () => empty("inbox", t("No rows")),
  });
}

// What a request would change, and the record that it is about.
/** @import {Child, Row} from "../../lib/shapes.js" */
import { h, icon } from "../../lib/dom.js";
import { link } from "../../lib/router.js";
import { t } from "../../lib/texts.js";
import { whenPressed } from "../../widgets/actions.js";
import { exportFrom } from "../../widgets/downloads.js";
import { card } from "../../widgets/sections.js";
import { showValue } from "../../widgets/values.js";

/**
 * Every value is shown, whatever its field's type or `depends_on` would hide on a form.
 * @type {(values: Row[], was: string) => HTMLElement}
 */
function valueList(values, was) {
  const lines = values.map(({ field, value, changed, before, hidden }) =>
    h(
      "div",
      { class: changed ? "changed" : null, css: { "--span": field.fields ? 2 : 1 } },
      h("dt", {}, field.label),
      h(
        "dd",
        {},
        hidden
          ? h("span", { class: "muted" }, t("Hidden from you"))
          : h("strong", {}, showValue(field, value)),
        changed &&
          h(
            "div",
            { class: "muted" },
            hidden ? t("Changed") : [`${was} `, showValue(field, before)],
          ),
      ),
    ),
  );
  return h("dl", { class: "grid facts", css: { "--columns": 2 } }, lines);
}

/** @type {(instance: Row, url: string) => Child} */
export function changeCard({ input = [], is_edit, files = [], records = [], command_id }, url) {
  const ids = records.map((/** @type {Row} */ record) => record.id);
  const values = input.filter(
    (/** @type {Row} */ { field, value }) => !(field.id === "id" && ids.includes(String(value))),
  );
  const isNews = (/** @type {Row} */ each) => !is_edit || each.changed;
  const [news, rest] = [values.filter(isNews), values.filter((/** @type {Row} */ v) => !isNews(v))];
  const downloads = files.map((/** @type {string} */ name, /** @type {number} */ index) =>
    whenPressed(h("button", { type: "button" }, icon("download"), name), () =>
      exportFrom(`${url}/files/${index + 1}`),
    ),
  );
  return (
    values.length > 0 &&
    card(
      command_id ? t("The change") : t("The request"),
      valueList(news, t("Before:")),
      downloads.length > 0 && h("div", { class: "buttons" }, downloads),
      rest.length > 0 &&
        h("details", {}, h("summary", {}, t("What stays as it is")), valueList(rest, "")),
    )
  );
}

/** @type {(instance: Row) => string[]} */
export const changedLabels = ({ records = [] }) =>
  records
    .flatMap((/** @type {Row} */ record) => record.values ?? [])
    .flatMap((/** @type {Row} */ value) => (value.changed ? [value.field.label] : []));

/** @type {(instance: Row) => Child[]} */
export const recordCards = ({ records = [], status }) =>
  records.map((/** @type {Row} */ { id, name, route, values = [] }) =>
    card(
      name ?? t("Record {id}", { id }),
      ...(values.length === 0
        ? []
        : [
            h(
              "p",
              { class: "muted lead" },
              status === "active" ? t("As it is now") : t("As it was decided on"),
            ),
            valueList(values, t("When it was asked for:")),
          ]),
      route && h("p", { class: "after" }, link(route, {}, t("Open the record"))),
    ),
  );

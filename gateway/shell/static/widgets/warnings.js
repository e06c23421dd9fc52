// Shows what an edit did besides, or did not do, and offers to put lost values back.
/** @import {Child, EditWarning, Field, Row} from "../lib/shapes.js" */
import { h } from "../lib/dom.js";
import { spoken } from "../lib/format.js";
import { isEmpty } from "../lib/json.js";
import { t, tx } from "../lib/texts.js";
import { askToAgree } from "./dialog.js";
import { toast } from "./toast.js";
import { showValue } from "./values.js";

/**
 * Resolves to the warnings whose earlier values the user wants back.
 * @type {(warnings: EditWarning[], fields: Field[], name?: string) => Promise<EditWarning[]>}
 */
export async function reviewWarnings(warnings, fields, name) {
  /** @param {EditWarning} warning */
  const fieldOf = (warning) => fields.find((field) => field.id === warning.field);
  const lost = warnings.filter((each) => each.code === "ALSO_CHANGED");
  const restorable = lost.filter(
    (each) => fieldOf(each) && !(fieldOf(each)?.read_only || fieldOf(each)?.mask),
  );
  const lines = warnings.map((each) => line(each, fieldOf(each)));
  const restores = await askToAgree(t("Saved, but not as you sent it"), (restore, close) => {
    const buttons = restorable.length
      ? [
          h("button", { onclick: close }, t("Leave as it is")),
          h("button", { class: "primary", autofocus: true, onclick: restore }, t("Put back")),
        ]
      : [h("button", { class: "primary", autofocus: true, onclick: close }, t("OK"))];
    const labels = restorable.map((each) => fieldOf(each)?.label).join(", ");
    return [
      name && h("p", {}, h("strong", {}, name)),
      h("ul", { class: "warnings" }, lines),
      labels && h("p", {}, t("Put back keeps your change, and restores: {labels}.", { labels })),
      lost.length > restorable.length &&
        h("p", {}, t("What this form cannot change must be put back in the service itself.")),
      h("div", { class: "buttons" }, buttons),
    ];
  });
  const restored = restores ? restorable : [];
  // These may be the last copy of the values, so they stay in view until they are dismissed.
  const gone = lost.filter((each) => !restored.includes(each));
  const values = gone.map((each) => [fieldOf(each)?.label ?? each.field, each.before]);
  if (gone.some((each) => !isEmpty(each.before)))
    toast(t("Saved. The service has dropped these earlier values:"), Object.fromEntries(values));
  return restored;
}

/** @type {(warning: EditWarning, field?: Field) => HTMLElement} */
function line({ field: id, code, before, now }, field) {
  const label = h(
    "strong",
    {},
    field?.label ?? (id ? spoken(id) : t("A value that you cannot see")),
  );
  /** @type {(value: unknown) => Child} */
  const shown = (value) =>
    isEmpty(value) ? t("empty") : h("q", {}, showValue({ ...field, label: id }, value));
  if (code === "NOT_SAVED")
    return h("li", {}, tx("{label} was not saved. It is {now}.", { label, now: shown(now) }));
  if (before === null && now === null)
    return h("li", {}, tx("{label} was emptied or reset.", { label }));
  return h(
    "li",
    {},
    tx("{label} was {before}, and is now {now}.", {
      label,
      before: shown(before),
      now: shown(now),
    }),
  );
}

/**
 * The same edit again, since a backend that has erased what was left out would do so again.
 * @type {(lost: EditWarning[], input: Row, original: Row) => [Row, Row]}
 */
export const withValuesBack = (lost, input, original) => [
  { ...input, ...Object.fromEntries(lost.map(({ field, before }) => [field, before])) },
  { ...original, ...Object.fromEntries(lost.map(({ field, now }) => [field, now])) },
];

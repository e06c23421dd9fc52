// Asks whose value stays, where two people have changed the same field.
/** @import {Child, Field, Row} from "../lib/shapes.js" */
/** @import {LineChange} from "./merging.js" */
import { ApiError } from "../lib/api.js";
import { freshId, h } from "../lib/dom.js";
import { t } from "../lib/texts.js";
import { confirm } from "./dialog.js";
import { badge } from "./marks.js";
import { changesOf } from "./merging.js";
import { isDisplayed, show } from "./values.js";

/** @typedef {{field: Field, current: unknown}} Conflict */

/** @type {(error: unknown, fields: Field[]) => Conflict[]} */
export function conflictsOf(error, fields) {
  const details = error instanceof ApiError && error.code === "CONFLICT" ? error.details : [];
  return details.flatMap(({ field: id, code, current }) => {
    const field = code === "CONFLICT" && fields.find((each) => each.id === id);
    return field ? [{ field, current }] : [];
  });
}

/** @type {(fields: Field[], change: LineChange) => HTMLElement} */
function lineOf(fields, { before, after, changed }) {
  const shown = fields.filter(isDisplayed);
  const line = after ?? before ?? {};
  const values = shown.map((field) => {
    const was = changed.includes(field) && before && [h("del", {}, show(field, before)), " "];
    const value = was ? h("ins", {}, show(field, line)) : show(field, line);
    return h("span", {}, h("span", { class: "muted" }, `${field.label} `), was, value);
  });
  const mark = !before
    ? badge(t("Added"), "success")
    : !after
      ? badge(t("Removed"), "danger")
      : badge(t("Changed"), "info");
  return h("li", {}, mark, values);
}

/** @type {(conflict: Conflict, loaded: Row, mine: Row) => {before: Child[], yours: Child[], theirs: Child[]}} */
function sidesOf({ field, current }, loaded, mine) {
  const { id, fields } = field;
  if (!fields) {
    /** @type {(whose: string, value: unknown) => Child[]} */
    const side = (whose, value) => [
      h("span", { class: "muted" }, `${whose}: `),
      h("span", {}, value instanceof File ? value.name : show(field, { [id]: value })),
    ];
    return { before: [], yours: side(t("Yours"), mine[id]), theirs: side(t("Theirs"), current) };
  }
  /** @type {(title: string, lines: any) => Child[]} */
  const changes = (title, lines) => [
    h("h3", {}, title),
    h(
      "ul",
      { class: "line-changes" },
      changesOf(fields, loaded[id] ?? [], lines ?? []).map((each) => lineOf(fields, each)),
    ),
  ];
  return {
    before: [...changes(t("Their changes"), current), ...changes(t("Your changes"), mine[id])],
    yours: [
      h(
        "span",
        {},
        t("Add your changes to theirs. A line that either of you has removed stays removed."),
      ),
    ],
    theirs: [h("span", {}, t("Keep only theirs"))],
  };
}

/**
 * Resolves to the fields in which the other person's value stays, or to null if the user goes back.
 * Nothing is chosen for them, so that no haste overwrites a colleague's work.
 * @type {(conflicts: Conflict[], loaded: Row, mine: Row) => Promise<string[] | null>}
 */
export async function chooseValues(conflicts, loaded, mine) {
  const groups = conflicts.map((conflict) => {
    const [name, { before, yours, theirs }] = [freshId(), sidesOf(conflict, loaded, mine)];
    const [own, other] = [0, 1].map(() => h("input", { type: "radio", name, required: true }));
    const element = h(
      "fieldset",
      { class: "conflict" },
      h("legend", {}, conflict.field.label),
      before,
      h("label", { class: "check" }, own, yours),
      h("label", { class: "check" }, other, theirs),
    );
    return { id: conflict.field.id, other, element };
  });
  const question = {
    title: t("Somebody else has changed this"),
    message: t("It was saved while you were editing. Choose which value to keep."),
    confirm: t("Save"),
    cancel: t("Keep editing"),
  };
  const goesOn = await confirm(question, ...groups.map((group) => group.element));
  return goesOn ? groups.filter((group) => group.other.checked).map((group) => group.id) : null;
}

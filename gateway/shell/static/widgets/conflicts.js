// Asks whose value stays, where two people have changed the same field.
/** @import {Field, Row} from "../lib/shapes.js" */
import { ApiError } from "../lib/api.js";
import { freshId, h } from "../lib/dom.js";
import { confirm } from "./dialog.js";
import { show } from "./values.js";

/** @typedef {{field: Field, current: unknown}} Conflict */

/** @type {(error: unknown, fields: Field[]) => Conflict[]} */
export function conflictsOf(error, fields) {
  const details = error instanceof ApiError && error.code === "CONFLICT" ? error.details : [];
  return details.flatMap(({ field: id, code, current }) => {
    const field = code === "CONFLICT" && fields.find((each) => each.id === id);
    return field ? [{ field, current }] : [];
  });
}

/**
 * Resolves to the fields in which the other person's value stays, or to null if the user goes back.
 * @type {(conflicts: Conflict[], mine: Row) => Promise<string[] | null>}
 */
export async function chooseValues(conflicts, mine) {
  const groups = conflicts.map(({ field, current }) => {
    const name = freshId();
    const [own, other] = [true, false].map((checked) =>
      h("input", { type: "radio", name, checked }),
    );
    /** @type {(input: HTMLElement, whose: string, value: unknown) => HTMLElement} */
    const choice = (input, whose, value) =>
      h(
        "label",
        { class: "check" },
        input,
        h("span", { class: "muted" }, `${whose}: `),
        h("span", {}, value instanceof File ? value.name : show(field, { [field.id]: value })),
      );
    const element = h(
      "fieldset",
      { class: "conflict" },
      h("legend", {}, field.label),
      choice(own, "Yours", mine[field.id]),
      choice(other, "Theirs", current),
    );
    return { id: field.id, other, element };
  });
  const question = {
    title: "Somebody else has changed this",
    message: "It was saved while you were editing. Choose which value to keep.",
    confirm: "Save",
    cancel: "Keep editing",
  };
  const goesOn = await confirm(question, ...groups.map((group) => group.element));
  return goesOn ? groups.filter((group) => group.other.checked).map((group) => group.id) : null;
}

// Edits one cell in place, as an ordinary edit through its column's form.
/** @import {About, Column, Field, Form, Row, Visit} from "../lib/shapes.js" */
import { api } from "../lib/api.js";
import { h, icon } from "../lib/dom.js";
import { loadForm } from "../lib/outline.js";
import { currentPath } from "../lib/router.js";
import { t } from "../lib/texts.js";
import { commandForm, draftOf, whenPressed } from "./actions.js";
import { openDialog } from "./dialog.js";
import { discard } from "./drafts.js";
import { isPlain } from "./field-types.js";
import { place } from "./popup.js";

/** @type {(column: Column, row: Row, about: About, visit: Visit, id: string) => HTMLElement} */
export function cellEditor(column, row, about, visit, id) {
  const name = t("Edit {label} of {name}", { label: column.label, name: about.name });
  const button = h(
    "button",
    { type: "button", id, class: "quiet edit-cell", "aria-label": name },
    icon("edit"),
  );
  return whenPressed(button, async () => {
    const whole = await loadForm(column.edit_form);
    const params = { ...visit.params, id: row.id };
    const record = await api.data(whole.data_endpoint ?? "", params);
    if (!visit.isHere()) return;
    const opening = {
      form: whole.id,
      path: currentPath(),
      route: params,
      input: {},
      about,
      cell: column.id,
    };
    const dialog = openDialog(
      about.name ?? column.label,
      (close) =>
        commandForm(cutDown(whole, column.id), { ...visit, params }, record, { opening, close }),
      "cell",
    );
    dialog.addEventListener("close", () => discard(draftOf(opening)));
    place(dialog, button.parentElement ?? button);
    dialog.querySelector("input")?.select();
  });
}

/**
 * The form's other plain values are sent along unseen, since its command's checks may read them.
 * @type {(form: Form, name: string) => Form}
 */
function cutDown(form, name) {
  /** @param {Field} field */
  const isShown = (field) => field.id === name || !!field.depends_on?.some((d) => d.field === name);
  const fields = form.sections
    .flatMap((section) => section.fields)
    .flatMap((field) => {
      if (isShown(field)) return [field];
      return isPlain(field) ? [{ ...field, type: "hidden" }] : [];
    });
  const saves = form.actions.filter(
    (a) => a.type === "command" && a.command_id === (form.submit_command ?? a.command_id),
  );
  const actions = saves.map((action) => ({ ...action, label: t("Save") }));
  return {
    ...form,
    sections: [{ id: name, title: "", fields }],
    actions,
    success_route: undefined,
  };
}

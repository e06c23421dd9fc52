// Has a bulk action planned, and leads to its plan.
/** @import {Action, Field, Form, Row} from "../lib/shapes.js" */
import { api, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { go } from "../lib/router.js";
import { t, tx } from "../lib/texts.js";
import { openDialog } from "./dialog.js";
import { typeOf } from "./field-types.js";
import { form } from "./form.js";

/** @type {(id: string) => string} */
export const routeOfBatch = (id) => path`/-/batches/${id}`;

/**
 * @param {Action} action
 * @param {{endpoint: string, query: Row, ids?: unknown[], rows: string, planned: () => void}} scope
 */
export async function planAction(action, { endpoint, query, ids, rows, planned }) {
  /** @param {Row} [input] */
  async function plan(input) {
    const { id } = await api.post(endpoint, { action: action.id, query, ids, input });
    planned();
    go(routeOfBatch(id));
  }
  if (!action.form_id) return plan();
  /** @type {Form} */
  const descriptor = await api.get(path`/ui/forms/${action.form_id}`);
  const isEdit = !!descriptor.data_endpoint;
  /** @param {Field} field */
  const isAsked = (field) => {
    const { isSecret, isFile, isHidden } = typeOf(field);
    return !(
      field.read_only ||
      field.mask ||
      isSecret ||
      isFile ||
      isHidden ||
      field.id in (action.params ?? {})
    );
  };
  /** Each row has values of its own, so an edit starts with none. @param {Field} field */
  const blank = (field) => (isEdit ? { ...field, required: false, default: undefined } : field);
  const sections = descriptor.sections
    .map((section) => ({ ...section, fields: section.fields.filter(isAsked).map(blank) }))
    .filter((section) => section.fields.length);
  const kept = isEdit && ` ${t("What you leave empty stays as it is.")}`;
  openDialog(action.label, (close) => [
    h(
      "p",
      { class: "muted" },
      tx("For {rows}. You will see a plan first.", { rows: h("strong", {}, rows) }),
      kept,
    ),
    form({
      id: "batch",
      sections,
      query,
      isPartial: isEdit || descriptor.partial,
      submits: [{ label: t("Show the plan"), send: plan }],
      buttons: [h("button", { type: "button", onclick: close }, t("Cancel"))],
    }),
  ]);
}

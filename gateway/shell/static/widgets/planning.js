// Has a bulk action planned, and leads to its plan.
/** @import {Action, Field, Row} from "../lib/shapes.js" */
import { api, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { loadForm } from "../lib/outline.js";
import { go } from "../lib/router.js";
import { t, tx } from "../lib/texts.js";
import { typeOf } from "./field-types.js";
import { openFormDialog } from "./prompt.js";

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
  const descriptor = await loadForm(action.form_id);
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
  const about = tx("For {rows}. You will see a plan first.", { rows: h("strong", {}, rows) });
  const submits = [{ label: t("Show the plan"), send: plan }];
  openFormDialog(
    action.label,
    { id: "batch", sections, query, isPartial: isEdit || descriptor.partial, submits },
    h("p", { class: "muted" }, about, kept),
  );
}

// Starts a workflow, through its form if it has one.
/** @import {About, Action, Form, Row, Visit} from "../lib/shapes.js" */
import { api, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { go } from "../lib/router.js";
import { t } from "../lib/texts.js";
import { openDialog, subtitle } from "./dialog.js";
import { sendOnce } from "./doubts.js";
import { form } from "./form.js";
import { toast } from "./toast.js";

/** @type {(action: Action, given: Row, about: About, visit: Visit) => Promise<unknown>} */
export async function startWorkflow({ label, workflow_id = "", start_form }, given, about, visit) {
  /** @type {(input: Row, key?: string) => Promise<string>} */
  async function start(input, key) {
    const write = {
      label,
      target: [workflow_id, given],
      visit,
      key,
      look: t("Open the workflows"),
    };
    const { id } = await sendOnce({ ...write, about: { ...about, route: "/-/workflows" } }, (key) =>
      api.post(path`/ui/workflows/${workflow_id}/start`, input, { "idempotency-key": key }),
    );
    return id;
  }
  /** @param {string} id */
  const open = (id) =>
    visit.isHere() ? go(path`/-/workflows/${id}`) : toast(t("{label}: started", { label }));
  if (!start_form) return open(await start(given));
  /** @type {Form} */
  const { id, title, sections } = await api.get(path`/ui/forms/${start_form}`);
  openDialog(title, (close) => [
    !!about.name && subtitle(about.name),
    form({
      id: `dialog-${id}`,
      sections,
      initial: given,
      query: visit.params,
      submits: [
        {
          label,
          async send(typed, { key, saved }) {
            const id = await start({ ...given, ...(await withFilesAsText(typed)) }, key);
            saved();
            close();
            open(id);
          },
        },
      ],
      buttons: [h("button", { type: "button", onclick: close }, t("Cancel"))],
    }),
  ]);
}

/**
 * A workflow's state is JSON, which holds a file as base64.
 * @type {(input: Row) => Promise<Row>}
 */
export async function withFilesAsText(input) {
  const entries = Object.entries(input).map(async ([name, value]) => [
    name,
    value instanceof File ? await base64(value) : value,
  ]);
  return Object.fromEntries(await Promise.all(entries));
}

/** @type {(file: File) => Promise<string>} */
const base64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onerror: reject });
    reader.onload = () => resolve(String(reader.result).split(",")[1]);
    reader.readAsDataURL(file);
  });

// Starts a workflow, through its form if it has one.
/** @import {About, Action, Row, Visit} from "../lib/shapes.js" */
/** @import {Send} from "./form.js" */
import { api, path } from "../lib/api.js";
import { loadForm } from "../lib/outline.js";
import { go } from "../lib/router.js";
import { t } from "../lib/texts.js";
import { subtitle } from "./dialog.js";
import { sendOnce } from "./doubts.js";
import { openFormDialog } from "./prompt.js";
import { routeOfRequest } from "./requests.js";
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
    visit.isHere() ? go(routeOfRequest(id)) : toast(t("{label}: started", { label }));
  if (!start_form) return open(await start(given));
  const { id, title, sections } = await loadForm(start_form);
  /** @type {Send} */
  async function send(typed, { key, saved }) {
    const id = await start({ ...given, ...(await withFilesAsText(typed)) }, key);
    saved();
    dialog.close();
    open(id);
  }
  const dialog = openFormDialog(
    title,
    {
      id: `dialog-${id}`,
      sections,
      initial: given,
      query: visit.params,
      submits: [{ label, send }],
    },
    !!about.name && subtitle(about.name),
  );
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

// The buttons of pages, rows and forms, and what each type of action does.
/** @import {About, Action, Field, Form, Opening, Row, Visit} from "../lib/shapes.js" */
/** @import {Write} from "./doubts.js" */
/** @import {Sending} from "./form.js" */
import { api, ApiError, runCommand } from "../lib/api.js";
import { h, icon } from "../lib/dom.js";
import { asText, isEmpty, isStructured } from "../lib/json.js";
import { loadForm } from "../lib/outline.js";
import { asItWasLeft, belowHere, currentPath, go, goBack } from "../lib/router.js";
import { session } from "../lib/session.js";
import { fillParams, fillRoute, fillText, stateOf, underRoute } from "../lib/templates.js";
import { commaList, t, tn } from "../lib/texts.js";
import { runForEach } from "./bulk.js";
import { confirm, openDialog, subtitle } from "./dialog.js";
import { aboutHere, sendOnce } from "./doubts.js";
import { saveFile } from "./downloads.js";
import { discard, setAside } from "./drafts.js";
import { warningsAbout } from "./diagnostics.js";
import { inspectButton } from "./inspector.js";
import { form } from "./form.js";
import { routeOfRequest } from "./requests.js";
import { startWorkflow } from "./starting.js";
import { toast, toastError, toastWaiting } from "./toast.js";
import { isDisplayed, show } from "./values.js";
import { reviewWarnings, withValuesBack } from "./warnings.js";

const MOST_NAMED = 8;

/**
 * What an action is about.
 * @typedef {object} Subject
 * @property {Visit} visit
 * @property {Row} [record] The page's own, which its route names.
 * @property {Row} [row] One of a table's, which its `id` names.
 * @property {Row[]} [selected] For a bulk action. Its conditions must hold for each.
 * @property {(row: Row) => About} [aboutRow] What a row is called, and where it leads.
 * @property {() => void} [leaving] Called before an action navigates.
 */

/** @type {(actions: Action[] | undefined, subject: Subject) => HTMLButtonElement[]} */
export function actionButtons(actions = [], subject) {
  return actions.flatMap((action) => {
    const rows = subject.selected ?? [subject.row ?? subject.record ?? {}];
    const states = rows.map((row) =>
      stateOf(action.conditions, { ...subject.visit.params, ...row }),
    );
    if (!session.preview && !states.every((state) => state.shown)) return [];
    const isRefused = rows.some((row) => row._actions?.[action.id ?? ""] === false);
    const attributes = {
      type: "button",
      class: styleOf(action),
      disabled: isRefused || !states.every((s) => s.enabled),
      title: isRefused ? t("You are not allowed to do this here") : null,
    };
    const button = h("button", attributes, action.icon && icon(action.icon), action.label);
    return [whenPressed(button, () => perform(action, subject))];
  });
}

/** @param {Action} action */
export const styleOf = ({ style = "" }) =>
  ["primary", "danger"].includes(style) ? style : undefined;

/** @param {Action} action */
const rankOf = ({ style }) => Number(style === "danger") - Number(style === "primary");

/**
 * A second click does nothing while the first is under way, and a failure becomes a toast.
 * @type {(button: HTMLButtonElement, work: () => unknown) => HTMLButtonElement}
 */
export function whenPressed(button, work) {
  button.addEventListener("click", async (event) => {
    if (button.ariaBusy || event.detail > 1) return;
    button.ariaBusy = "true";
    try {
      await work();
    } catch (error) {
      toastError(error);
    } finally {
      button.ariaBusy = null;
    }
  });
  return button;
}

/** @type {(action: Action, values: Row, name?: string) => Promise<boolean>} */
async function isConfirmed({ confirmation, type, label, style }, values, name) {
  const question =
    confirmation ?? (type === "confirm" ? { title: label, message: t("Are you sure?") } : null);
  if (!question) return true;
  const [title, message] = [question.title, question.message].map((text) => fillText(text, values));
  return confirm({ style, ...question, title, message }, !!name && subtitle(name));
}

/** Such as "12 rows: a, b, c, …". @param {(string | undefined)[]} names */
function namesOfRows(names) {
  const first = [...names.slice(0, MOST_NAMED), ...(names.length > MOST_NAMED ? ["…"] : [])];
  return tn("{count} row: {names}", "{count} rows: {names}", names.length, {
    names: commaList(first.map(asText)),
  });
}

/** @type {(action: Action, subject: Subject) => Promise<unknown>} */
async function perform(action, { visit, record = {}, row, selected, aboutRow, leaving }) {
  const chosen = selected ? { selected_ids: selected.map((each) => each.id) } : {};
  const own = row ? { ...visit.params, id: undefined, ...row } : underRoute(record, visit.params);
  /** @type {Row} */
  const values = { ...own, ...chosen };
  const input = { ...chosen, ...fillParams(action.params, values) };
  // A row without an id must not act on the record of the page that it is on.
  const { id: _, ...others } = visit.params;
  const route = isEmpty(values.id) ? others : { ...others, id: values.id };
  const { label, command_id: command = "" } = action;
  const about = row && aboutRow ? { ...aboutHere(), ...aboutRow(row) } : aboutHere();
  if (selected) about.name = namesOfRows(selected.map((each) => aboutRow?.(each).name));
  const isNamed = row || selected || Object.keys(visit.params).length > 0;
  if (!(await isConfirmed(action, values, isNamed ? about.name : undefined))) return;
  if (action.run) return action.run(row ?? record);
  if (action.each && selected && aboutRow) {
    await runForEach(action, selected, aboutRow, async (row) => {
      if (isEmpty(row.id))
        throw new ApiError(400, { code: "BAD_REQUEST", message: t("It has no id") });
      const input = fillParams(action.params, { ...others, ...row });
      const write = { label, about: aboutRow(row), visit, isQuiet: true };
      const answer = await sendCommand(command, input, { ...others, id: row.id }, write);
      if (answer.file) await saveFile(answer.file);
      return answer;
    });
    return visit.refresh();
  }
  switch (action.type) {
    case "navigate":
      leaving?.();
      const to = action.navigate_to ?? "/";
      return go(
        fillRoute(action.params ? to : belowHere(to, visit.params), { ...values, ...input }),
      );
    case "form":
      return openForm(
        { form: action.form_id ?? "", path: currentPath(), route, input, about },
        visit,
      );
    case "workflow":
      return startWorkflow(action, input, about, visit);
    default: {
      const write = { label, about, visit };
      const { message, result, file, approval } = await sendCommand(command, input, route, write);
      if (file) return saveFile(file);
      if (approval) toastWaiting(message, routeOfRequest(approval.id));
      else
        toast(
          message ?? t("{label}: done", action),
          result,
          selected || row ? about.name : undefined,
        );
      return visit.refresh();
    }
  }
}

/**
 * Runs a command, and sends it again only on the user's word.
 * @param {string} command
 * @param {Row} input
 * @param {Row} route
 * @param {Omit<Write, "target" | "look">} write
 * @param {{original?: Row, form?: string}} [origin] The form that sends it, and what that loaded.
 */
function sendCommand(command, input, route, write, origin) {
  // One record's doubt is the same whether it is reached from its row, its page or a form.
  const target = [command, asText(route.id ?? route)];
  const look = isEmpty(route.id) ? t("Open the list") : undefined;
  return sendOnce({ ...write, target, look }, (key) =>
    runCommand(command, input, route, { ...origin, key }),
  );
}

/**
 * A form with a route of its own is a page. Any other opens over the present one.
 * @type {(opening: Opening, visit: Visit) => Promise<unknown>}
 */
export async function openForm(opening, visit) {
  const { route, input } = opening;
  const descriptor = await loadForm(opening.form);
  if (!visit.isHere()) return;
  if (descriptor.route && !Object.keys(input).length) return go(fillRoute(descriptor.route, route));
  const { selected_ids: _, ...params } = { ...route, ...input };
  const record = descriptor.data_endpoint ? await api.data(descriptor.data_endpoint, params) : {};
  if (!visit.isHere()) return;
  const name = Object.keys(route).length > 0 && opening.about?.name;
  const dialog = openDialog(fillText(descriptor.title, { ...params, ...record }), (close) => [
    name && subtitle(name),
    warningsAbout(descriptor.id),
    commandForm(descriptor, { ...visit, params }, record, { opening, close }),
    inspectButton("form", descriptor.id),
  ]);
  // Escape is also pressed to close a list, or by a slip, so it keeps what has been typed.
  let isKept = false;
  dialog.addEventListener("cancel", (event) => (isKept = !event.defaultPrevented));
  dialog.addEventListener("close", () => (isKept ? setAside : discard)(draftOf(opening)));
}

/**
 * The first few plain values that were entered or changed.
 * @type {(fields: Field[], input: Row, original?: Row) => string}
 */
const summaryOf = (fields, input, original = {}) =>
  fields
    .filter(
      ({ id }) => !isEmpty(input[id]) && !isStructured(input[id]) && input[id] !== original[id],
    )
    .filter(isDisplayed)
    .slice(0, 4)
    .map((field) => `${field.label}: ${h("p", {}, show(field, input)).textContent.slice(0, 60)}`)
    .join(", ");

/** @param {Opening} opening */
export const draftOf = ({ about: _, ...opening }) => `dialog ${JSON.stringify(opening)}`;

/**
 * @param {Form} descriptor
 * @param {Visit} visit
 * @param {Row} record
 * @param {{opening: Opening, close: () => void}} [dialog]
 */
export function commandForm(descriptor, visit, record, dialog) {
  const { id, sections, actions, submit_command, success_route, success_message } = descriptor;
  const fields = sections.flatMap((section) => section.fields);
  const names = new Set(fields.map((field) => field.id));
  const given = Object.entries(dialog?.opening.input ?? {});
  const extra = Object.fromEntries(given.filter(([name]) => !names.has(name) && name !== "id"));
  const values = underRoute(record, visit.params);
  const commands = actions.filter(
    (action) => action.type === "command" && stateOf(action.conditions, values).shown,
  );
  // Enter presses the first, which must not be Delete because the definition lists that first.
  commands.sort((a, b) => rankOf(a) - rankOf(b));
  /** @param {Action} action */
  const isAside = (action) => !!submit_command && action.command_id !== submit_command;
  const draft = dialog ? draftOf(dialog.opening) : `${id} ${location.pathname}${location.search}`;
  const leaving = () => discard(draft);

  /** @type {(action: Action, typed: Row, sending: Sending) => Promise<void>} */
  async function send(action, typed, { key, original, saved }) {
    const about = dialog?.opening.about ?? aboutHere();
    const name = Object.keys(visit.params).length ? about.name : undefined;
    if (!(await isConfirmed(action, { ...values, ...typed }, name))) return;
    const input = { ...extra, ...typed, ...fillParams(action.params, values) };
    const label = isAside(action) ? action.label : fillText(descriptor.title, values);
    /** @type {(input: Row, original?: Row, key?: string) => ReturnType<typeof runCommand>} */
    function run(input, original, key) {
      const write = { label, about, visit, key, values: summaryOf(fields, input, original) };
      const origin = { original, form: isAside(action) ? undefined : id };
      return sendCommand(action.command_id ?? "", input, visit.params, write, origin);
    }
    let { message, result, warnings, file, approval } = await run(input, original, key);
    if (file) return saveFile(file).then(dialog?.close);
    saved();
    for (let edit = [input, original ?? {}]; warnings; ) {
      const lost = await reviewWarnings(warnings, fields, about.name);
      if (!lost.length) break;
      edit = withValuesBack(lost, edit[0], edit[1]);
      ({ warnings, approval, message } = await run(edit[0], edit[1]));
    }
    if (approval) {
      toastWaiting(message, routeOfRequest(approval.id));
      dialog?.close();
      return dialog || !visit.isHere() ? visit.refresh() : go(routeOfRequest(approval.id));
    }
    // A result that only says where to go next is shown by going there.
    const isTold = Object.keys(result ?? {}).some((name) => !success_route?.includes(`{${name}}`));
    if (!warnings)
      toast(
        isAside(action)
          ? (message ?? t("{label}: done", action))
          : (success_message ?? message ?? t("Saved")),
        isTold || !isStructured(result) ? result : undefined,
      );
    dialog?.close();
    if (success_route && visit.isHere())
      go(asItWasLeft(fillRoute(success_route, { ...values, ...result })), false, true);
    else await visit.refresh();
  }

  // A form with nothing to load or to send asks where to go.
  const ways = actions.filter(
    ({ type, navigate_to = "" }) =>
      type === "navigate" &&
      !(commands.length || submit_command || descriptor.data_endpoint) &&
      [...names].some((name) => navigate_to.includes(`{${name}}`)),
  );
  /** @type {(action: Action, typed: Row, sending: Sending) => Promise<void>} */
  async function open(action, typed, { saved }) {
    saved();
    dialog?.close();
    go(fillRoute(action.navigate_to ?? "/", { ...visit.params, ...typed }));
  }

  const others = actions.filter(
    (a) => a.type !== "command" && !ways.includes(a) && !(dialog && a.type === "navigate"),
  );
  const onclick = dialog?.close ?? (() => (leaving(), goBack()));
  const cancel = h("button", { type: "button", onclick }, t("Cancel"));
  return form({
    id: dialog ? `dialog-${id}` : id,
    sections,
    initial: {
      ...(descriptor.data_endpoint || dialog ? {} : visit.params),
      ...record,
      ...dialog?.opening.input,
    },
    loaded: descriptor.data_endpoint ? record : undefined,
    isPartial: descriptor.partial,
    query: visit.params,
    draft,
    opening: dialog?.opening,
    submits: [...commands, ...ways].map((action) => ({
      label: action.label,
      style: styleOf(action),
      takesBlanks: isAside(action),
      send: (ways.includes(action) ? open : send).bind(null, action),
    })),
    buttons: [
      ...actionButtons(others, { visit, record, leaving }),
      !others.some((a) => a.type === "navigate") && cancel,
    ],
  });
}

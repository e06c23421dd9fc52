// The inbox, and one instance with its steps, history and actions.
/** @import {Action, Column, Row, Visit} from "../lib/shapes.js" */
/** @import {Send} from "../widgets/form.js" */
import { api, path } from "../lib/api.js";
import { h, icon, repeat, unseen } from "../lib/dom.js";
import { spoken } from "../lib/format.js";
import { link } from "../lib/router.js";
import { session } from "../lib/session.js";
import { actionButtons, styleOf } from "../widgets/actions.js";
import { form } from "../widgets/form.js";
import { view } from "../widgets/header.js";
import { prompt } from "../widgets/prompt.js";
import { card, facts } from "../widgets/sections.js";
import { empty } from "../widgets/states.js";
import { dataTable } from "../widgets/table.js";
import { timeline } from "../widgets/timeline.js";
import { toast } from "../widgets/toast.js";
import { badge } from "../widgets/marks.js";

/** @type {Record<string, string>} */
const STATUSES = { active: "info", completed: "success", failed: "danger", cancelled: "default" };
/** @type {Record<string, string>} */
const GLYPHS = {
  completed: "check_circle",
  failed: "error",
  cancelled: "cancel",
  unknown: "help_outline",
  future: "radio_button_unchecked",
};
const POLL = { running: 1000, pending: 5000 };

/** @type {Column[]} */
const COLUMNS = [
  { id: "name", label: "Workflow", link: { route: "/-/workflows/{id}" } },
  { id: "step_name", label: "Step" },
  { id: "status", label: "Status", type: "badge", status_map: STATUSES },
  { id: "started_by", label: "Started by", desktop_only: true },
  { id: "updated_at", label: "Updated", type: "datetime" },
];

/** @type {(visit: Visit, mine: boolean) => Promise<HTMLElement>} */
export async function inboxView(visit, mine) {
  const options = Object.keys(STATUSES).map((value) => ({ value, label: spoken(value) }));
  const filters = mine ? [] : [{ id: "status", label: "Status", type: "select", options }];
  const table = await dataTable(
    { columns: COLUMNS, filters, data_endpoint: "/ui/workflows" },
    visit,
    {
      label: "Workflows",
      query: { assigned: mine ? "me" : null },
      whenEmpty: () => empty("done_all", mine ? "Nothing waits for you" : "No workflows yet"),
    },
  );
  const tabs = h(
    "nav",
    { class: "tabs", "aria-label": "Workflows" },
    link("/-/inbox", { "aria-current": mine ? "page" : null }, "Waiting for me"),
    link("/-/workflows", { "aria-current": mine ? null : "page" }, "All"),
  );
  return view({ title: "Inbox" }, tabs, table);
}

/** @param {Visit} visit */
export async function instanceView(visit) {
  const url = path`/ui/workflows/${visit.params.id}`;
  const adminUrl = path`/api/admin/workflows/${visit.params.id}`;
  const instance = await api.get(url, {}, visit.signal).catch((error) => {
    if (session.me.admin && error.status === 404) return api.get(adminUrl, {}, visit.signal);
    throw error;
  });
  const { status, current_step: step, state, error } = instance;
  const doubted = namesInDoubt(instance);
  if (status === "active") watch(url, instance, visit);

  /** @type {Action} */
  const cancel = {
    label: "Cancel workflow",
    icon: "cancel",
    run: () => {
      const fields = [{ id: "reason", label: "Reason", type: "textarea" }];
      prompt(
        {
          title: "Cancel this workflow?",
          submit: "Cancel workflow",
          style: "primary danger",
          fields,
        },
        (input) => api.post(`${url}/cancel`, input).then(visit.refresh),
      );
    },
  };
  const head = {
    title: instance.name,
    crumbs: [{ label: "Inbox", route: "/-/inbox" }, { label: instance.name }],
    beside: badge(spoken(status), STATUSES[status]),
    tools: actionButtons(
      step.status === "pending" ? [cancel] : retries(adminUrl, instance, visit),
      { visit },
    ),
  };
  const main = [
    error &&
      !error.outcome &&
      h("div", { class: "notice danger" }, icon("error_outline"), h("p", {}, error.message)),
    doubted.length > 0 && status !== "completed" && doubtNotice(doubted, status),
    status === "active" && card(step.name, stepContent(url, instance, visit)),
    Object.keys(state).length > 0 && card("Details", factsOf(state, 2)),
  ];
  const side = [card("Steps", stepList(instance.steps)), card("History", history(instance))];
  return view(
    head,
    h(
      "div",
      { class: "split" },
      h("div", { class: "stack" }, main),
      h("div", { class: "stack" }, side),
    ),
  );
}

/**
 * What an administrator can do for a failed instance.
 * @type {(url: string, instance: Row, visit: Visit) => Action[]}
 */
function retries(url, { status, error, current_step: { name } }, visit) {
  if (status !== "failed" || !session.me.admin) return [];
  /** @type {(label: string, message: string, went_through?: boolean) => Action} */
  const retry = (label, message, went_through) => ({
    label,
    confirmation: { title: `${label}?`, message, confirm: label },
    run: () => api.post(`${url}/retry`, { went_through }).then(visit.refresh),
  });
  if (!error.outcome) return [retry("Retry", `The workflow goes on at “${name}”.`)];
  return [
    retry("Count as done", `Do this if the record shows that “${name}” went through.`, true),
    retry("Send again", `If “${name}” went through, this does it twice.`, false),
  ];
}

/** @type {(instance: Row) => string[]} */
const namesInDoubt = ({ steps }) =>
  steps.flatMap((/** @type {Row} */ step) => (step.status === "unknown" ? [`“${step.name}”`] : []));

/** @type {(names: string[], status: string) => HTMLElement} */
function doubtNotice(names, status) {
  const next = {
    active: "Check its record before you go on.",
    failed:
      "Check its record. On this page, an administrator can then count it as done or send it again.",
  }[status];
  const text = `The step ${names.join(" and ")} may have gone through. ${next ?? "Check its record."}`;
  return h("div", { class: "notice warning" }, icon("help_outline"), h("p", {}, text));
}

/**
 * Others act on it too, and so do timers.
 * @type {(url: string, instance: Row, visit: Visit) => void}
 */
function watch(url, { version, current_step }, { signal, refresh }) {
  const look = async () => {
    const now = await api.get(url, {}, signal).catch(() => null);
    if (now && now.version !== version) await refresh();
  };
  repeat(look, current_step.status === "running" ? POLL.running : POLL.pending, signal);
}

/** @type {(url: string, instance: Row, visit: Visit) => HTMLElement} */
function stepContent(url, instance, visit) {
  const { id, version, state, current_step: step } = instance;
  /** @type {Action[]} */
  const actions = step.actions ?? [];
  if (!actions.length) {
    return h(
      "p",
      { class: "muted" },
      step.status === "running" ? "This step is running." : "This step waits for somebody else.",
    );
  }
  const [doubted, again] = [namesInDoubt(instance), h("input", { type: "checkbox" })];
  const word = `I have checked that ${doubted.join(" and ")} did not go through, so it may be sent again`;
  const submits = actions.map((action) => ({
    label: action.label,
    style: styleOf(action),
    /** @type {Send} */
    async send(input, { saved }) {
      for (const [name, value] of Object.entries(input))
        if (value instanceof File) input[name] = await base64(value);
      const now = await api.post(`${url}/advance`, {
        event: action.event,
        input,
        version,
        send_again: again.checked || undefined,
      });
      saved();
      const isInTrouble = now.error || namesInDoubt(now).length > doubted.length;
      if (!isInTrouble) toast(`${action.label}: done`);
      await visit.refresh();
    },
  }));
  const own = form({
    id: "step",
    sections: step.form?.sections ?? [],
    initial: state,
    draft: `${id} ${step.id}`,
    submits,
  });
  if (!step.asks_to_send_again) return own;
  return h(
    "div",
    { class: "stack" },
    h("label", { class: "check" }, again, h("span", {}, word)),
    own,
  );
}

/** @type {(file: File) => Promise<string>} */
const base64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onerror: reject });
    reader.onload = () => resolve(String(reader.result).split(",")[1]);
    reader.readAsDataURL(file);
  });

/** @type {(values: Row, columns?: number) => HTMLElement} */
function factsOf(values, columns) {
  const fields = Object.entries(values).map(([id, value]) => {
    const isTime = typeof value === "string" && /^\d{4}-\d\d-\d\dT/.test(value);
    return { id, label: spoken(id).replace(/\bid\b/, "ID"), type: isTime ? "datetime" : "text" };
  });
  return facts({ fields, columns }, values);
}

/** @param {Row[]} steps */
const stepList = (steps) =>
  h(
    "ol",
    { class: "steps" },
    steps.map(({ name, status }) =>
      h(
        "li",
        { class: status },
        icon(GLYPHS[status] ?? "radio_button_checked"),
        name,
        unseen(`: ${status}`),
      ),
    ),
  );

/** @param {Row} instance */
function history({ history, steps }) {
  const names = new Map(steps.map((/** @type {Row} */ step) => [step.id, step.name]));
  return timeline(
    history
      .toReversed()
      .map((/** @type {Row} */ { event, actor, timestamp, step_id, outcome, data }) => {
        const isUnknown = event === "step_failed" && data?.outcome === "unknown";
        const what = isUnknown
          ? "may have gone through"
          : spoken(outcome ?? event.replace(/^(step|workflow)_/, ""));
        const title = step_id ? `${names.get(step_id) ?? step_id}: ${what.toLowerCase()}` : what;
        return {
          title,
          actor,
          at: timestamp,
          failed: event.endsWith("failed") && !isUnknown,
          more: [data && data.outcome !== "unknown" && factsOf(data)],
        };
      }),
  );
}

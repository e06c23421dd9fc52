// One request or instance: what it is about, what can be done, and what has happened.
/** @import {Action, Child, Row, Visit} from "../../lib/shapes.js" */
import { api, path } from "../../lib/api.js";
import { isDecided, markSeen } from "../../lib/decided.js";
import { fill, h, repeat } from "../../lib/dom.js";
import { formatDate } from "../../lib/format.js";
import { session } from "../../lib/session.js";
import { commaList, t } from "../../lib/texts.js";
import { actionButtons } from "../../widgets/actions.js";
import { view } from "../../widgets/header.js";
import { banner } from "../../widgets/notices.js";
import { card } from "../../widgets/sections.js";
import { planCards } from "../batches/batch.js";
import { decision } from "./decision.js";
import { standing } from "./outcomes.js";
import { endingAction, relocations, trouble } from "./recovery.js";
import { factsOf, history, stepList, thread } from "./story.js";
import { changeCard, changedLabels, recordCards } from "./subject.js";

const POLL = { running: 1000, pending: 5000 };

/** @param {Visit} visit */
export async function instanceView(visit) {
  const url = path`/ui/workflows/${visit.params.id}`;
  const instance = await api.get(url, {}, visit.signal).catch(async (error) => {
    if (!(session.me.admin && error.status === 404)) throw error;
    const adminUrl = path`/api/admin/workflows/${visit.params.id}`;
    return { ...(await api.get(adminUrl, {}, visit.signal)), isInspected: true };
  });
  const { title, status, current_step: step, given_up } = instance;
  if (isDecided(instance) && instance.started_by === session.me.subject_id) markSeen([instance]);
  const outdated = h("div", { role: "status" });
  if (!instance.isInspected) watch(url, instance, visit, outdated);
  const actions = [...(await relocations(instance, visit)), ...cancellations(url, instance, visit)];
  const head = {
    title,
    crumbs: [{ label: t("Inbox"), route: "/-/inbox" }, { label: instance.name }],
    beside: standing(instance, step.name, !given_up),
    about: origin(instance),
    tools: actionButtons(actions, { visit }),
  };
  const main = [
    trouble(instance, visit),
    ...news(instance),
    changeCard(instance, url),
    ...recordCards(instance),
    ...(instance.batch_id && !instance.isInspected
      ? await planCards(instance.batch_id, visit)
      : []),
    !instance.batch_id && details(instance),
    outdated,
    status === "active" && card(step.name, decision(url, instance, visit)),
    card(t("Thread"), thread(url, instance, visit)),
  ];
  const side = [
    !(instance.command_id || instance.batch_id) && card(t("Steps"), stepList(instance.steps)),
    card(t("History"), history(instance)),
  ];
  const columns = [main, side].map((cards) => h("div", { class: "stack" }, cards));
  return view(head, h("div", { class: "split" }, columns));
}

/** @type {(instance: Row) => string} */
function origin({ started_by, started_by_name, created_at, expires_at }) {
  const [name, time] = [started_by_name ?? started_by, formatDate(created_at, "short")];
  const until = expires_at && t("Waits until {time}", { time: formatDate(expires_at, "short") });
  return [t("Asked by {name} on {time}", { name, time }), until].filter(Boolean).join(" · ");
}

/**
 * What the reader must know before all else.
 * @type {(instance: Row) => Child[]}
 */
function news(instance) {
  const { status, outcome, reason, record_error, history, command_id, batch_id, answer } = instance;
  const changed = status === "active" ? changedLabels(instance) : [];
  const decider = history.findLast((/** @type {Row} */ e) => e.outcome && e.actor !== "system");
  const name = decider?.actor_name ?? decider?.actor;
  const warnings = (answer?.warnings ?? []).map((/** @type {Row} */ each) => each.field);
  /** @type {(tone: string, glyph: string, ...lines: string[]) => HTMLElement} */
  const say = (tone, glyph, ...lines) =>
    banner(
      tone,
      glyph,
      ...lines.filter(Boolean).map((line) => h("p", { class: "as-typed" }, line)),
    );
  return [
    outcome === "rejected" &&
      say("danger", "cancel", name ? t("Rejected by {name}.", { name }) : t("Rejected."), reason),
    command_id &&
      outcome === "success" &&
      say(
        "success",
        "check_circle",
        t("Approved by {name}, and the change has been made.", { name }),
      ),
    batch_id &&
      outcome === "success" &&
      say(
        "success",
        "check_circle",
        t("Approved by {name}. The plan below shows how far it has got.", { name }),
      ),
    (command_id || batch_id) &&
      status !== "failed" &&
      (outcome === "failed" || status === "cancelled") &&
      say("info", "info", t("Nothing was changed.")),
    warnings.length > 0 &&
      say(
        "warning",
        "warning_amber",
        t("Check the record: these are not as was asked: {names}.", { names: commaList(warnings) }),
      ),
    changed.length > 0 &&
      say(
        "warning",
        "warning_amber",
        t("The record has changed since this was asked for: {names}.", {
          names: commaList(changed),
        }),
      ),
    record_error &&
      say("danger", "error_outline", `${t("The record cannot be shown.")} ${record_error}`),
  ];
}

/**
 * The rest of the state, or for the requester what the command has answered.
 * @type {(instance: Row) => Child}
 */
function details({ state, input = [], command_id, answer }) {
  const names = input.map((/** @type {Row} */ each) => each.field.id);
  const result = answer?.result;
  const values = command_id ? result && (typeof result === "object" ? result : { result }) : state;
  const rest = Object.entries(values ?? {}).filter(([name]) => command_id || !names.includes(name));
  return (
    rest.length > 0 &&
    card(command_id ? t("Result") : t("Details"), factsOf(Object.fromEntries(rest), 2))
  );
}

/** @type {(url: string, instance: Row, visit: Visit) => Action[]} */
function cancellations(
  url,
  { title, command_id, batch_id, started_by, current_step: step },
  visit,
) {
  const isRequest = command_id || batch_id;
  const isOwn = started_by === session.me.subject_id;
  if (step.status !== "pending" || !(isOwn || (step.actions?.length && !isRequest))) return [];
  const [label, heading] = isRequest
    ? [t("Withdraw"), t("Withdraw “{title}”?", { title })]
    : [t("Cancel workflow"), t("Cancel this workflow?")];
  return [{ ...endingAction(heading, label, `${url}/cancel`, visit), icon: "cancel" }];
}

/**
 * Others act on it too, and so do timers. A changed record is not swapped in under the reader's
 * finger: they are told, and until they have looked, a decision is refused.
 * @type {(url: string, instance: Row, visit: Visit, outdated: HTMLElement) => void}
 */
function watch(url, { version, seen, comments, current_step }, { signal, refresh }, outdated) {
  const look = async () => {
    const now = await api.get(url, {}, signal).catch(() => null);
    if (now && now.version === version && now.seen !== seen && now.seen) {
      const button = h(
        "button",
        { type: "button", onclick: () => refresh() },
        t("Show it as it is now"),
      );
      const parts = [h("p", {}, t("The record has changed just now.")), h("div", {}, button)];
      if (!outdated.childElementCount) fill(outdated, banner("warning", "warning_amber", ...parts));
    } else if (now && (now.version !== version || now.comments?.length !== comments?.length))
      await refresh();
  };
  repeat(look, current_step.status === "running" ? POLL.running : POLL.pending, signal);
}

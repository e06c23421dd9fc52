// Changes to an installation. Each shows its dry run before anything is done.
/** @import {Field, Row} from "../../lib/shapes.js" */
import { api, withQuery } from "../../lib/api.js";
import { fill, h, latestOnly } from "../../lib/dom.js";
import { t } from "../../lib/texts.js";
import { whenPressed } from "../../widgets/actions.js";
import { select } from "../../widgets/choices.js";
import { openDialog } from "../../widgets/dialog.js";
import { caution } from "../../widgets/notices.js";
import { loading, notice } from "../../widgets/states.js";
import { code } from "../../widgets/marks.js";

/**
 * @typedef {object} Change
 * @property {string} title
 * @property {string} verb
 * @property {(choices: Row, query: Row) => Promise<any>} send
 * @property {(answer: any) => unknown} after
 * @property {string[]} [versions] The newest first.
 * @property {Field[]} [flags]
 * @property {boolean} [dangerous]
 */

/** @param {Change} change */
export function review({ title, verb, send, after, versions, flags = [], dangerous }) {
  /** @type {Row} */
  const choices = { version: versions?.[0] };
  const [plan, fresh] = [h("div", { class: "stack", "aria-live": "polite" }), latestOnly()];
  const proceed = h("button", { class: dangerous ? "primary danger" : "primary" }, verb);

  /** @param {Row} changes */
  async function rehearse(changes) {
    const signal = fresh();
    proceed.disabled = true;
    fill(plan, loading());
    try {
      const outline = await send(Object.assign(choices, changes), { dry_run: true });
      if (signal.aborted) return;
      fill(plan, describe(outline));
      proceed.disabled = false;
    } catch (error) {
      if (!signal.aborted) fill(plan, notice(error));
    }
  }

  const options = versions?.map((value) => ({ value, label: value }));
  const binding = {
    attributes: { "aria-label": t("Version") },
    value: choices.version,
    set: (/** @type {string} */ version) => rehearse({ version: version ?? versions?.[0] }),
    blank: t("The newest"),
  };
  const picker =
    options &&
    h(
      "div",
      { class: "filter" },
      h("span", { "aria-hidden": true }, t("Version")),
      select({ options }, binding),
    );
  const boxes = flags.map(({ id, label }) => {
    const box = h("input", { type: "checkbox", onchange: () => rehearse({ [id]: box.checked }) });
    return h("label", { class: "check" }, box, label);
  });
  openDialog(
    title,
    (close) => {
      whenPressed(proceed, async () => {
        try {
          const answer = await send(choices, {});
          close();
          await after(answer);
        } catch (error) {
          if (!plan.isConnected) throw error; // the dialog was closed meanwhile
          fill(plan, notice(error));
        }
      });
      return [
        picker,
        ...boxes,
        plan,
        h("div", { class: "buttons" }, h("button", { onclick: close }, t("Cancel")), proceed),
      ];
    },
    "wide",
  );
  rehearse({});
}

/** @param {{steps: string[], sql: string[], permissions: string[], grants: string[], warnings: string[]}} outline */
function describe({ steps, sql, permissions, grants, warnings }) {
  /** @type {(title: string, names: string[]) => HTMLElement | false} */
  const added = (title, names) =>
    names.length > 0 &&
    h(
      "div",
      {},
      h("h3", {}, title),
      h(
        "div",
        { class: "badges" },
        names.map((name) => h("code", { class: "badge" }, name)),
      ),
    );
  /** @type {(title: string, content: HTMLElement) => HTMLElement} */
  const folded = (title, content) =>
    h("details", { class: "fold" }, h("summary", {}, title), content);
  return [
    h("p", { class: "muted" }, t("This is a dry run. Nothing has changed yet.")),
    ...warnings.map(caution),
    added(t("It will be allowed to"), grants),
    added(t("It adds the permissions"), permissions),
    h(
      "div",
      {},
      h("h3", {}, t("Steps")),
      h(
        "ol",
        { class: "plan" },
        steps.map((step) => h("li", {}, step)),
      ),
    ),
    sql.length > 0 && folded(t("SQL"), code(sql.join(";\n"))),
  ];
}

/**
 * Each extension in the catalog, with its versions, the newest first.
 * @param {AbortSignal} signal
 */
export async function readCatalog(signal) {
  /** @type {{items: Row[], error?: string}} */
  const { items, error } = await api.get("/api/catalog/extensions", {}, signal);
  const entries = [
    ...Map.groupBy(items.toReversed(), (item) => item.extensionKey).values(),
  ].reverse();
  return {
    error,
    entries: entries.map(
      (all) => /** @type {Row} */ ({ ...all[0], versions: all.map((item) => item.version) }),
    ),
  };
}

/** @type {(url: string, entry: Row, after: Change["after"]) => void} */
export const install = (url, { name, extensionKey, versions }, after) =>
  review({
    title: t("Install {name}", { name }),
    verb: t("Install"),
    versions,
    after,
    send: ({ version }, query) =>
      api.post(withQuery(`${url}/extensions`, query), { extensionKey, version }),
  });

/**
 * The versions above the installed one. If the catalog has lost that one, the dry run decides.
 * @type {(entry: Row | undefined, installed: string) => string[]}
 */
export function newerVersions(entry, installed) {
  const versions = entry?.versions ?? [];
  return versions.includes(installed) ? versions.slice(0, versions.indexOf(installed)) : versions;
}

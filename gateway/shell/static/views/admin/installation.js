// One extension in one workspace: its state, settings and timeline.
/** @import {Action, Field, Row, Visit} from "../../lib/shapes.js" */
/** @import {Send} from "../../widgets/form.js" */
import { api, ApiError, path, withQuery } from "../../lib/api.js";
import { h, icon } from "../../lib/dom.js";
import { spoken } from "../../lib/format.js";
import { asText } from "../../lib/json.js";
import { go } from "../../lib/router.js";
import { t } from "../../lib/texts.js";
import { actionButtons } from "../../widgets/actions.js";
import { confirm } from "../../widgets/dialog.js";
import { form } from "../../widgets/form.js";
import { view } from "../../widgets/header.js";
import { callout, caution } from "../../widgets/notices.js";
import { card } from "../../widgets/sections.js";
import { timeline } from "../../widgets/timeline.js";
import { toast } from "../../widgets/toast.js";
import { newerVersions, readCatalog, review } from "./changes.js";
import { badge } from "../../widgets/marks.js";
import { statusBadge } from "./extensions.js";
import { chosenWorkspace, noWorkspace } from "./scope.js";
import { inWords } from "./words.js";

/** @type {Record<string, string>} */
const TYPES = {
  integer: "number",
  number: "number",
  boolean: "boolean",
  secret: "password",
  json: "textarea",
};
const TIED = ["HAS_DEPENDENTS", "REQUIREMENT_DISABLED"];
const REMOVAL = [
  { id: "cascade", label: t("Also uninstall what depends on it") },
  { id: "purge", label: t("Drop its data instead of keeping it") },
  { id: "force", label: t("Skip its uninstall hook") },
];

/** @param {Visit} visit */
export default async function installationView(visit) {
  const [workspace, { key }, { signal }] = [await chosenWorkspace(visit), visit.params, visit];
  if (!workspace) return view({ title: key }, noWorkspace());
  const [url, list] = [
    workspace.url + path`/extensions/${key}`,
    path`/-/admin/extensions?workspace=${workspace.key}`,
  ];
  const [installation, catalog, history] = await Promise.all([
    api.get(url, {}, signal),
    readCatalog(signal),
    api.get(`${url}/timeline`, {}, signal),
  ]);
  const { version, enabled, managed, error, status } = installation;
  const isInstalled = status !== "FAILED";
  const settings = isInstalled ? (await api.get(`${url}/config`, {}, signal)).items : [];
  const entry = catalog.entries.find((each) => each.extensionKey === key);
  const [name, versions] = [entry?.name ?? key, newerVersions(entry, version)];
  const done = (/** @type {string} */ text) => (toast(text), visit.refresh());

  /** @type {Action} */
  const upgrade = {
    label: t("Upgrade"),
    icon: "upgrade",
    style: "primary",
    run: () =>
      review({
        title: t("Upgrade {name}", { name }),
        verb: t("Upgrade"),
        versions,
        after: () => done(t("{name} upgraded", { name })),
        send: ({ version }, query) => api.put(withQuery(url, query), { version }),
      }),
  };
  const [verb, title, outcome] = enabled
    ? ["disable", t("Disable {name}", { name }), t("{name} disabled", { name })]
    : ["enable", t("Enable {name}", { name }), t("{name} enabled", { name })];
  /** @type {Action} */
  const toggle = {
    label: inWords(verb),
    icon: "power_settings_new",
    run: async () =>
      (!enabled || (await isLossAccepted(url, name))) &&
      api.post(`${url}/${verb}`).then(
        () => done(outcome),
        (error) => {
          if (!TIED.includes(error.code)) throw error;
          review({
            title,
            verb: inWords(verb),
            flags: [
              {
                id: "cascade",
                label: enabled
                  ? t("Also disable what requires it")
                  : t("Also enable what it requires"),
              },
            ],
            after: () => done(outcome),
            send: (flags, query) => api.post(withQuery(`${url}/${verb}`, { ...flags, ...query })),
          });
        },
      ),
  };
  /** @type {Action} */
  const uninstall = {
    label: t("Uninstall"),
    icon: "delete",
    style: "danger",
    run: () =>
      review({
        title: t("Uninstall {name}", { name }),
        verb: t("Uninstall"),
        dangerous: true,
        flags: REMOVAL,
        after: () => (toast(t("{name} uninstalled", { name })), visit.isHere() && go(list)),
        send: (flags, query) => api.delete(withQuery(url, { ...flags, ...query })),
      }),
  };
  const actions = isInstalled
    ? [...(versions.length ? [upgrade] : []), toggle, uninstall]
    : [uninstall];
  const isReady =
    installation.status === "PENDING_CONFIG" &&
    settings.every((/** @type {Row} */ each) => !each.required || each.set);
  const head = {
    title: name,
    crumbs: [{ label: t("Extensions"), route: list }, { label: name }],
    beside: isReady ? badge(t("Ready to enable"), "info") : statusBadge(installation),
    about: t("Version {version} in {workspace}", { version, workspace: workspace.key }),
    tools: actionButtons(managed ? [] : actions, { visit }),
  };
  const entries = history.items.map((/** @type {Row} */ each) => ({
    title: `${inWords(each.action)} ${[...new Set([each.from_version, each.to_version])].filter(Boolean).join(" → ")}`,
    actor: each.actor,
    at: each.at,
    failed: !each.success,
    more: [each.error && h("p", { class: "field-error" }, each.error)],
  }));
  const fields = settings.length
    ? settingsForm(url, settings, managed, () => done(t("{name} settings saved", { name })))
    : h("p", { class: "muted" }, t("It has none."));
  return view(
    head,
    managed &&
      callout(
        "info",
        icon("info"),
        t("Git manages it. Only the secrets that git leaves out can be set here."),
      ),
    installation.notice && caution(installation.notice),
    error &&
      callout("danger", icon("error_outline"), t("The last change failed: {error}", { error })),
    h(
      "div",
      { class: "split" },
      card(t("Settings"), fields),
      card(t("Timeline"), timeline(entries)),
    ),
  );
}

/**
 * Asks before an extension that listens for events is switched off.
 * @type {(url: string, name: string) => Promise<boolean>}
 */
async function isLossAccepted(url, name) {
  // A refusal is left to the real request, which offers the way on.
  const outline = await api.post(`${url}/disable?dry_run=true`).catch(() => null);
  if (!outline?.drops_events) return true;
  const message = outline.warnings.join(" ");
  return confirm({
    title: t("Disable {name}?", { name }),
    message,
    confirm: t("Disable"),
    style: "danger",
  });
}

/** @type {(url: string, settings: Row[], managed: boolean, after: () => Promise<void>) => HTMLElement} */
function settingsForm(url, settings, managed, after) {
  const initial = Object.fromEntries(settings.map((setting) => [setting.field, setting.value]));
  /** @type {Field[]} */
  const fields = settings.map(({ field, label, type, required, set, options }) => ({
    id: field,
    label: label ?? spoken(field),
    type: TYPES[type] ?? "text",
    format: type === "json" ? "json" : undefined,
    options,
    required: required && !(type === "secret" && set),
    read_only: managed && type !== "secret",
    help_text:
      type === "secret" && set
        ? t("It is set and never shown. Type a new one to replace it.")
        : undefined,
  }));
  /** @type {Send} */
  async function send(input, { saved }) {
    const details = settings
      .filter(({ field, type }) => type === "secret" && input[field] && !input[field].trim())
      .map(({ field }) => ({ field, code: "INVALID_VALUE", message: t("This is only spaces") }));
    if (details.length)
      throw new ApiError(422, {
        code: "VALIDATION_ERROR",
        message: t("Nothing was saved"),
        details,
      });
    for (const [field, value] of Object.entries(input)) {
      if (asText(value) !== asText(initial[field]))
        await api.put(`${url}/config`, { field, value });
    }
    saved();
    await after();
  }
  return form({
    id: "settings",
    sections: [{ fields }],
    initial,
    draft: url,
    submits: [{ label: t("Save settings"), send }],
  });
}

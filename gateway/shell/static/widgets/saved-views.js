// A table's views: those of its definition, and those that the user has saved.
/** @import {Row, Table} from "../lib/shapes.js" */
/** @import {NamedView, SavedView} from "../lib/types.js" */
import { api, path } from "../lib/api.js";
import { fill, h, icon } from "../lib/dom.js";
import { spoken } from "../lib/format.js";
import { asText, isEmpty } from "../lib/json.js";
import { commaList, t } from "../lib/texts.js";
import { whenPressed } from "./actions.js";
import { confirm } from "./dialog.js";
import { caution } from "./notices.js";
import { popup } from "./popup.js";
import { prompt } from "./prompt.js";
import { toast } from "./toast.js";

/** @typedef {{query: Row, columns?: string[]}} Arrangement */
/** @typedef {NamedView & Partial<Pick<SavedView, "missing">> & {isOwn?: boolean}} View */

/**
 * @typedef {object} Arranged A table, as far as its views are concerned.
 * @property {() => string} viewId Empty if none is open.
 * @property {() => Required<Arrangement>} now
 * @property {(view?: View) => void} open
 */

/** @param {Arrangement} arrangement */
const spelt = ({ query }) =>
  JSON.stringify(
    Object.entries(query)
      .filter(([, value]) => !isEmpty(value))
      .map(([name, value]) => [name, [value].flat().map(asText)])
      .sort(),
  );

/**
 * The user's own are asked for only when the menu is opened, or the address names one.
 * @param {Table} table
 * @param {Arranged} arranged
 */
export function viewMenu(table, { viewId, now, open }) {
  const [, page_id, block_id] =
    /^\/ui\/pages\/([^/]+)(?:\/blocks\/([^/]+))?/.exec(table.data_endpoint) ?? [];
  const [name, notice] = [h("span"), h("div")];
  const element = popup(
    { class: "quiet views" },
    [icon("bookmark_border"), name, icon("expand_more")],
    [],
  );
  const panel = /** @type {HTMLElement} */ (element.lastElementChild);
  /** @type {View[]} */
  let own = [];
  const every = () => /** @type {View[]} */ ([...(table.views ?? []), ...own]);
  const current = () => every().find(({ id }) => id === viewId());

  async function load() {
    /** @type {SavedView[]} */
    const found = (await api.get("/ui/views", { page_id })).items;
    const here = found.filter((view) => view.block_id === block_id);
    own = here.map((view) => ({ ...view, label: view.name, isOwn: true }));
    draw();
  }

  /** @type {(name: string, id?: string) => Promise<void>} */
  async function save(name, id) {
    const body = { page_id, block_id, name, ...now() };
    const saved = await (id ? api.put(path`/ui/views/${id}`, body) : api.post("/ui/views", body));
    await load();
    open(own.find((view) => view.id === saved.id));
    toast(t("The view “{name}” has been saved", { name }));
  }

  /** @param {View} view */
  async function remove({ id, label: name }) {
    const question = {
      title: t("Delete the view “{name}”?", { name }),
      message: t("Its rows stay as they are."),
      confirm: t("Delete"),
      style: "danger",
    };
    if (!(await confirm(question))) return;
    await api.delete(path`/ui/views/${id}`);
    open();
    await load();
  }

  function draw() {
    const view = current();
    const columns = view?.columns?.length ? view.columns : table.columns.map(({ id }) => id);
    const isEdited =
      !!view &&
      (spelt(view) !== spelt(now()) ||
        columns.toSorted().join() !== now().columns.toSorted().join());
    name.textContent = !view
      ? t("Views")
      : isEdited
        ? t("{name} (edited)", { name: view.label })
        : view.label;
    /** @type {(glyph: string, text: string, work: () => unknown) => HTMLElement} */
    const item = (glyph, text, work) =>
      whenPressed(h("button", { type: "button" }, icon(glyph), h("bdi", {}, text)), work);
    const fields = [{ id: "name", label: t("Name"), required: true }];
    const hadFocus = panel.contains(document.activeElement);
    fill(
      panel,
      item(view ? "list" : "check", t("The usual view"), () => open()),
      every().map((each) =>
        item(
          each === view ? "check" : each.isOwn ? "person_outline" : "bookmark_border",
          each.label,
          () => open(each),
        ),
      ),
      h("hr"),
      !!view?.isOwn &&
        (isEdited || !!view.missing) &&
        item("save", t("Save the changes to “{name}”", { name: view.label }), () =>
          save(view.label, view.id),
        ),
      item("add", t("Save as a new view"), () =>
        prompt({ title: t("Save as a new view"), submit: t("Save"), fields }, (input) =>
          save(input.name),
        ),
      ),
      !!view?.isOwn &&
        item("delete", t("Delete “{name}”", { name: view.label }), () => remove(view)),
    );
    if (hadFocus) panel.querySelector("button")?.focus();
    const names = commaList(view?.missing?.map(spoken) ?? []);
    const text = t(
      "This view is shown without what you no longer have: {names}. It may have more rows than before.",
      { names },
    );
    fill(notice, names && caution(text));
  }

  const failure = () =>
    panel.prepend(h("p", { class: "popup-note" }, t("Your own views cannot be shown just now.")));
  panel.addEventListener(
    "toggle",
    () => panel.matches(":popover-open") && (draw(), load().catch(failure)),
  );
  if (viewId() && !current()) load().catch(() => {});
  draw();
  return { element, notice, draw };
}

// Takes a spreadsheet, lets the user correct how its columns are read, and leads to its plan.
/** @import {Child, Row} from "../lib/shapes.js" */
import { api, withQuery } from "../lib/api.js";
import { fill, h, icon, latestOnly } from "../lib/dom.js";
import { go } from "../lib/router.js";
import { t, tn } from "../lib/texts.js";
import { whenPressed } from "./actions.js";
import { openDialog } from "./dialog.js";
import { exportFrom } from "./downloads.js";
import { routeOfBatch } from "./planning.js";
import { describe, loading, notice } from "./states.js";

/** What becomes of a column, where that is not plain. @type {Record<string, string>} */
export const USES = {
  key: t("Finds the record"),
  only_new: t("Only for new records"),
  only_existing: t("Only for existing records"),
  read_only: t("Read-only, so it is not written"),
  ignored: t("Not written"),
};

/** @type {(endpoint: string, query: Row, label: string, dropped?: File) => void} */
export function openImport(endpoint, query, label, dropped) {
  const below = (/** @type {string} */ name) => endpoint.replace(/(\?|$)/, `/${name}$1`);
  const state = { file: dropped, columns: /** @type {Row} */ ({}), sheet: "", empty: "keep" };
  /** The questions that were asked, which stay in view once they are answered. */
  const asked = new Map();
  const [content, fresh] = [h("div", { class: "stack" }), latestOnly()];

  function parts() {
    const body = new FormData();
    body.set("file", state.file ?? "");
    body.set("columns", JSON.stringify(state.columns));
    body.set("empty", state.empty);
    if (state.sheet) body.set("sheet", state.sheet);
    return body;
  }

  /** The browser loses a file that has been saved again since it was chosen. @param {File} [file] */
  async function take(file) {
    if (!file) return;
    const copy = new File([await file.arrayBuffer()], file.name);
    Object.assign(state, { file: copy, columns: {}, sheet: "" });
    asked.clear();
    fill(content, loading());
    await preview();
  }

  async function preview() {
    const [signal, focused] = [fresh(), document.activeElement?.id];
    content.ariaBusy = "true";
    const drawn = await api.post(below("preview"), parts()).then(matching, refusal);
    if (signal.aborted) return;
    fill(content, drawn).ariaBusy = null;
    if (focused) document.getElementById(focused)?.focus();
  }

  /** Neither reading a file nor planning changes a record. @param {unknown} cause */
  function refusal(cause) {
    const error = describe(cause);
    if (error.isUnknown)
      Object.assign(error, {
        isUnknown: false,
        message: t("The gateway did not answer. Nothing was changed. Please try again."),
      });
    return [notice(error, [])];
  }

  /** @type {(header: string, field: string | null, notation?: string) => void} */
  function choose(header, field, notation) {
    state.columns[header] = { field, notation };
    if (!notation) asked.delete(header);
    preview();
  }

  /** @type {(column: Row, index: number, found: Row) => HTMLElement} */
  function line(
    { header, field = null, samples = [], question, notation },
    index,
    { fields, problems },
  ) {
    if (question) asked.set(header, question);
    const options = [{ id: "", label: t("Leave out") }, ...fields].map(({ id, label }) =>
      h("option", { value: id, selected: id === (field ?? "") }, label),
    );
    const select = h(
      "select",
      { id: `column-${index}`, "aria-label": t("Field for {header}", { header }) },
      options,
    );
    select.onchange = () => choose(header, select.value || null);
    const use = fields.find((/** @type {Row} */ each) => each.id === field)?.use ?? "ignored";
    const repeated = problems.find(
      (/** @type {Row} */ p) => p.field === header && p.code === "REPEATED",
    );
    const { cell, line, alternatives } = asked.get(header) ?? {};
    /** @type {(way: Row) => HTMLElement} */
    const answer = (way) => {
      const onchange = () => choose(header, field, way.notation);
      const own = { id: `column-${index}-${way.notation}`, checked: way.notation === notation };
      return h(
        "label",
        { class: "check" },
        h("input", { type: "radio", name: `way-${index}`, onchange, ...own }),
        way.meaning,
      );
    };
    const legend = h("legend", {}, t("What does “{cell}” in row {line} mean?", { cell, line }));
    return h(
      "li",
      {},
      h("div", {}, h("strong", {}, header), h("p", { class: "help" }, samples.join(" · "))),
      h(
        "div",
        {},
        select,
        USES[use] && h("p", { class: "help" }, USES[use]),
        repeated && h("p", { class: "field-error" }, repeated.message),
        alternatives && h("fieldset", { class: "question" }, legend, alternatives.map(answer)),
      ),
    );
  }

  /** @type {(found: Row) => Child[]} */
  function matching(found) {
    const { columns, rows, sheet, sheets, problems } = found;
    const picker = h(
      "select",
      { id: "sheet" },
      sheets.map((/** @type {string} */ name) => h("option", { selected: name === sheet }, name)),
    );
    picker.onchange = () => (
      Object.assign(state, { sheet: picker.value, columns: {} }),
      asked.clear(),
      preview()
    );
    const clears = h("input", { type: "checkbox", checked: state.empty === "clear" });
    clears.onchange = () => (state.empty = clears.checked ? "clear" : "keep");
    const general = problems
      .filter((/** @type {Row} */ each) => !each.field)
      .map((/** @type {Row} */ each) => each.message);
    const isAsking = problems.some((/** @type {Row} */ each) => each.code === "AMBIGUOUS");
    const key = found.fields.find((/** @type {Row} */ each) => each.use === "key");
    const isAllNew =
      !general.length && !columns.some((/** @type {Row} */ each) => each.field === key?.id);
    const failure = h("div");
    async function plan() {
      if (content.ariaBusy) return;
      await api.post(withQuery(endpoint, query), parts()).then(
        ({ id }) => go(routeOfBatch(id)),
        (cause) => fill(failure, refusal(cause)),
      );
    }
    return [
      h(
        "p",
        { role: "status" },
        tn("{name} has {count} row.", "{name} has {count} rows.", rows, { name: state.file?.name }),
      ),
      sheets.length > 1 && h("label", { class: "filter" }, h("span", {}, t("Sheet")), picker),
      h(
        "ul",
        { class: "matching", "aria-label": t("Columns") },
        columns.map((/** @type {Row} */ each, /** @type {number} */ index) =>
          line(each, index, found),
        ),
      ),
      h(
        "label",
        { class: "check" },
        clears,
        h("span", {}, t("An empty cell erases the value that is there")),
      ),
      ...[...general, ...(isAsking ? [t("Answer the questions above.")] : [])].map((text) =>
        h("p", { class: "field-error" }, text),
      ),
      isAllNew &&
        h(
          "p",
          { class: "notice warning" },
          t("No column is {label}, so every row will be a new record.", key),
        ),
      failure,
      h(
        "div",
        { class: "buttons" },
        whenPressed(
          h("button", { class: "primary", disabled: problems.length > 0 }, t("Show the plan")),
          plan,
        ),
      ),
    ];
  }

  const input = h("input", { type: "file", id: "import-file", accept: ".csv,.tsv,.txt,.xlsx" });
  input.onchange = () => take(input.files?.[0]);
  input.onclick = () => (input.value = ""); // so that a corrected file can be chosen again
  const template = whenPressed(
    h("button", { type: "button", class: "quiet" }, icon("download"), t("Download a template")),
    () => exportFrom(below("template")),
  );
  const zone = h(
    "div",
    { class: "drop-zone" },
    h("label", { for: input.id }, t("Drop a CSV or XLSX file here, or choose one")),
    input,
    h("p", { class: "help" }, t("Nothing is changed until you have read the plan and run it.")),
    template,
  );
  takesDrops(
    openDialog(t("Import into {label}", { label }), () => [zone, content], "wide"),
    take,
  );
  take(dropped);
}

/** @type {(element: HTMLElement, take: (file: File) => unknown) => HTMLElement} */
export function takesDrops(element, take) {
  element.addEventListener(
    "dragover",
    (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault(),
  );
  element.addEventListener("drop", (event) => {
    const file = event.dataTransfer?.files[0];
    if (file) (event.preventDefault(), take(file));
  });
  return element;
}

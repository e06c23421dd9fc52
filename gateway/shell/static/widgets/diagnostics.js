/** @import {Diagnostic} from "../lib/shapes.js" */
import { h, icon } from "../lib/dom.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { badge } from "./marks.js";

/** @param {Diagnostic[]} diagnostics */
export const diagnosticList = (diagnostics) =>
  h(
    "ul",
    { class: "diagnostics" },
    diagnostics
      .toSorted((a, b) => Number(b.severity === "error") - Number(a.severity === "error"))
      .map(({ severity, code, message, file, line, column, hint }) =>
        h(
          "li",
          {},
          h("p", {}, badge(code, severity), " ", h("strong", {}, message)),
          h("p", {}, h("code", {}, `${file}:${line}:${column}`)),
          h("p", { class: "muted" }, hint),
        ),
      ),
  );

/** What `validate` says of a page or form, for its author. @param {string} id */
export const warningsAbout = (id) =>
  Object.hasOwn(session.warnings, id) &&
  h(
    "div",
    { class: "notice warning" },
    icon("warning_amber"),
    h("div", {}, h("p", {}, t("Shown only in development:")), diagnosticList(session.warnings[id])),
  );

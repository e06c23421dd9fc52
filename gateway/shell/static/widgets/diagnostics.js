/** @import {Diagnostic} from "../lib/types.js" */
import { h } from "../lib/dom.js";
import { badge } from "./values.js";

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

// Loading, empty and failed.
/** @import {Child} from "../lib/shapes.js" */
import { ApiError } from "../lib/api.js";
import { h, icon, unseen } from "../lib/dom.js";
import { link } from "../lib/router.js";
import { t, tx } from "../lib/texts.js";

/** @type {Record<number, [string, string]>} */
const KINDS = {
  0: ["cloud_off", t("No connection")],
  403: ["lock", t("You do not have access")],
  404: ["search_off", t("Not found")],
};

export const loading = () =>
  h(
    "div",
    { class: "skeleton", role: "status" },
    unseen(t("Loading")),
    [1, 2, 3, 4, 5].map(() => h("div")),
  );

/**
 * @param {string} glyph
 * @param {string} title
 * @param {...Child} rest
 */
export const empty = (glyph, title, ...rest) =>
  h("div", { class: "state" }, icon(glyph), h("p", { class: "state-title" }, title), ...rest);

/** @param {unknown} error */
export function describe(error) {
  if (error instanceof ApiError) return error;
  reportError(error); // a fault of this client's, which belongs in the console
  return new ApiError(500, {
    code: "CLIENT",
    message: t("This page ran into a problem of its own."),
  });
}

/** A request that is open already is linked to, rather than named by its id. @param {ApiError} error */
export function messageOf({ code, message }) {
  const [, text, id] = (code === "ALREADY_REQUESTED" && /^(.*): ([\w-]{36})$/.exec(message)) || [];
  if (!id) return h("p", {}, message);
  return h("p", {}, `${text}. `, link(`/-/workflows/${id}`, {}, t("Open the request")));
}

/** @param {{traceId?: string, reason?: string}} error */
export const trace = ({ traceId, reason }) =>
  traceId &&
  h(
    "div",
    {},
    reason &&
      h("p", { class: "trace" }, t("Shown only in development:"), " ", h("code", {}, reason)),
    h("p", { class: "trace" }, tx("Trace {id}", { id: h("code", {}, traceId) })),
  );

/**
 * @param {unknown} cause
 * @param {() => unknown} retry
 * @param {HTMLElement | false} [other] Another way out.
 */
export function failed(cause, retry, other) {
  const error = describe(cause);
  const [glyph, title] = KINDS[error.status] ?? ["error_outline", t("Something went wrong")];
  const mayPass = !error.status || error.status >= 429;
  const again = mayPass && h("button", { type: "button", onclick: () => retry() }, t("Try again"));
  return h(
    "div",
    { role: "alert" },
    empty(glyph, title, h("p", {}, error.message), again, other, trace(error)),
  );
}

/**
 * An error within a form or a dialog.
 * @param {unknown} cause
 * @param {string[]} [more]
 */
export function notice(cause, more) {
  const error = describe(cause);
  const lines = (more ?? error.details.map((detail) => detail.message)).map((line) =>
    h("p", {}, line),
  );
  const text = h("div", {}, messageOf(error), lines, trace(error));
  const [tone, glyph] = error.isUnknown ? ["warning", "help_outline"] : ["danger", "error_outline"];
  return h("div", { class: `notice ${tone}`, role: "alert" }, icon(glyph), text);
}

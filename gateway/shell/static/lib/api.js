// Calls the gateway. Every failure is an ApiError.
/** @import {EditWarning, FieldError, Row} from "./shapes.js" */
import { BASE } from "./base.js";
import { asText, isEmpty, parse } from "./json.js";
import { locale } from "./look.js";
import { session } from "./session.js";
import { t } from "./texts.js";

/** Where the user's days begin and end. A browser that does not know says "Etc/Unknown". */
const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone?.replace("Etc/Unknown", "");

export class ApiError extends Error {
  /**
   * @param {number} status 0 if no answer came.
   * @param {{code: string, message: string, trace_id?: string, details?: FieldError[], outcome?: string, reason?: string}} error
   */
  constructor(status, { code, message, trace_id, details = [], outcome, reason }) {
    super(message);
    this.status = status;
    this.code = code;
    this.traceId = trace_id;
    this.details = details;
    /** What the backend said. Only `gateway dev` tells. */
    this.reason = reason;
    /** Whether it ends a write that may have happened all the same. */
    this.isUnknown = outcome === "unknown";
  }
}

/** The code of a write to which the gateway's own answer did not arrive. */
export const LOST = "ANSWER_LOST";

/** @param {number} status */
function lost(status) {
  const message = t(
    "The gateway's answer did not arrive, so this change may have gone through. Check the record before you send it again.",
  );
  return new ApiError(status, { code: LOST, message, outcome: "unknown" });
}

/** @type {(error: ApiError) => void} */
let signedOut = () => {};

/** @param {typeof signedOut} listener */
export const whenSignedOut = (listener) => void (signedOut = listener);

/** @typedef {{body?: unknown, signal?: AbortSignal, headers?: Record<string, string>}} Options */

/**
 * A request that is refused for its token is sent again with a new one, if there is one to be had.
 * @type {(method: string, url: string, options?: Options) => Promise<Response>}
 */
export async function send(method, url, options = {}) {
  const handle = session.renewal?.handle;
  if (session.renewal && Date.now() > session.renewal.at) await renew().catch(() => {});
  let token = session.token;
  /** @param {unknown} error */
  async function again(error) {
    if (!(isUnauthorized(error) && handle && handle === session.renewal?.handle)) throw error;
    if (token === session.token) await renew();
    if (handle !== session.renewal?.handle) throw error;
    return attempt(method, url, (token = session.token), options);
  }
  try {
    return await attempt(method, url, token, options).catch(again);
  } catch (error) {
    if (isUnauthorized(error) && token && token === session.token) signedOut(error);
    throw error;
  }
}

/** @type {(error: unknown) => error is ApiError} */
const isUnauthorized = (error) => error instanceof ApiError && error.status === 401;

/** @type {Promise<void> | null} */
let renewing = null;

/** Tabs take turns, since an issuer may take a refresh token only once. */
function renew() {
  const { renewal } = session;
  async function exchange() {
    // If this fails, only a refused request tries again.
    if (renewal) renewal.at = Infinity;
    const body = { handle: renewal?.handle };
    const response = await attempt("POST", "/api/auth/refresh", "", { body }, true).catch(
      (error) => {
        const isFinal = error.status >= 400 && error.status < 500 && error.status !== 429;
        throw isFinal ? new ApiError(401, error) : error;
      },
    );
    const granted = parse(await response.text());
    if (session.renewal === renewal) session.remember(granted);
  }
  const inTurn = async () => void (await navigator.locks.request("gateway.renewal", exchange));
  return (renewing ??= inTurn().finally(() => (renewing = null)));
}

/**
 * @param {string} method
 * @param {string} url
 * @param {string} token
 * @param {Options} options
 * @param {boolean} [keepalive] Whether it is to finish even if the page is left.
 */
async function attempt(method, url, token, { body, signal, headers = {} }, keepalive) {
  if (token) headers.authorization = `Bearer ${token}`;
  if (token && session.preview) headers["x-view-as"] = session.preview;
  if (locale) headers["accept-language"] = locale;
  if (ZONE) headers["x-time-zone"] = ZONE;
  const isJson = body !== undefined && !(body instanceof FormData);
  if (isJson) headers["content-type"] = "application/json";
  const content = isJson ? JSON.stringify(body) : body;
  const request = { method, headers, signal, keepalive, body: content };
  const mayWrite = method !== "GET" && !!token && navigator.onLine;
  const response = await fetch(BASE + url, request).catch((error) => {
    if (mayWrite && !signal?.aborted) throw lost(0);
    const message = t("The gateway cannot be reached. Check your connection.");
    throw signal?.aborted ? error : new ApiError(0, { code: "OFFLINE", message });
  });
  if (response.ok) return response;
  const unexplained = {
    code: "HTTP",
    message: t("The gateway answered {status}.", { status: response.status }),
  };
  const answer = await response
    .text()
    .then(parse)
    .catch(() => null);
  // A proxy in front of the gateway has answered, which may have passed the request on.
  const isProxys = !answer?.error && response.status >= 500 && response.status !== 503;
  if (mayWrite && isProxys) throw lost(response.status);
  throw new ApiError(response.status, answer?.error ?? unexplained);
}

/** One that is refused has ended already. @param {string} token */
export const endToken = (token) =>
  attempt("POST", "/api/auth/logout", token, {}, true).catch((error) => {
    if (!isUnauthorized(error)) throw error;
  });

/** For the routes that take no token. @type {(url: string, body: unknown) => Promise<any>} */
export const postAnonymously = async (url, body) =>
  parse(await (await attempt("POST", url, "", { body })).text());

/** @type {(...values: Parameters<typeof send>) => Promise<any>} */
const call = async (...values) => bodyOf(await send(...values), values[0]);

/** @type {(response: Response, method: string) => Promise<any>} */
async function bodyOf(response, method) {
  const text = await response.text().catch((error) => {
    throw method === "GET" ? error : lost(0);
  });
  return parse(text || "null");
}

/** On a row or record: the fields that are null in it only because a service did not answer. */
export const INCOMPLETE = Symbol("incomplete");

/** What is not asked for in a preview, where the gateway would refuse it. */
const LISTS = /^\/ui\/(lookups\/|search$|workflows$|batches$|views$)/;
const nothing = () => ({
  ...{ items: [], options: [], results: [], metadata: {} },
  pagination: { page: 1, page_size: 1, total_items: 0, total_pages: 0 },
});

export const api = {
  /**
   * Like `get`, for rows or a record.
   * @type {(url: string, query: Row, signal?: AbortSignal, hasRows?: boolean) => Promise<any>}
   */
  async data(url, query, signal, hasRows) {
    if (session.preview) return hasRows ? nothing() : {};
    const response = await send("GET", withQuery(url, query), { signal });
    const answer = parse(await response.text());
    const names = response.headers.get("x-incomplete-fields")?.split(", ").map(decodeURIComponent);
    if (names) for (const row of hasRows ? answer.items : [answer]) row[INCOMPLETE] = names;
    return answer;
  },
  /** @type {(url: string, query?: Row, signal?: AbortSignal) => Promise<any>} */
  get: async (url, query = {}, signal) =>
    session.preview && LISTS.test(url) ? nothing() : call("GET", withQuery(url, query), { signal }),
  /** @type {(url: string, body?: unknown, headers?: Record<string, string>) => Promise<any>} */
  post: (url, body, headers) => call("POST", url, { body, headers }),
  /** @type {(url: string, body: unknown) => Promise<any>} */
  put: (url, body) => call("PUT", url, { body }),
  /** @type {(url: string) => Promise<any>} */
  delete: (url) => call("DELETE", url),
};

/**
 * @param {string} url
 * @param {Row} query A list repeats its parameter, and an empty value is left out.
 */
export function withQuery(url, query) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().flatMap((value) => (isEmpty(value) ? [] : [[name, asText(value)]])),
  );
  return pairs.length ? `${url}${url.includes("?") ? "&" : "?"}${new URLSearchParams(pairs)}` : url;
}

/**
 * A template tag that keeps each value to one segment.
 * @param {TemplateStringsArray} parts
 * @param {...unknown} values
 */
export const path = (parts, ...values) =>
  String.raw(parts, ...values.map((value) => encodeURIComponent(asText(value))));

/** @param {number} bytes */
export const randomText = (bytes = 16) =>
  [...crypto.getRandomValues(new Uint8Array(bytes))]
    .map((byte) => byte.toString(16).padStart(2, "0"))
    .join("");

/**
 * @param {string} id
 * @param {Row} input Files among its values travel as parts of their own.
 * @param {Row} route
 * @param {{key: string, original?: Row, form?: string}} sending The key is the same for a repeat of the same
 *   request. `original` is what the `form` loaded.
 * @returns {Promise<{message?: string, result?: any, warnings?: EditWarning[], approval?: {id: string}, file?: Response}>}
 */
export async function runCommand(id, input, route, { key, original, form }) {
  const files = Object.entries(input).filter(([, value]) => value instanceof File);
  const members = { input, route_params: route, original };
  const parts = new FormData();
  for (const [name, member] of Object.entries(members))
    if (member)
      parts.set(
        name,
        JSON.stringify(member, (_, v) => (v instanceof File ? undefined : v)),
      );
  for (const [name, file] of files) parts.append(name, file);
  if (form) parts.set("form_id", form);
  const body = files.length ? parts : { ...members, form_id: form };
  const headers = { "idempotency-key": key };
  const response = await send("POST", path`/ui/commands/${id}`, { body, headers });
  if (response.headers.has("content-disposition")) return { file: response };
  session.hasActed = true;
  return bodyOf(response, "POST");
}

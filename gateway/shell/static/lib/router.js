// The definitions' routes lie under /shell, and this client's own views under /shell/-.
/** @import {Child} from "./shapes.js" */
import { BASE } from "./base.js";
import { h } from "./dom.js";
import { lastSearchAt } from "./places.js";

export const ROOT = `${BASE}/shell`;

export const currentPath = () => location.pathname.slice(ROOT.length) || "/";

/** @param {string} route */
export const isInternal = (route) => /^\/(?![/\\])/.test(route);

/**
 * A path in the application or an address with a harmless scheme. Anything else is null.
 * @param {string} route
 */
export function safeHref(route) {
  if (isInternal(route)) return ROOT + route;
  const url = URL.parse(route);
  return url && ["http:", "https:", "mailto:", "tel:"].includes(url.protocol) ? url.href : null;
}

/**
 * @param {string} route
 * @param {Record<string, any>} attributes
 * @param {...Child} children
 */
export function link(route, attributes, ...children) {
  const href = safeHref(route);
  if (href === null) return h("span", {}, ...children);
  const outward = isInternal(route) ? {} : { target: "_blank", rel: "noopener noreferrer" };
  return h("a", { href, ...outward, ...attributes }, ...children);
}

/** A route with the filters and the page with which the user has left it. @param {string} route */
export const asItWasLeft = (route) =>
  isInternal(route) && !route.includes("?") ? route + lastSearchAt(ROOT + route) : route;

/**
 * @param {string} route
 * @param {boolean} returns Whether the user is put where they were on that page.
 */
export function go(route, replace = false, returns = false) {
  const href = safeHref(route);
  if (href === null) return;
  if (!isInternal(route)) return void open(href, "_blank", "noopener,noreferrer");
  history[replace ? "replaceState" : "pushState"]({ inside: true }, "", href);
  dispatchEvent(new PopStateEvent("popstate", { state: { returns } }));
}

/** Back, unless that would leave the application. */
export const goBack = () => (history.state?.inside ? history.back() : go("/"));

/** @param {MouseEvent} event */
export function followLink(event) {
  const anchor = /** @type {Element} */ (event.target).closest("a");
  const href = anchor?.getAttribute("href");
  const isPlain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
  if (href?.startsWith(`${ROOT}/`) && isPlain && !anchor?.target) {
    event.preventDefault();
    go(href.slice(ROOT.length), false, !!anchor?.closest(".crumbs"));
  }
}

/**
 * The entry whose route fits with the fewest placeholders, so that /orders/new beats /orders/{id}.
 * @template {{route: string}} T
 * @param {T[]} entries
 * @param {string} path
 */
export function match(entries, path) {
  const fitting = entries.flatMap((entry) => {
    const params = paramsOf(entry.route, path);
    return params ? [{ entry, params }] : [];
  });
  return fitting.sort((a, b) => Object.keys(a.params).length - Object.keys(b.params).length).at(0);
}

/**
 * @param {string} route
 * @param {string} path
 */
function paramsOf(route, path) {
  const [wanted, given] = [route.split("?")[0], path].map((p) => p.split("/").filter(Boolean));
  /** @type {Record<string, string>} */
  const params = {};
  const fits = wanted.every((part, index) => {
    const [name, value] = [/^\{(.+)\}$/.exec(part)?.[1], decoded(given[index] ?? "")];
    if (name) params[name] = value;
    return name || decoded(part) === value;
  });
  return fits && wanted.length === given.length ? params : null;
}

/** @param {string} segment */
function decoded(segment) {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/**
 * Fills in the part of a row's route that repeats the page's own, so that a row's `name` cannot
 * replace the project's in /projects/{name}/labels/{id}.
 * @type {(route: string, params: Record<string, string>) => string}
 */
export function belowHere(route, params) {
  const here = currentPath().split("/");
  const [start, rest] = [
    route.split("/").slice(0, here.length),
    route.split("/").slice(here.length),
  ];
  const found = paramsOf(start.join("/"), currentPath());
  const isOwn = found && Object.entries(found).every(([name, value]) => params[name] === value);
  // Below /teams/{name}, a row's /teams/{name}/edit is of that row's team.
  return isOwn && rest.length && !start.at(-1)?.endsWith("}")
    ? [...here, ...rest].join("/")
    : route;
}

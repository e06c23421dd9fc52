// Where the user was on each page that they have left: its query, its scroll and their focus.
import { byId } from "./dom.js";
import { spotOf } from "./focus.js";

/** @type {Map<string, {search: string, top: number, find: () => HTMLElement | undefined}>} */
const places = new Map();

export function notePlace(path = location.pathname, search = location.search) {
  const focused = document.activeElement;
  const find = focused && byId("main")?.contains(focused) ? spotOf(focused) : () => undefined;
  places.set(path, { search, top: scrollY, find });
}

/** The query with which the user has left a page. @param {string} path */
export const lastSearchAt = (path) => places.get(path)?.search ?? "";

/** Tells whether the user has been here before, with these filters. */
export function returnToPlace() {
  const place = places.get(location.pathname);
  if (place?.search !== location.search) return false;
  scrollTo(0, place.top);
  (place.find() ?? byId("main").querySelector("h1"))?.focus({ preventScroll: true });
  return true;
}

export const forgetPlaces = () => places.clear();

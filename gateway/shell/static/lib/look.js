// The company's name, logo and colour, and the user's language. The gateway puts them in the page.
/** @import {Look} from "./types.js" */
import { BASE } from "./base.js";

/** @type {Look} */
export const look = JSON.parse(document.getElementById("look")?.textContent || "{}");

/** A browser's own region counts if it has the chosen language, as `de-CH` has `de`. */
export const locale = look.language
  ? (navigator.languages.find((tag) => tag.startsWith(`${look.language}-`)) ?? look.language)
  : undefined;

export function applyLook() {
  const [root, { shades, logo }] = [document.documentElement, look];
  root.lang = look.language ?? "en";
  root.dir = look.is_right_to_left ? "rtl" : "ltr";
  root.style.setProperty("--accent", shades ? `light-dark(${shades.light}, ${shades.dark})` : "");
  root.style.setProperty("--solid", shades?.solid ?? "");
  if (logo) document.querySelector("link[rel=icon]")?.setAttribute("href", BASE + logo);
}

/** After a new revision. Its texts count from the next load on. */
export async function reloadLook() {
  const { name, logo, shades, banner } = await (await fetch(`${BASE}/shell/-/look`)).json();
  Object.assign(look, { name, logo, shades, banner });
  applyLook();
}

/** @param {string} tag */
export function chooseLanguage(tag) {
  document.cookie = `gateway.language=${tag}; path=${BASE}/shell; max-age=31536000; samesite=lax`;
  location.reload();
}

/** @param {string | null} [title] */
export const setTitle = (title) =>
  void (document.title = [title, look.name].filter(Boolean).join(" · ") || "Gateway");

// The company's logo and banner, and the choice of a language.
import { BASE } from "../lib/base.js";
import { h, icon } from "../lib/dom.js";
import { chooseLanguage, look } from "../lib/look.js";

export const brandMark = () =>
  look.logo
    ? h("img", { class: "logo", src: BASE + look.logo, alt: "" })
    : h("span", { class: "mark" }, icon("widgets"));

export const stageBanner = () =>
  !!look.banner && h("p", { class: "stage", role: "note", dir: "auto" }, look.banner);

/** Each is named in itself, so that a user finds theirs from any other. */
export const languageButtons = () =>
  (look.languages?.[1] ? look.languages : []).map(({ tag, name }) => {
    const isChosen = tag === look.language;
    const attributes = { type: "button", lang: tag, translate: "no", "aria-pressed": isChosen };
    const onclick = () => isChosen || chooseLanguage(tag);
    return h("button", { ...attributes, onclick }, icon(isChosen ? "check" : "language"), name);
  });

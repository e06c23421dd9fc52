// What each type of field looks like. The gateway's side of each is in field_types/table.py.
/** @import {Child, Shown} from "../lib/shapes.js" */
/** @import {Control} from "./controls.js" */
import { h, icon, unseen } from "../lib/dom.js";
import { formatNumber, isYes, spoken } from "../lib/format.js";
import { asText } from "../lib/json.js";
import { link, safeHref } from "../lib/router.js";
import { session } from "../lib/session.js";
import { t } from "../lib/texts.js";
import { checkboxes, reference, select } from "./choices.js";
import * as controls from "./controls.js";
import { badge, time } from "./marks.js";

/**
 * Whatever a type leaves out is done as for plain text.
 * @typedef {object} FieldType
 * @property {Control} [control] Asks for a value.
 * @property {Control} [chooser] Asks for one where the field has choices.
 * @property {(value: any, text: string, shown: Shown) => Child} [show]
 * @property {"list" | "map"} [container] What holds its items.
 * @property {unknown} [untouched] What a control means that nobody has touched.
 * @property {boolean} [isNumeric] It is aligned to the right.
 * @property {boolean} [isWide] It takes a whole row of its section.
 * @property {boolean} [isBadge]
 * @property {boolean} [isFile]
 * @property {boolean} [isHidden] It is sent along without being shown.
 * @property {boolean} [isSecret] It is never loaded, shown or kept in storage.
 */

/** @type {FieldType} */
const BADGE = {
  isBadge: true,
  show: (value, text, { status_map }) =>
    badge(
      session.statuses.get(text) ?? (/^[a-z_]+$/.test(text) ? spoken(text) : text),
      status_map?.[asText(value)],
    ),
};

/** @type {Record<string, FieldType>} */
export const FIELD_TYPES = {
  text: {},
  number: { isNumeric: true, control: controls.number(), show: (value) => formatNumber(value) },
  currency: {
    isNumeric: true,
    control: controls.number((field) => field.format, true),
    show: (value, _, { format }) => formatNumber(value, format),
  },
  date: { control: controls.day, show: (value, _, shown) => time(value, undefined, shown.time) },
  datetime: {
    control: controls.moment,
    show: (value, _, shown) => time(value, "short", shown.time),
  },
  boolean: {
    untouched: false,
    control: controls.checkbox,
    show(value) {
      const [style, glyph, word] = isYes(value)
        ? ["yes", "check", t("Yes")]
        : ["muted", "remove", t("No")];
      return h("span", { class: style }, icon(glyph), unseen(word));
    },
  },
  status: BADGE,
  badge: BADGE,
  link: {
    control: controls.line("url"),
    show: (_, text, shown) => (shown.link ? text : link(text, {}, text)),
  },
  image: {
    control: controls.line("url"),
    show(_, text, { label }) {
      const isLoadable = safeHref(text)?.startsWith("https:") || text.startsWith("data:image/");
      const image = { src: text, alt: label, loading: "lazy", referrerpolicy: "no-referrer" };
      return isLoadable ? h("img", { class: "thumbnail", ...image }) : link(text, {}, text);
    },
  },
  progress: {
    control: controls.number(() => "%"),
    show(value, text, { label }) {
      const bar = h("progress", { max: 100, value: Number(text) || 0, "aria-label": label });
      return h("span", { class: "progress" }, bar, `${formatNumber(value)}%`);
    },
  },
  reference: { chooser: reference },
  select: {},
  multi_select: { control: checkboxes, chooser: checkboxes },
  textarea: { isWide: true, control: controls.lines(3) },
  rich_text: { isWide: true, control: controls.lines(8) },
  file: { isFile: true, control: controls.file },
  hidden: { isHidden: true },
  // Or a browser would fill in the user's own password, and the form would save that.
  password: { isSecret: true, control: controls.line("password", "new-password") },
  list: { isWide: true, container: "list" },
  map: { isWide: true, container: "map" },
  // Only this client's own forms have it.
  email: { control: controls.line("email") },
};

/** @param {{type?: string}} field */
export const typeOf = ({ type = "text" }) => FIELD_TYPES[type] ?? FIELD_TYPES.text;

/** Tells whether a field holds one value that comes back as it was sent. @param {{type?: string}} field */
export function isPlain(field) {
  const { container, isSecret, isFile } = typeOf(field);
  return !(container || isSecret || isFile);
}

/** The control for a single value. @type {Control} */
export function control(field, binding) {
  const { control: own = controls.line("text"), chooser = select } = typeOf(field);
  if (field.mask && controls.looksMasked(binding.value))
    return controls.replacing(binding, (blank) => control({ ...field, mask: undefined }, blank));
  if (field.options || field.options_endpoint || own === chooser)
    return chooser(field, { ...binding, blank: field.placeholder, takesUnfit: true });
  return (field.format === "json" ? controls.json : own)(field, binding);
}

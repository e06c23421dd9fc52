// What has been typed into forms, and how it gets across a sign-in that leaves the page.
/** @import {Draft, Field, Opening} from "../lib/shapes.js" */
import { storageKey } from "../lib/base.js";
import { isStructured, parse } from "../lib/json.js";
import { ownKey, session } from "../lib/session.js";
import { pick, put } from "../lib/templates.js";
import { Unfit } from "../lib/unfit.js";
import { typeOf } from "./field-types.js";

const KEY = storageKey("drafts");

/** @param {string} draft */
export const discard = (draft) => void session.drafts.delete(ownKey(draft));

/** Keeps a closed dialog's draft, which is marked as an earlier one when it opens again. @param {string} draft */
export function setAside(draft) {
  const kept = session.drafts.get(ownKey(draft));
  if (kept) Object.assign(kept, { move: undefined, opening: undefined });
}

/** When a session ends by itself, or the page is left. Passwords are dropped, and files stay only in memory. */
export function suspendDrafts() {
  for (const { typed, fields = [] } of session.drafts.values())
    for (const field of fields.filter((each) => Object.hasOwn(typed, each.id))) {
      typed[field.id] = withoutPasswords(field, typed[field.id]);
      if (typed[field.id] === undefined) delete typed[field.id];
    }
  const begun = [...session.drafts].filter(([, { typed }]) => Object.keys(typed).length);
  const drafts = begun.map(([name, { typed, loaded, key, opening }]) => [
    name,
    { typed, loaded, key, opening },
  ]);
  /** @type {(key: string, value: unknown) => unknown} */
  const plain = (_, value) =>
    value instanceof File ? undefined : value instanceof Unfit ? { $unfit: { ...value } } : value;
  try {
    if (drafts.length) sessionStorage.setItem(KEY, JSON.stringify(drafts, plain));
  } catch {
    // Too much to store. It is still in memory, and the user must be able to sign in.
  }
}

/**
 * Once somebody has signed in. Another user's drafts are dropped.
 * @returns {Opening | undefined} The dialog that was open.
 */
export function resumeDrafts() {
  /** @type {[string, Draft][]} */
  const stored = revived(parse(sessionStorage.getItem(KEY) ?? "[]"));
  sessionStorage.removeItem(KEY);
  const own = stored.filter(([name]) => name === ownKey(JSON.parse(name)[2]));
  for (const [name, draft] of own) if (!session.drafts.has(name)) session.drafts.set(name, draft);
  return own.find(([, draft]) => draft.opening)?.[1].opening;
}

/** @type {(field: Partial<Field>) => boolean} */
const holdsPassword = ({ type, mask, item, fields = [] }) =>
  !!(typeOf({ type }).isSecret || mask) ||
  (!!item && holdsPassword(item)) ||
  fields.some(holdsPassword);

/** @type {(field: Partial<Field>, value: any) => any} */
function withoutPasswords(field, value) {
  if (!holdsPassword(field)) return value;
  const { fields } = field;
  if (!fields || !Array.isArray(value)) return undefined;
  return value.map((item) =>
    fields
      .filter(holdsPassword)
      .reduce(
        (kept, child) => put(kept, child.id, withoutPasswords(child, pick(item, child.id))),
        item,
      ),
  );
}

/** @type {(value: any) => any} */
function revived(value) {
  if (Array.isArray(value)) return value.map(revived);
  if (!isStructured(value)) return value;
  if (value.$unfit) return Object.assign(new Unfit(), revived(value.$unfit));
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, revived(each)]));
}

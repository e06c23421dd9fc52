// Who is signed in, and what the gateway has said that they can see.
/** @import {Diagnostic, Draft, Menu, Renewal} from "./shapes.js" */
/** @import {Me, Methods, NavMount, RouteMount, WidgetMount} from "./types.js" */
import { storageKey } from "./base.js";

const [TOKEN, RENEWAL] = ["token", "renewal"].map(storageKey);
// A tab keeps its own user, and a new one starts as the last to have signed in.
const stored = sessionStorage.getItem(TOKEN) === null ? localStorage : sessionStorage;
/** The share of a token's life after which it is renewed. */
const RENEW_AFTER = 0.8;

export const session = {
  token: stored.getItem(TOKEN) ?? "",
  /** Only with an identity provider. The refresh token itself is in a cookie. */
  renewal: /** @type {Renewal | null} */ (JSON.parse(stored.getItem(RENEWAL) ?? "null")),
  /** As whom an administrator is viewing the shell, as a query: `role=clerk&tenant_id=acme`. */
  preview: "",
  me: /** @type {Me} */ ({}),
  methods: /** @type {Methods} */ ({}),
  menus: /** @type {Menu[]} */ ([]),
  /** A view that shows the menus or the inbox's count waits for this. */
  menusLoaded: Promise.resolve(),
  /** The revision and the extensions, as `/ui/changes` also tells them. */
  current: /** @type {unknown} */ (null),
  /** The user's words for the values of badges. */
  statuses: /** @type {Map<string, string>} */ (new Map()),
  routes: /** @type {{route: string, id: string, kind: string}[]} */ ([]),
  mounts: {
    nav: /** @type {NavMount[]} */ ([]),
    routes: /** @type {RouteMount[]} */ ([]),
    widgets: /** @type {WidgetMount[]} */ ([]),
  },
  hasInspector: false,
  /** Whether the user can plan a batch, or holds the role of a schedule. */
  hasBatches: false,
  /** Under `--dev`, the warnings about each page and form. */
  warnings: /** @type {Record<string, Diagnostic[]>} */ ({}),
  /** How many workflows wait for the user, as text. */
  waiting: "",
  /** The user's own requests that have ended, and that they have not looked at since. */
  decided: /** @type {Record<string, any>[]} */ ([]),
  /** What has been typed into each form. It outlives a reload of the definitions and a token's end. */
  drafts: /** @type {Map<string, Draft>} */ (new Map()),
  /** The label of each option chosen from a lookup, which may not find it again by its value. */
  labels: /** @type {Map<string, string>} */ (new Map()),
  /** The present route's parameters, which a lookup may need. */
  params: /** @type {Record<string, string>} */ ({}),
  /** How often the user has gone to another page. A form tells by it that it was left. */
  moves: 0,
  /** Whether a command has run since a record was last loaded, and so may have deleted it. */
  hasActed: false,
  onChange: (/** @type {unknown} */ _reason = undefined) => {},

  /** @param {{token: string, handle?: string, expires_in?: number}} granted */
  remember({ token, handle, expires_in = 0 }) {
    this.token = token;
    this.renewal = handle ? { handle, at: Date.now() + expires_in * 1000 * RENEW_AFTER } : null;
    for (const storage of [sessionStorage, localStorage]) {
      storage.setItem(TOKEN, token);
      storage.setItem(RENEWAL, JSON.stringify(this.renewal));
    }
  },

  forget() {
    [this.token, this.renewal, this.preview] = ["", null, ""];
    for (const storage of [sessionStorage, localStorage])
      for (const key of [TOKEN, RENEWAL]) storage.removeItem(key);
  },

  /** @param {string} token */
  begin(token) {
    this.remember({ token });
    this.onChange();
  },

  /** @param {string} preview Empty to be oneself again. */
  viewAs(preview) {
    this.preview = preview;
    this.drafts.clear();
    this.onChange();
  },

  /** @param {unknown} [reason] For a user who has not asked for it in this tab. */
  end(reason) {
    this.forget();
    this.drafts.clear();
    this.onChange(reason);
  },
};

/** Names something that belongs to this user in this workspace. @param {unknown} name */
export const ownKey = (name) => JSON.stringify([session.me.subject_id, session.me.tenant_id, name]);

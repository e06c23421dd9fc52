// The shapes that this client works with. It also describes tables and forms of its own, so it
// asks less of a descriptor than the gateway gives in `types.js`, and adds a few members.
/** @import * as Served from "./types.js" */

/**
 * @template T
 * @template {keyof T} Needed
 * @typedef {Partial<T> & Pick<T, Needed>} Needing
 */

/** @typedef {Record<string, any>} Row */
/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Served.Option} Option */
/** @typedef {Served.Condition} Condition */
/** @typedef {Served.ConfirmationDef} Confirmation */
/** @typedef {Served.ChartDescriptor} Chart */
/** @typedef {Served.FilterDescriptor} Filter */
/** @typedef {Served.NavigationLink} Link */
/** @typedef {Served.NavigationEntry} Menu */
/** @typedef {Served.Diagnostic} Diagnostic */
/** @typedef {Served.EditWarning} EditWarning */
/** @typedef {Served.FieldError & {current?: any}} FieldError */
/** @typedef {Served.PageDescriptor} Page */
/** @typedef {Served.BlockDescriptor} Block */
/** @typedef {Served.FormDescriptor} Form */
/** @typedef {Served.RouteMount | Served.WidgetMount} Mount */
/** @typedef {Pick<Served.FieldDescriptor, "options" | "options_endpoint">} Choices */

/** @typedef {Needing<Served.ColumnDescriptor, "id" | "label"> & {render?: (row: Row) => Child, wraps?: boolean}} Column */
/** @typedef {Needing<Served.FieldDescriptor, "id" | "label"> & {autocomplete?: string}} Field */
/** @typedef {Column & Pick<Field, "fields" | "item">} Shown A column or a field, as far as it is shown. */
/** @typedef {Partial<Omit<Served.SectionDescriptor, "fields">> & {fields: Field[]}} Section */

/**
 * `event` is a workflow's, and `run` is for this client's own buttons.
 * @typedef {Needing<Served.ActionDescriptor, "label"> & {event?: string, run?: (row: Row) => unknown}} Action
 */

/**
 * @typedef {Needing<Omit<Served.TableDescriptor, "columns" | "row_actions" | "bulk_actions">, "data_endpoint">
 *   & {columns: Column[], row_actions?: Action[], bulk_actions?: Action[]}} Table
 */

/**
 * @typedef {object} Renewal
 * @property {string} handle
 * @property {number} at When the token is due to be renewed.
 */

/**
 * The record that a write is for, as the user knows it, and the route at which it is shown.
 * @typedef {{name?: string, route?: string}} About
 */

/**
 * A write that may have gone through. It has a `key` if a repeat is to use that.
 * @typedef {{message: string, traceId?: string, values: string, key: string, at: number}} Doubt
 */

/**
 * How a form came to be open over a page.
 * @typedef {{form: string, path: string, route: Row, input: Row, about?: About, cell?: string}} Opening
 */

/**
 * What a form keeps when it is drawn again.
 * @typedef {object} Draft
 * @property {Row} typed
 * @property {Row} loaded What each typed field held when the user first changed it.
 * @property {string} key One until it succeeds, so that a retry after a lost answer is harmless.
 * @property {Field[]} [fields]
 * @property {Opening} [opening] For a dialog's.
 * @property {boolean} [isSending]
 * @property {number} [move] The `session.moves` at which it was last shown.
 * @property {string[]} [earlier] The fields that were typed into before the form was left.
 * @property {{element: HTMLElement, report: (cause: unknown) => void}} [shown] Its latest form.
 */

/**
 * One showing of a view. `signal` ends when the next one takes its place.
 * @typedef {object} Visit
 * @property {Record<string, string>} params
 * @property {AbortSignal} signal
 * @property {() => Promise<void>} refresh
 * @property {() => boolean} isHere Whether the user is still at its path, for what ends late.
 */

export {};

// The shapes of the gateway's answers. /openapi.json has them in full.

/** @typedef {Record<string, any>} Row */
/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {{value: any, label: string, icon?: string}} Option */
/** @typedef {{options?: Option[], options_endpoint?: string}} Choices */
/** @typedef {{field: string, code: string, message: string, current?: any}} FieldError */

/**
 * How a value is shown. `render` is this client's own, for tables that it describes itself.
 * @typedef {object} Shown
 * @property {string} id
 * @property {string} label
 * @property {string} [type]
 * @property {string} [format]
 * @property {Record<string, string>} [status_map]
 * @property {{route: string, params?: Record<string, string>}} [link]
 * @property {Field[]} [fields] Of each item of a list.
 * @property {Field} [item] Each value of another list, or of a map.
 * @property {(row: Row) => Child} [render]
 */

/** @typedef {Shown & Choices & {sortable?: boolean, desktop_only?: boolean, width?: string}} Column */
/** @typedef {Choices & {id: string, label: string, type: string, operator?: string, default?: any}} Filter */
/** @typedef {{field: string, operator: string, effect: string, value?: any}} Condition */
/** @typedef {{title: string, message: string, confirm?: string, cancel?: string, style?: string}} Confirmation */

/**
 * `run` is this client's own, for buttons that it describes itself.
 * @typedef {object} Action
 * @property {string} label
 * @property {string} [id]
 * @property {string} [type]
 * @property {string} [icon]
 * @property {string} [style]
 * @property {string} [command_id]
 * @property {string} [navigate_to]
 * @property {string} [form_id]
 * @property {string} [workflow_id]
 * @property {string} [event]
 * @property {Row} [params]
 * @property {Confirmation} [confirmation]
 * @property {Condition[]} [conditions]
 * @property {boolean} [each]
 * @property {number} [max_rows]
 * @property {(row: Row) => unknown} [run]
 */

/**
 * @typedef {object} Table
 * @property {Column[]} columns
 * @property {string} data_endpoint
 * @property {Filter[]} [filters]
 * @property {Action[]} [row_actions]
 * @property {Action[]} [bulk_actions]
 * @property {string} [default_sort]
 * @property {string} [default_sort_dir]
 * @property {boolean} [selectable]
 * @property {boolean} [searchable]
 * @property {string} [export_endpoint]
 */

/**
 * @typedef {object} Asked
 * @property {boolean} [required]
 * @property {boolean} [read_only]
 * @property {any} [default]
 * @property {string} [placeholder]
 * @property {string} [help_text]
 * @property {number} [span]
 * @property {string} [autocomplete]
 * @property {{field: string, condition: string, value?: any}[]} [depends_on]
 */

/** @typedef {Shown & Choices & Asked} Field */

/**
 * @typedef {object} Section
 * @property {Field[]} fields
 * @property {string} [title]
 * @property {string} [layout]
 * @property {number} [columns]
 * @property {boolean} [collapsible]
 * @property {boolean} [collapsed]
 */

/** @typedef {{type: string, x: string, y: string[], format?: string}} Chart */

/**
 * @typedef {object} Block
 * @property {string} id
 * @property {string} title
 * @property {string} data_endpoint
 * @property {Table} [table]
 * @property {Section[]} [sections]
 * @property {{field: string, type: string, format?: string}} [stat]
 * @property {Chart} [chart]
 * @property {Action[]} [actions]
 */

/**
 * @typedef {object} Page
 * @property {string} [history_endpoint]
 * @property {string} id
 * @property {string} title
 * @property {string} layout
 * @property {Action[]} actions
 * @property {Table} [table]
 * @property {Section[]} [sections]
 * @property {string} [data_endpoint]
 * @property {boolean} [loads_by_id]
 * @property {{label: string, route?: string}[]} [breadcrumb]
 * @property {number} [refresh_interval]
 * @property {Block[]} [blocks]
 */

/**
 * @typedef {object} Form
 * @property {string} id
 * @property {string} title
 * @property {Section[]} sections
 * @property {Action[]} actions
 * @property {string} [route]
 * @property {string} [data_endpoint]
 * @property {boolean} [loads_by_id]
 * @property {boolean} [partial]
 * @property {string} [submit_command]
 * @property {string} [success_route]
 * @property {string} [success_message]
 */

/** @typedef {{id: string, label: string, route: string, icon?: string, badge?: {count: number, style?: string}}} Link */
/** @typedef {{id: string, label: string, children: Link[], icon?: string, group?: string}} Menu */
/** @typedef {{title: string, url: string | null, extensionKey: string, path?: string, slot?: string}} Mount */
/** @typedef {{message: string, code: string, severity: string, file: string, line: number, column: number, hint: string}} Diagnostic */

/**
 * @typedef {object} Me
 * @property {string} subject_id
 * @property {string | null} email
 * @property {string | null} tenant_id
 * @property {string[]} roles
 * @property {boolean} admin
 * @property {boolean} local
 * @property {{key: string, name: string}[] | null} workspaces
 * @property {string} [advice]
 */

/**
 * @typedef {object} Renewal
 * @property {string} handle
 * @property {number} at When the token is due to be renewed.
 */

/**
 * @typedef {object} Methods
 * @property {boolean} local
 * @property {{client_id: string, scope: string} | null} oidc
 * @property {{name: string, summary: string}[]} personas
 */

/**
 * The record that a write is for, as the user knows it, and the route at which it is shown.
 * @typedef {{name?: string, route?: string}} About
 */

/** @typedef {{field: string, code: "NOT_SAVED" | "ALSO_CHANGED", before: any, now: any}} EditWarning */

/**
 * A write that may have gone through. It has a `key` if a repeat is to use that.
 * @typedef {{message: string, traceId?: string, values: string, key: string, at: number}} Doubt
 */

/**
 * How a form came to be open over a page.
 * @typedef {{form: string, path: string, route: Row, input: Row, about?: About}} Opening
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

// The gateway's descriptors. `make docs` writes this file from their structs.

/**
 * @typedef {object} Look
 * @property {string} [name]
 * @property {string} [logo]
 * @property {Shades} [shades]
 * @property {string} [banner]
 * @property {OfferedLanguage[]} [languages]
 * @property {string} [language]
 * @property {boolean} [is_right_to_left]
 * @property {Record<string, string>} [texts]
 * @property {Record<string, Plural>} [plurals]
 * @property {string[]} [rules]
 */

/**
 * @typedef {object} SavedView
 * @property {string} id
 * @property {string} name
 * @property {string} page_id
 * @property {Record<string, any>} query
 * @property {string[]} columns
 * @property {string} [block_id]
 * @property {string[]} [missing]
 */

/**
 * @typedef {object} PageDescriptor
 * @property {string} id
 * @property {string} title
 * @property {string} route
 * @property {string} layout
 * @property {ActionDescriptor[]} actions
 * @property {TableDescriptor} [table]
 * @property {SectionDescriptor[]} [sections]
 * @property {string} [data_endpoint]
 * @property {boolean} [loads_by_id]
 * @property {BreadcrumbDef[]} [breadcrumb]
 * @property {number} [refresh_interval]
 * @property {BlockDescriptor[]} [blocks]
 * @property {string} [history_endpoint]
 * @property {string} [requests_endpoint]
 */

/**
 * @typedef {object} FormDescriptor
 * @property {string} id
 * @property {string} title
 * @property {SectionDescriptor[]} sections
 * @property {ActionDescriptor[]} actions
 * @property {string} [submit_command]
 * @property {string} [route]
 * @property {string} [data_endpoint]
 * @property {boolean} [loads_by_id]
 * @property {boolean} [partial]
 * @property {string} [success_route]
 * @property {string} [success_message]
 */

/**
 * @typedef {object} NavigationTree
 * @property {NavigationEntry[]} items
 */

/**
 * @typedef {object} Diagnostic
 * @property {"error" | "warning"} severity
 * @property {string} code
 * @property {string} message
 * @property {string} file
 * @property {number} line
 * @property {number} column
 * @property {number} length
 * @property {string} hint
 */

/**
 * @typedef {object} EditWarning
 * @property {string} field
 * @property {"ALSO_CHANGED" | "NOT_SAVED"} code
 * @property {any} before
 * @property {any} now
 */

/**
 * @typedef {object} FieldError
 * @property {string} field
 * @property {string} code
 * @property {string} message
 */

/**
 * @typedef {object} Me
 * @property {string} subject_id
 * @property {string | null} email
 * @property {string | null} tenant_id
 * @property {string[]} roles
 * @property {string[]} partitions
 * @property {boolean} admin
 * @property {boolean} local
 * @property {Membership[] | null} workspaces
 * @property {string} [advice]
 */

/**
 * @typedef {object} Methods
 * @property {boolean} local
 * @property {OidcClient | null} oidc
 * @property {PersonaView[]} personas
 */

/**
 * @typedef {object} NavMount
 * @property {string} label
 * @property {string | null} icon
 * @property {string} route
 * @property {number} order
 * @property {string} group
 * @property {string} extensionKey
 */

/**
 * @typedef {object} RouteMount
 * @property {string} path
 * @property {string} title
 * @property {string} componentRef
 * @property {string | null} url
 * @property {string} extensionKey
 */

/**
 * @typedef {object} WidgetMount
 * @property {string} slot
 * @property {string} title
 * @property {string} componentRef
 * @property {string | null} url
 * @property {number} order
 * @property {string} extensionKey
 */

/**
 * @typedef {object} Shades
 * @property {string} light
 * @property {string} dark
 * @property {string} solid
 */

/**
 * @typedef {object} OfferedLanguage
 * @property {string} tag
 * @property {string} name
 */

/**
 * @typedef {object} Plural
 * @property {string[]} forms
 * @property {number} rule
 */

/**
 * @typedef {object} ActionDescriptor
 * @property {string} id
 * @property {string} label
 * @property {string} type
 * @property {string} [icon]
 * @property {string} [style]
 * @property {string} [command_id]
 * @property {string} [navigate_to]
 * @property {string} [form_id]
 * @property {string} [workflow_id]
 * @property {Record<string, any>} [params]
 * @property {ConfirmationDef} [confirmation]
 * @property {Condition[]} [conditions]
 * @property {boolean} [each]
 * @property {number} [max_rows]
 * @property {string} [start_form]
 * @property {boolean} [is_batch]
 * @property {boolean} [all_matching]
 */

/**
 * @typedef {object} TableDescriptor
 * @property {ColumnDescriptor[]} columns
 * @property {FilterDescriptor[]} filters
 * @property {ActionDescriptor[]} row_actions
 * @property {string} data_endpoint
 * @property {number} page_size
 * @property {ActionDescriptor[]} [bulk_actions]
 * @property {string} [default_sort]
 * @property {string} [default_sort_dir]
 * @property {boolean} [selectable]
 * @property {boolean} [searchable]
 * @property {string} [export_endpoint]
 * @property {string} [import_endpoint]
 * @property {string} [batches_endpoint]
 * @property {NamedView[]} [views]
 */

/**
 * @typedef {object} SectionDescriptor
 * @property {string} id
 * @property {string} title
 * @property {FieldDescriptor[]} fields
 * @property {string} [layout]
 * @property {number} [columns]
 * @property {boolean} [collapsible]
 * @property {boolean} [collapsed]
 */

/**
 * @typedef {object} BreadcrumbDef
 * @property {string} label
 * @property {string} [route]
 */

/**
 * @typedef {object} BlockDescriptor
 * @property {string} id
 * @property {string} title
 * @property {string} type
 * @property {string} data_endpoint
 * @property {TableDescriptor} [table]
 * @property {SectionDescriptor[]} [sections]
 * @property {StatDescriptor} [stat]
 * @property {ChartDescriptor} [chart]
 * @property {ActionDescriptor[]} [actions]
 */

/**
 * @typedef {object} NavigationEntry
 * @property {string} id
 * @property {string} label
 * @property {NavigationLink[]} children
 * @property {string} [icon]
 * @property {string} [group]
 */

/**
 * @typedef {object} Membership
 * @property {string} id
 * @property {string} key
 * @property {string} name
 * @property {string[]} roles
 */

/**
 * @typedef {object} OidcClient
 * @property {string} client_id
 * @property {string} scope
 */

/**
 * @typedef {object} PersonaView
 * @property {string} name
 * @property {string} summary
 */

/**
 * @typedef {object} ConfirmationDef
 * @property {string} title
 * @property {string} message
 * @property {string} [confirm]
 * @property {string} [cancel]
 * @property {string} [style]
 */

/**
 * @typedef {object} Condition
 * @property {string} field
 * @property {string} operator
 * @property {string} effect
 * @property {any} [value]
 */

/**
 * @typedef {object} ColumnDescriptor
 * @property {string} id
 * @property {string} label
 * @property {string} type
 * @property {boolean} sortable
 * @property {boolean} [filterable]
 * @property {boolean} [desktop_only]
 * @property {string} [format]
 * @property {string} [width]
 * @property {Link} [link]
 * @property {Record<string, string>} [status_map]
 * @property {Option[]} [options]
 * @property {string} [options_endpoint]
 * @property {string} [edit_form]
 * @property {string} [currency_field]
 * @property {string} [time]
 * @property {MaskDescriptor} [mask]
 */

/**
 * @typedef {object} FilterDescriptor
 * @property {string} id
 * @property {string} label
 * @property {string} type
 * @property {string} [operator]
 * @property {Option[]} [options]
 * @property {string} [options_endpoint]
 * @property {any} [default]
 * @property {boolean} [backend_days]
 */

/**
 * @typedef {object} NamedView
 * @property {string} id
 * @property {string} label
 * @property {Record<string, any>} query
 * @property {string[]} [columns]
 */

/**
 * @typedef {object} FieldDescriptor
 * @property {string} id
 * @property {string} label
 * @property {string} type
 * @property {boolean} required
 * @property {boolean} [read_only]
 * @property {any} [default]
 * @property {Option[]} [options]
 * @property {string} [options_endpoint]
 * @property {Validation} [validation]
 * @property {string} [format]
 * @property {string} [placeholder]
 * @property {string} [help_text]
 * @property {number} [span]
 * @property {Record<string, string>} [status_map]
 * @property {Dependency[]} [depends_on]
 * @property {FieldDescriptor[]} [fields]
 * @property {FieldDescriptor} [item]
 * @property {string} [currency_field]
 * @property {string} [time]
 * @property {MaskDescriptor} [mask]
 * @property {number} [decimals]
 */

/**
 * @typedef {object} StatDescriptor
 * @property {string} field
 * @property {string} type
 * @property {string} [format]
 */

/**
 * @typedef {object} ChartDescriptor
 * @property {string} type
 * @property {string} x
 * @property {string[]} y
 * @property {string} [format]
 */

/**
 * @typedef {object} NavigationLink
 * @property {string} id
 * @property {string} label
 * @property {string} route
 * @property {string} [icon]
 * @property {BadgeValue} [badge]
 */

/**
 * @typedef {object} Link
 * @property {string} route
 * @property {Record<string, string>} [params]
 */

/**
 * @typedef {object} Option
 * @property {any} value
 * @property {string} label
 * @property {string} [icon]
 */

/**
 * @typedef {object} MaskDescriptor
 * @property {string} [reveal_endpoint]
 */

/**
 * @typedef {object} Validation
 * @property {number} [min_length]
 * @property {number} [max_length]
 * @property {number} [min]
 * @property {number} [max]
 * @property {string} [pattern]
 * @property {string} [message]
 */

/**
 * @typedef {object} Dependency
 * @property {string} field
 * @property {string} condition
 * @property {any} [value]
 */

/**
 * @typedef {object} BadgeValue
 * @property {number} count
 * @property {string} [style]
 */

export {};

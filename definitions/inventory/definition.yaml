domain: inventory
version: 1.0.0
default_service: inventory-svc

navigation:
  label: Inventory
  icon: inventory
  order: 2
  capabilities: [inventory:nav:view]
  children:
    - {label: Stock Levels, icon: list, route: /inventory, page_id: inventory.list}
    - {label: Movements, icon: swap_vert, route: /movements, page_id: inventory.movements}
    - {label: Warehouses, icon: store, route: /warehouses, page_id: inventory.warehouses}

pages:
  # The backend pages by number, as the service says.
  - id: inventory.list
    title: Stock Levels
    route: /inventory
    layout: table
    capabilities: [inventory:list:view]
    table:
      data_source:
        operation_id: listItems
        mapping:
          total_path: count
          field_map: &item-fields
            id: sku
            on_hand: onHand
            unit_cost: unitCost
      columns:
        - {field: name, label: Item, sortable: true, link: {route: "/inventory/{id}"}}
        - {field: warehouse, label: Warehouse, visible: desktop}
        - {field: on_hand, label: On Hand, type: number, sortable: true}
        - field: unit_cost
          label: Unit Cost
          type: currency
          format: USD
          sortable: true
          visible: inventory:cost:view
          edit_form: inventory.edit_form
      filters:
        - field: warehouse
          label: Warehouse
          type: multi_select
          options: &warehouses {operation_id: listWarehouses, value_field: code, label_field: name}
      views:
        - {id: low, label: Lowest stock, query: {sort: on_hand, sort_dir: asc}}
      row_actions:
        - {id: adjust, label: Adjust, icon: tune, type: form, form_id: inventory.adjust_form}
      bulk_actions:
        - id: move
          label: Move
          icon: local_shipping
          type: form
          form_id: inventory.move_form
          each: true
          all_matching: true
      export: {capabilities: [inventory:export:execute]}
      import:
        capabilities: [inventory:import:execute]
        form_id: inventory.edit_form
        approval: {by: [inventory:import:approve], when: batch.rows > 10}
      default_sort: name
      page_size: 10

  - id: inventory.item
    title: "{name}"
    route: /inventory/{id}
    layout: detail
    capabilities: [inventory:list:view]
    breadcrumb:
      - {label: Stock Levels, route: /inventory}
      - {label: "{name}"}
    data_source:
      operation_id: getItem
      mapping: {field_map: *item-fields}
    sections:
      - id: stock
        title: Stock
        layout: grid
        columns: 3
        fields:
          - {field: warehouse, label: Warehouse}
          - {field: on_hand, label: On Hand, type: number}
          - field: unit_cost
            label: Unit Cost
            type: currency
            format: USD
            visibility: inventory:cost:view

  # This operation pages by cursor instead.
  - id: inventory.movements
    title: Movements
    route: /movements
    layout: table
    capabilities: [inventory:movements:view]
    table:
      data_source:
        operation_id: listMovements
        pagination: {style: cursor, cursor_param: after, next_cursor_path: next}
      columns:
        - {field: at, label: When, type: datetime}
        - {field: sku, label: SKU, filterable: true, link: {route: "/inventory/{sku}"}}
        - {field: delta, label: Change, type: number}
        - {field: reason, label: Reason}
      page_size: 10

  # This one returns everything, so the gateway pages, sorts and filters.
  - id: inventory.warehouses
    title: Warehouses
    route: /warehouses
    layout: table
    capabilities: [inventory:warehouses:view]
    table:
      data_source:
        operation_id: listWarehouses
        pagination: {style: none}
        mapping:
          field_map: {id: code, fill: fillPercent}
      columns:
        - {field: name, label: Name, sortable: true}
        - {field: fill, label: Filled, type: progress, sortable: true, filterable: true}
        - {field: refrigerated, label: Refrigerated, type: boolean, filterable: true}

forms:
  - id: inventory.adjust_form
    title: Adjust Stock
    capabilities: [inventory:adjust:execute]
    submit_command: inventory.adjust
    sections:
      - id: adjustment
        title: Adjustment
        fields:
          - field: delta
            label: Change
            type: number
            required: true
            help_text: Negative to take stock out.
            validation: {min: -1000, max: 1000}
          - {field: reason, label: Reason, required: true, validation: {max_length: 80}}

  - id: inventory.edit_form
    title: Edit {name}
    capabilities: [inventory:edit:execute]
    submit_command: inventory.update
    load_source:
      operation_id: getItem
      mapping: {field_map: *item-fields}
    sections:
      - id: item
        title: Item
        fields:
          - {field: name, label: Item, required: true}
          - &warehouse
            {field: warehouse, label: Warehouse, type: select, required: true, lookup: *warehouses}
          - field: unit_cost
            label: Unit Cost
            type: currency
            format: USD
            visibility: inventory:cost:view
            validation: {min: 0}

  - id: inventory.move_form
    title: Move to a Warehouse
    capabilities: [inventory:edit:execute]
    submit_command: inventory.update
    sections: [{id: place, title: Place, fields: [*warehouse]}]

commands:
  - id: inventory.update
    capabilities: [inventory:edit:execute]
    operation: {operation_id: updateItem}
    input:
      path_params: {sku: route.id}
      field_projection: {name: input.name, warehouse: input.warehouse, unitCost: input.unit_cost}

  - id: inventory.adjust
    capabilities: [inventory:adjust:execute]
    operation: {type: openapi, operation_id: adjustStock}
    input:
      path_params: {sku: route.id}
      field_projection: {delta: input.delta, reason: input.reason}
    output:
      fields: {on_hand: onHand}
      success_message: Stock adjusted
      error_map:
        INSUFFICIENT_STOCK: There is not that much in stock.
    idempotency: {ttl: 1h}

schedules:
  - id: inventory.replenish
    cron: "0 6 * * 1"
    zone: America/Chicago
    tenants: [acme-corp]
    role: stock_keeper
    command_id: inventory.adjust
    params: {delta: 10, reason: Weekly delivery}
    for_each: {page_id: inventory.list, query: {warehouse: ATX}, max_rows: 50}

searches:
  - id: inventory.search
    domain: inventory
    capabilities: [inventory:search:execute]
    operation: {type: openapi, operation_id: searchItems}
    query_param: query
    result_mapping:
      id_field: sku
      title_field: name
      subtitle_field: sku
      route: /inventory/{id}
    weight: 0.8

domain: customers
version: 1.0.0
default_service: customers-svc

row_rules:
  - id: own_countries
    field: country
    equals: context.claims.countries
    unless: customers:everywhere

navigation:
  label: Customers
  icon: people
  order: 3
  capabilities: [customers:nav:view]
  children:
    - {label: All Customers, icon: list, route: /customers, page_id: customers.list}
    - {label: New Customer, icon: add, route: /customers/new, page_id: customers.create}

pages:
  # The backend names its next page in a Link header.
  - id: customers.list
    title: Customers
    route: /customers
    layout: table
    capabilities: [customers:list:view]
    table:
      data_source: &customers
        operation_id: listCustomers
        rules: [own_countries]
        mapping:
          field_map: {email: contact.email}
      columns:
        - {field: name, label: Name, link: {route: "/customers/{id}"}}
        - {field: email, label: Email}
        - {field: kind, label: Kind, type: badge, status_map: &kinds {person: default, company: info}}
      page_size: 5

  - id: customers.detail
    title: "{name}"
    route: /customers/{id}
    layout: detail
    capabilities: [customers:detail:view]
    breadcrumb:
      - {label: Customers, route: /customers}
      - {label: "{name}"}
    data_source:
      <<: *customers
      operation_id: getCustomer
    sections:
      - id: contact
        title: Contact
        fields:
          - {field: email, label: Email}
          - {field: kind, label: Kind, type: badge, status_map: *kinds}
          - {field: card, label: Card, mask: {keep_last: 4, reveal: customers:card:reveal}}
    blocks:
      - id: orders
        title: Orders
        capabilities: [orders:list:view]
        table:
          data_source:
            service_id: orders-svc
            operation_id: listOrders
            input:
              query_params: {customerId: route.id}
            mapping: {items_path: data.orders}
          columns:
            - {field: orderNumber, label: "Order #", link: {route: "/orders/{id}"}}
            - field: status
              label: Status
              type: badge
              status_map: {pending: warning, confirmed: success, cancelled: danger}
            - {field: totalAmount, label: Total, type: currency, format: USD, sortable: true}
            - {field: createdAt, label: Date, type: datetime, sortable: true}
          bulk_actions:
            - id: cancel
              label: Cancel orders
              style: danger
              type: confirm
              command_id: orders.cancel
              each: true
              params: {reason: Cancelled from the customer's page}
          default_sort: createdAt
          sort_dir: desc
          page_size: 10
          export: {capabilities: [orders:list:view]}

forms:
  - id: customers.create
    title: New Customer
    route: /customers/new
    capabilities: [customers:create:execute]
    submit_command: customers.create
    success_route: /customers/{id}
    sections:
      - id: customer
        title: Customer
        fields:
          - {field: name, label: Name, required: true}
          - {field: email, label: Email, required: true}
          - {field: country, label: Country, placeholder: "NO"}
          - field: kind
            label: Kind
            type: select
            lookup:
              static:
                - {value: person, label: Person}
                - {value: company, label: Company}
          - field: tax_id
            label: Tax ID
            required: true
            depends_on: [{field: kind, condition: equals, value: company}]
            validation:
              pattern: ^[0-9]{2}-[0-9]{7}$
              message: A tax ID looks like 12-3456789.

commands:
  - id: customers.create
    capabilities: [customers:create:execute]
    operation: {type: openapi, operation_id: createCustomer}
    rules: [own_countries]
    input:
      field_projection:
        name: input.name
        kind: input.kind
        country: input.country
        taxId: input.tax_id
        contact.email: input.email
    output:
      fields: {id: id}
      success_message: Customer created
      error_map:
        EMAIL_TAKEN: A customer with this address exists already.

searches:
  - id: customers.search
    domain: customers
    capabilities: [customers:search:execute]
    operation: {type: openapi, operation_id: listCustomers}
    rules: [own_countries]
    result_mapping:
      id_field: id
      title_field: name
      subtitle_field: contact.email
      route: /customers/{id}

lookups:
  - id: customers.by_name
    capabilities: [customers:list:view]
    operation: {type: openapi, operation_id: listCustomers}
    rules: [own_countries]
    value_field: id
    label_field: name
    search_field: q
    cache: {ttl: 30s, scope: tenant}

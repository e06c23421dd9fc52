# The spec does not say where GET /strapi starts to count its pages. If that is 0 rather than 1, set `pagination: {first_page: 0}` on the service.
--- # policies/api.yaml
roles:
  viewer: ['api:view:*']
  editor: {inherits: [viewer], capabilities: ['api:edit:*']}
--- # openapi-specs/services.yaml
services:
  api: {spec: api/paging.in.yaml, base_url: 'http://127.0.0.1:9', auth: {type: none}, error_messages: show}
--- # definitions/api/keycloak.yaml
domain: keycloak
version: '1'
default_service: api

pages:
  - id: keycloak.list
    title: Keycloak
    route: /keycloak
    layout: table
    capabilities: ['api:view:keycloak']
    table:
      data_source: {operation_id: GET /keycloak, pagination: {style: offset, page_param: first, size_param: max}}
      columns:
        - {field: name, label: Name}
--- # definitions/api/strapi.yaml
domain: strapi
version: '1'
default_service: api

pages:
  - id: strapi.list
    title: Strapi
    route: /strapi
    layout: table
    capabilities: ['api:view:strapi']
    table:
      data_source:
        operation_id: GET /strapi
        pagination: {style: page, page_param: 'pagination[page]', size_param: 'pagination[pageSize]'}
      columns:
        - {field: name, label: Name}
--- # definitions/api/scim.yaml
domain: scim
version: '1'
default_service: api

pages:
  - id: scim.list
    title: Scim
    route: /scim
    layout: table
    capabilities: ['api:view:scim']
    table:
      data_source: {operation_id: GET /scim, pagination: {style: offset, page_param: startIndex, size_param: count}}
      columns:
        - {field: name, label: Name}
--- # definitions/api/spring.yaml
domain: spring
version: '1'
default_service: api

pages:
  - id: spring.list
    title: Spring
    route: /spring
    layout: table
    capabilities: ['api:view:spring']
    table:
      data_source: {operation_id: GET /spring, pagination: {style: page, size_param: size, first_page: 0}}
      columns:
        - {field: name, label: Name}
--- # definitions/api/stripe.yaml
domain: stripe
version: '1'
default_service: api

pages:
  - id: stripe.list
    title: Stripe
    route: /stripe
    layout: table
    capabilities: ['api:view:stripe']
    table:
      data_source: {operation_id: GET /stripe, pagination: {style: cursor, cursor_param: starting_after}}
      columns:
        - {field: name, label: Name}
--- # definitions/api/api.yaml
domain: api
version: '1'

navigation:
  label: Ways to page
  children:
    - {label: Keycloak, route: /keycloak, page_id: keycloak.list}
    - {label: Strapi, route: /strapi, page_id: strapi.list}
    - {label: Scim, route: /scim, page_id: scim.list}
    - {label: Spring, route: /spring, page_id: spring.list}
    - {label: Stripe, route: /stripe, page_id: stripe.list}
--- # definitions/api/keycloak.test.yaml
scenarios:
  - name: A viewer sees keycloak
    as: viewer
    steps:
      - request: GET /ui/pages/keycloak.list/data
        backend: [{operation: GET /keycloak, returns: [{name: Name 1}]}]
        expect: {contains: {items: [{name: Name 1}]}}
--- # definitions/api/strapi.test.yaml
scenarios:
  - name: A viewer sees strapi
    as: viewer
    steps:
      - request: GET /ui/pages/strapi.list/data
        backend: [{operation: GET /strapi, returns: [{name: Name 1}]}]
        expect: {contains: {items: [{name: Name 1}]}}
--- # definitions/api/scim.test.yaml
scenarios:
  - name: A viewer sees scim
    as: viewer
    steps:
      - request: GET /ui/pages/scim.list/data
        backend: [{operation: GET /scim, returns: [{name: Name 1}]}]
        expect: {contains: {items: [{name: Name 1}]}}
--- # definitions/api/spring.test.yaml
scenarios:
  - name: A viewer sees spring
    as: viewer
    steps:
      - request: GET /ui/pages/spring.list/data
        backend: [{operation: GET /spring, returns: {content: [{name: Name 1}]}}]
        expect: {contains: {items: [{name: Name 1}]}}
--- # definitions/api/stripe.test.yaml
scenarios:
  - name: A viewer sees stripe
    as: viewer
    steps:
      - request: GET /ui/pages/stripe.list/data
        backend: [{operation: GET /stripe, returns: {data: [{name: Name 1}]}}]
        expect: {contains: {items: [{name: Name 1}]}}

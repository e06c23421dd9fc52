--- # policies/api.yaml
roles:
  viewer: ['api:view:*']
  editor: {inherits: [viewer], capabilities: ['api:edit:*']}
--- # openapi-specs/services.yaml
services:
  api: {spec: api/nested.in.yaml, base_url: 'http://127.0.0.1:9', auth: {type: none}, error_messages: show}
--- # definitions/api/users.yaml
domain: users
version: '1'
default_service: api

pages:
  - id: users.list
    title: Users
    route: /users
    layout: table
    capabilities: ['api:view:users']
    table:
      data_source: {operation_id: GET /v1/users, pagination: {search_param: search}}
      columns:
        - {field: name, label: Name, sortable: true, link: {route: '/users/{id}'}}
        - {field: id, label: ID, sortable: true}

  - id: users.detail
    title: '{name}'
    route: /users/{id}
    layout: detail
    capabilities: ['api:view:users']
    breadcrumb: [{label: Users, route: /users}]
    data_source: {operation_id: 'GET /v1/users/{id}'}
    sections:
      - id: details
        title: Details
        fields:
          - {field: id, label: ID}
          - {field: name, label: Name}

searches:
  - id: users
    capabilities: ['api:view:users']
    operation: {operation_id: GET /v1/users}
    query_param: search
    result_mapping: {id_field: id, title_field: name, route: '/users/{id}'}

lookups:
  - id: users
    capabilities: ['api:view:users']
    operation: {operation_id: GET /v1/users}
    label_field: name
    value_field: id
    search_field: search
    by_id: {operation_id: 'GET /v1/users/{id}'}
--- # definitions/api/teams.yaml
domain: teams
version: '1'
default_service: api

pages:
  - id: teams.list
    title: Teams
    route: /teams
    layout: table
    capabilities: ['api:view:teams']
    table:
      data_source: {operation_id: POST /v1/teams/filter}
      columns:
        - {field: name, label: Name, sortable: true, link: {route: '/teams/{id}'}}
        - {field: id, label: ID, sortable: true}
    blocks:
      - id: count
        title: Count
        capabilities: ['api:view:teams']
        stat: {data_source: {operation_id: POST /v1/teams/count, mapping: {field_map: {value: $}}}, field: value}

  - id: teams.detail
    title: Team {team_id}
    route: /teams/{team_id}
    layout: detail
    capabilities: ['api:view:teams']
    breadcrumb: [{label: Teams, route: /teams}]
    blocks:
      - id: tasks
        title: Tasks
        capabilities: ['api:view:teams']
        table:
          data_source:
            operation_id: GET /v1/teams/{teamId}/tasks
            input: {path_params: {teamId: route.team_id}}
            joins: &teams_joins {owner: {key: owner_id, operation_id: 'GET /v1/users/{id}'}}
          columns:
            - {field: title, label: Title, sortable: true, link: {route: '/teams/{team_id}/tasks/{id}'}}
            - {field: id, label: ID, sortable: true}
            - {field: owner.name, label: Owner, link: {route: '/users/{owner_id}'}}
          row_actions: &teams_actions
            - {id: update, label: Edit task, type: form, form_id: tasks.update_form}
            - {id: delete, label: Delete task, type: confirm, command_id: tasks.delete, style: danger}
          export: {capabilities: ['api:view:teams']}
          import: {capabilities: ['api:edit:teams'], form_id: tasks.update_form}

  - id: tasks.detail
    title: '{title}'
    route: /teams/{team_id}/tasks/{id}
    layout: detail
    capabilities: ['api:view:teams']
    breadcrumb: [{label: Teams, route: /teams}, {label: 'Team {team_id}', route: '/teams/{team_id}'}]
    data_source:
      operation_id: GET /v1/teams/{teamId}/tasks/{id}
      input: {path_params: {teamId: route.team_id, id: route.id}}
      joins: *teams_joins
      mapping: {items_path: data}
    sections:
      - id: details
        title: Details
        fields:
          - {field: id, label: ID}
          - {field: title, label: Title}
          - {field: owner.name, label: Owner}
    actions: *teams_actions

forms:
  - id: tasks.update_form
    title: Edit task
    capabilities: ['api:edit:teams']
    submit_command: tasks.update
    load_source:
      operation_id: GET /v1/teams/{teamId}/tasks/{id}
      input: {path_params: {teamId: route.team_id, id: route.id}}
      mapping: {items_path: data}
    sections:
      - id: main
        title: Details
        fields:
          - {field: title, label: Title}
          - {field: owner_id, label: Owner, type: reference, lookup: {lookup_id: users}}

commands:
  - id: tasks.update
    capabilities: ['api:edit:teams']
    operation: {operation_id: 'PATCH /v1/teams/{teamId}/tasks/{id}'}
    input:
      path_params: {teamId: route.team_id, id: route.id}
      field_projection: {data.title: input.title, data.owner_id: input.owner_id}

  - id: tasks.delete
    capabilities: ['api:edit:teams']
    operation: {operation_id: 'DELETE /v1/teams/{teamId}/tasks/{id}'}
    input: {path_params: {teamId: route.team_id, id: route.id}}
--- # definitions/api/api.yaml
domain: api
version: '1'

navigation:
  label: Children, envelopes and foreign keys
  children:
    - {label: Users, route: /users, page_id: users.list}
    - {label: Teams, route: /teams, page_id: teams.list}
--- # definitions/api/users.test.yaml
scenarios:
  - name: A viewer sees users
    as: viewer
    steps:
      - request: GET /ui/pages/users.list/data
        backend: [{operation: GET /v1/users, returns: [{name: Name 1}]}]
        expect: {contains: {items: [{name: Name 1}]}}
--- # definitions/api/teams.test.yaml
scenarios:
  - name: A viewer sees teams
    as: viewer
    steps:
      - request: GET /ui/pages/teams.list/data
        backend: [{operation: POST /v1/teams/filter, returns: [{name: Name 1}]}]
        expect: {contains: {items: [{name: Name 1}]}}

  - name: A viewer sees teams count
    as: viewer
    steps:
      - request: GET /ui/pages/teams.list/blocks/count/data
        backend: [{operation: POST /v1/teams/count, returns: 24}]
        expect: {contains: {value: 24}}

  - name: A viewer sees tasks and cannot make changes
    as: viewer
    steps:
      - request: GET /ui/pages/teams.detail/blocks/tasks/data?team_id=1001
        backend: [{operation: 'GET /v1/teams/{teamId}/tasks', returns: {data: [{title: Title 1}]}}]
        expect: {contains: {items: [{title: Title 1}]}}
      - request: POST /ui/commands/tasks.update
        body: {input: {}}
        expect: {status: 403}

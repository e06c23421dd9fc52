# Every type of column, filter, field and layout, in front of a backend that answers anything.
domain: gallery
version: "1"
navigation:
  label: Gallery
  group: Examples
  children:
    - {label: Things, route: /things, page_id: things}
    - {label: Overview, route: /overview, page_id: overview, icon: no_such_icon}
    - {label: New thing, route: /things/new, page_id: things.new, icon: add}
x-sizes: &sizes {static: [{value: s, label: Small}, {value: m, label: Medium}, {value: 3, label: Large}]}
pages:
  - id: things
    title: Things
    route: /things
    layout: table
    table:
      data_source: {operation_id: list}
      columns:
        - {field: name, label: Name, sortable: true, link: {route: "/things/{id}"}}
        - {field: id, label: Number}
        - {field: price, label: Price, type: currency, format: EUR, sortable: true}
        - {field: day, label: Day, type: date}
        - {field: size, label: Size, type: status, status_map: {s: success, m: warning}}
        - {field: site, label: Site, type: link, visible: desktop}
        - {field: picture, label: Picture, type: image, visible: desktop}
        - {field: done, label: Done, type: progress}
        - {field: live, label: Live, type: boolean}
      filters:
        - {field: size, label: Size, type: multi_select, options: *sizes}
        - {field: price, label: Price, type: number_range}
        - {field: live, label: Live, type: boolean, default: true}
      row_actions:
        - id: retire
          label: Retire
          type: confirm
          command_id: things.save
          params: {thing: "{id}", note: "No. {id}"}
          confirmation: {title: "Retire {name}?", message: It goes., confirm: Retire it}
          conditions: [{field: price, operator: gte, value: 100, effect: disable}]
      bulk_actions:
        - {id: archive, label: Archive, icon: archive, type: command, command_id: things.save}
      page_size: 2
  - id: things.one
    title: "{name}"
    route: /things/{id}
    layout: detail
    breadcrumb: [{label: Things, route: /things}, {label: "{name}"}]
    data_source: {operation_id: get}
    sections:
      - {id: a, title: Summary, layout: tabs, columns: 2, fields: [{field: id, label: Number}, {field: site, label: Site, type: link}]}
      - {id: b, title: Notes, layout: tabs, fields: [{field: name, label: Text, type: rich_text}]}
      - {id: c, title: More, layout: accordion, collapsed: true, fields: [{field: day, label: Day, type: date}]}
  - id: overview
    title: Overview
    route: /overview
    layout: dashboard
    refresh_interval: 1s
    data_source: {operation_id: get, input: {path_params: {id: "'totals'"}}}
    sections:
      - {id: a, title: Sales, columns: 2, fields: [{field: price, label: Revenue, type: currency, format: EUR}, {field: count, label: Things, type: number}]}
      - {id: b, title: Work, columns: 2, fields: [{field: done, label: Done, type: progress}, {field: day, label: Due, type: date}]}
forms:
  - id: things.new
    title: New thing
    submit_command: things.save
    success_message: Thing saved
    sections:
      - id: main
        title: Thing
        columns: 2
        fields:
          - {field: name, label: Name, validation: {min_length: 3}, help_text: As printed on the box.}
          - {field: owner, label: Owner, type: reference, lookup: {operation_id: list, label_field: name, value_field: id}}
          - {field: count, label: Count, type: number}
          - {field: price, label: Price, type: currency, format: EUR}
          - {field: day, label: Day, type: date}
          - {field: at, label: Time, type: datetime}
          - {field: size, label: Size, type: select, lookup: *sizes}
          - {field: box.weight, label: Weight, type: number, depends_on: {field: size, value: 3}}
          - {field: box.freight, label: Freight, depends_on: {field: box.weight, value: 50}}
          - {field: fits, label: Fits, type: multi_select, lookup: *sizes}
          - {field: live, label: Live, type: boolean}
          - {field: notes, label: Notes, type: textarea}
      - id: media
        title: Media
        columns: 2
        collapsible: true
        fields:
          - {field: site, label: Site, type: link}
          - {field: picture, label: Picture, type: image}
          - {field: done, label: Done, type: progress}
          - {field: file, label: File, type: file}
          - {field: story, label: Story, type: rich_text}
          - {field: code, label: Code, read_only: true}
          - {field: source, label: Source, type: hidden}
commands:
  - {id: things.save, operation: {operation_id: save}, idempotency: {ttl: 1h}}

forms:
- name: copy
  needs: ['shop:use']
  record:
    call: {binding: 'shop GET /things/{thingId}', reads: true}
    paths:
      id: [id]
      city: [maker, city]
      name: [name]
    id_slot: path thingId
    route_names: [id]
  sections:
  - name: main
    fields:
    - name: name
      path: [name]
    - name: city
      path: [city]
      to_edit: ['shop:makers']
  actions:
  - name: submit
    target: [command, create]
commands:
- name: create
  needs: ['shop:use']
  call:
    binding: shop POST /things
    body:
      name: input.name
      maker: {city: input.city}
      note: context.subject_id
      cost: '0'
  output:
    fields:
      id: [id]
    errors: {'409': It exists already.}

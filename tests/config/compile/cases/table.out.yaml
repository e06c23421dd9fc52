pages:
- name: things
  needs: ['shop:use']
  table:
    call: {binding: shop GET /things, reads: true}
    items: [items]
    paths:
      tags: [tags]
      cost: [cost]
      id: [id]
      maker: [maker, name]
      name: [name]
    paging:
      method: offset
      position: query offset
      size: query limit
      largest: 100
      first_page: 1
      next: the usual places
      total:
        paths:
        - [total]
        declared: true
      sorting:
        slot: query sort
        templates: ['{field}', '{field}']
        direction: query dir
        directions: [ASC, DESC]
      search: query q
    to_search: ['shop:costs']
    columns:
    - name: name
      sortable: true
      fields: [id]
    - {name: maker}
    - name: cost
      needs: ['shop:costs']
    filters:
    - name: tags
      criteria:
      - name: tags
        operator: in
        slot: query tags
        wanted:
          types: [array]
    - name: cost
      criteria:
      - name: cost_from
        operator: gte
        slot: query cost_from
        wanted:
          types: [number]
          empty: _Absent.ABSENT
      - name: cost_to
        operator: lte
        slot: query cost_to
        wanted:
          types: [number]
          empty: _Absent.ABSENT
- name: all
  needs: ['shop:use']
  table:
    call: {binding: shop GET /all, reads: true}
    paths:
      madeAt: [madeAt]
      id: [id]
    paging: {method: link, reads_all: true, next: the usual places, total: the usual places}
    columns:
    - {name: madeAt, sortable: true}
    filters:
    - name: madeAt
      criteria:
      - {name: madeAt_from, operator: gte}
      - {name: madeAt_to, operator: lte}

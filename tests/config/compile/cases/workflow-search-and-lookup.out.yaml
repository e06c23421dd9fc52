workflows:
- name: retire
  needs: ['shop:use']
  steps:
    review:
      name: review
      needs: ['shop:retire']
      transitions:
      - {event: approved}
      at: {file: definitions/shop.yaml, line: 9, column: 14, length: 6}
    delete:
      name: delete
      automatic: true
      call:
        binding: shop DELETE /things/{thingId}
        path: {thingId: workflow.thing}
      transitions:
      - {event: completed}
      at: {file: definitions/shop.yaml, line: 10, column: 13, length: 6}
    done:
      name: done
      at: {file: definitions/shop.yaml, line: 15, column: 14, length: 4}
searches:
- name: things
  call: {binding: shop POST /rpc/Find, reads: true}
  paths:
    id: [id]
    title: [name]
  unshown: [score]
  is_loose: true
  needs: ['shop:use']
  term: body q
  domain: shop
  domain_label: shop
lookups:
- id: names
  data:
    call: {binding: shop GET /things, reads: true}
    items: [items]
    paths:
      value: [id]
      label: [name]
    paging: {method: offset, reads_all: true, position: query offset, next: the usual places, total: the
        usual places}
    essential: [value]
    is_flat: true
  term: query q

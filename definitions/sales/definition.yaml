# Bound to a capability, so only workspaces with the CRM extension have this domain.
domain: sales
version: 1.0.0

navigation:
  label: Sales
  icon: trending_up
  order: 4
  children:
    - {label: Won Deals, icon: emoji_events, route: /sales/won, page_id: sales.won}

pages:
  - id: sales.won
    title: Won Deals
    route: /sales/won
    layout: table
    capabilities: [crm.deal.read]
    table:
      data_source:
        capability: crm.deal.search
        input:
          body_template: {stage: "'won'"}
      columns:
        - {field: title, label: Deal, sortable: true, link: {route: "/x/crm/deals/{id}"}}
        - {field: company, label: Company, sortable: true}
        - {field: amount, label: Amount, type: number, sortable: true}
      default_sort: amount
      sort_dir: desc

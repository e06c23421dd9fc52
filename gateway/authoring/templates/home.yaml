# yaml-language-server: $schema=../.schemas/domain.json
domain: home
version: 1.0.0

navigation:
  label: Home
  icon: home
  children:
    - {label: Welcome, route: /, page_id: home.welcome}

pages:
  - id: home.welcome
    title: Welcome
    route: /
    layout: custom
    capabilities: [home:view]

# yaml-language-server: $schema=../.schemas/policy.json
roles:
  member: [home:view]

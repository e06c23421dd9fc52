# yaml-language-server: $schema=../.schemas/scenario.json
scenarios:
  - name: Only members see the welcome page
    as: member
    steps:
      - request: GET /ui/pages/home.welcome
        expect:
          contains: {title: Welcome}
      - request: GET /ui/pages/home.welcome
        as: {roles: []}
        expect: {status: 403}

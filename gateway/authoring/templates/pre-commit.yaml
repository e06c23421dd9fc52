repos:
  - repo: https://github.com/$REPOSITORY
    rev: $REF
    hooks:
      - id: gateway-validate

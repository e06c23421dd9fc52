- id: gateway-validate
  name: gateway validate
  description: Checks that the configuration would load. Name its directory under `args`.
  entry: gateway validate
  language: python
  pass_filenames: false
  # A deleted file breaks references too, and no pattern of changed files would notice it.
  always_run: true

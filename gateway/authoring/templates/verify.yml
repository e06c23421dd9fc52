name: Verify

# Runs the definitions against the live services, by reads alone, and fails where they have drifted.
on:
  schedule:
    - cron: "17 5 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  verify:
    # It must be a runner that reaches the services.
    runs-on: ubuntu-latest
    # Give it the variables that openapi-specs/services.yaml names:
    # env:
    #   SHOP_URL: ${{ vars.SHOP_URL }}
    #   SHOP_AUTHORIZATION: ${{ secrets.SHOP_AUTHORIZATION }}
    steps:
      - uses: actions/checkout@v5
      - uses: $REPOSITORY@$REF
        with:
          verify: "true"

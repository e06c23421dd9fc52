name: Check gateway definitions
description: Validates a configuration, runs its scenarios, and posts the plan on the pull request.

inputs:
  directory:
    description: The configuration directory, relative to the repository's root.
    default: .
  strict:
    description: Whether warnings fail the check.
    default: "false"
  fail-on-breaking:
    description: Whether a change that would break a running frontend fails the check.
    default: "false"
  verify:
    description: Whether to run the configuration against its live services, in place of the other checks.
    default: "false"
  token:
    description: A token that may write pull request comments. Empty posts none.
    default: ${{ github.token }}

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v6
      with:
        python-version: "3.11"
        update-environment: false

    - name: Install the gateway
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      run: |
        "$PYTHON" -m venv "$RUNNER_TEMP/gateway"
        "$RUNNER_TEMP/gateway/bin/pip" install --quiet \
          --constraint "$GITHUB_ACTION_PATH/constraints.txt" "$GITHUB_ACTION_PATH"
        echo "$RUNNER_TEMP/gateway/bin" >> "$GITHUB_PATH"

    - name: Verify
      if: inputs.verify == 'true'
      shell: bash
      env:
        DIRECTORY: ${{ inputs.directory }}
      run: gateway verify "$DIRECTORY" --format github

    - name: Validate, plan and test
      if: inputs.verify != 'true'
      shell: bash
      env:
        DIRECTORY: ${{ inputs.directory }}
        STRICT: ${{ inputs.strict }}
        FAIL_ON_BREAKING: ${{ inputs.fail-on-breaking }}
        GH_TOKEN: ${{ inputs.token }}
        BASE: ${{ github.event.pull_request.base.sha }}
        PULL_REQUEST: ${{ github.event.pull_request.number }}
      run: bash "$GITHUB_ACTION_PATH/scripts/review.sh"

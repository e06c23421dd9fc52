# Validates a configuration, runs its scenarios, and posts the plan on the merge request.
spec:
  inputs:
    package:
      description: What pip installs as the gateway, such as git+https://<host>/acme/gateway.git@v1.
    directory:
      description: The configuration directory, relative to the repository's root.
      default: .
    strict:
      description: Whether warnings fail the job.
      type: boolean
      default: false
    fail-on-breaking:
      description: Whether a change that would break a running frontend fails the job.
      type: boolean
      default: false
    stage:
      default: test
---
gateway $[[ inputs.directory ]]:
  stage: $[[ inputs.stage ]]
  image: python:3.11
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  variables:
    DIRECTORY: $[[ inputs.directory ]]
  before_script:
    - pip install --quiet "$[[ inputs.package ]]"
  script:
    - |
      flags=()
      if $[[ inputs.strict ]]; then flags+=(--strict); fi
      gateway validate "$DIRECTORY" --format gitlab "${flags[@]}" > gateway-quality.json
    - |
      status=0 base=${CI_MERGE_REQUEST_TARGET_BRANCH_SHA:-$CI_MERGE_REQUEST_DIFF_BASE_SHA}
      if [[ -n $base ]]; then
        git cat-file -e "$base^{commit}" 2>/dev/null || git fetch --quiet --depth=1 origin "$base"
        flags=()
        if $[[ inputs.fail-on-breaking ]]; then flags+=(--fail-on-breaking); fi
        echo "<!-- gateway plan: $DIRECTORY -->" > gateway-plan.md
        gateway plan "$base" HEAD --path "$DIRECTORY" --format markdown "${flags[@]}" >> gateway-plan.md || status=$?
        cat gateway-plan.md
      fi
    # A job's own token cannot write notes. An earlier run's note is updated, so there is one plan.
    - |
      if [[ -n $base && -n $PLAN_TOKEN ]]; then python - <<'END' || echo "The plan could not be posted."
      import os, pathlib, httpx
      plan = pathlib.Path("gateway-plan.md").read_text()
      api = httpx.Client(base_url=os.environ["CI_API_V4_URL"], headers={"private-token": os.environ["PLAN_TOKEN"]})
      notes = "/projects/{CI_MERGE_REQUEST_PROJECT_ID}/merge_requests/{CI_MERGE_REQUEST_IID}/notes".format_map(os.environ)
      me, earlier, page = api.get("/user").raise_for_status().json()["id"], [], "1"
      while page and not earlier:
          answer = api.get(notes, params={"page": page, "per_page": 100}).raise_for_status()
          earlier = [n["id"] for n in answer.json() if n["author"]["id"] == me and n["body"].startswith(plan.splitlines()[0])]
          page = answer.headers.get("x-next-page")
      method, url = ("PUT", f"{notes}/{earlier[0]}") if earlier else ("POST", notes)
      api.request(method, url, json={"body": plan}).raise_for_status()
      END
      fi
    - gateway test "$DIRECTORY" --junit gateway-scenarios.xml || status=$?
    - exit "$status"
  artifacts:
    when: always
    reports:
      codequality: gateway-quality.json
      junit: gateway-scenarios.xml

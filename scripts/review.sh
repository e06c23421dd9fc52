#!/usr/bin/env bash
# The body of the GitHub action. action.yml sets its variables.
set -euo pipefail

flags=()
[[ $STRICT != true ]] || flags+=(--strict)
gateway validate "$DIRECTORY" --format github "${flags[@]}"

# Without these, gh would send the token to github.com. It reads the second for a company's own server.
GH_HOST=${GITHUB_SERVER_URL:-https://github.com}
GH_HOST=${GH_HOST#*://}
export GH_HOST=${GH_HOST%%/*} GH_ENTERPRISE_TOKEN=$GH_TOKEN

# Updates the comment of an earlier run, so that a pull request holds one plan. Never a person's
# comment, since they could rewrite it. A job's own token is a bot's, and has no user to ask for.
post() {
  local comments="repos/$GITHUB_REPOSITORY/issues" me earlier
  me=$(gh api user --jq .login 2>/dev/null) || me=
  earlier=$(MARKER=$2 ME=$me gh api --paginate "$comments/$PULL_REQUEST/comments" --jq '
    .[] | select(.user.type == "Bot" or .user.login == env.ME)
    | select(.body | startswith(env.MARKER)) | .id' | tail -n 1) || return
  if [[ -n $earlier ]]; then
    gh api --silent --method PATCH "$comments/comments/$earlier" --field "body=@$1"
  else
    gh api --silent "$comments/$PULL_REQUEST/comments" --field "body=@$1"
  fi
}

status=0
if [[ -n $BASE ]]; then
  git cat-file -e "$BASE^{commit}" 2>/dev/null || git fetch --quiet --depth=1 origin "$BASE"
  flags=()
  [[ $FAIL_ON_BREAKING != true ]] || flags+=(--fail-on-breaking)
  marker="<!-- gateway plan: $DIRECTORY -->"
  plan="$RUNNER_TEMP/gateway-plan.md"
  echo "$marker" > "$plan"
  gateway plan "$BASE" HEAD --path "$DIRECTORY" --format markdown "${flags[@]}" >> "$plan" || status=$?
  cat "$plan" >> "$GITHUB_STEP_SUMMARY"
  # A pull request from a fork gets a token that cannot write.
  [[ -z $GH_TOKEN ]] || post "$plan" "$marker" ||
    echo "::notice::The plan could not be posted. It is in the job's summary."
fi

gateway test "$DIRECTORY" || status=$?
exit "$status"

"""What a definitions repository gets: `init`, editor schemas, annotations and the action."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest
import yaml

from gateway.demo.server import Reply
from tests.support.files import ROOT, replace_in, shop, write
from tests.support.git import Repo
from tests.support.process import environment, run_cli

BIN = Path(sys.executable).parent
BROKEN = {f"ui,1/{path}": text for path, text in shop('"a\\n::stop 100%": 1').items()}


@pytest.fixture
def repo(tmp_path):
    repo = Repo(tmp_path / "repo")
    assert run_cli("init", repo.path, "--action", "acme/gateway@v1").returncode == 0
    return repo


def test_annotations_name_files_from_the_repositorys_root_and_escape_text(tmp_path):
    Repo(write(tmp_path, BROKEN))

    github = run_cli("validate", "--format", "github", cwd=tmp_path / "ui,1")
    sarif = run_cli("validate", "ui,1", "--format", "sarif", cwd=tmp_path)

    annotation, _summary = github.stdout.splitlines()
    assert annotation.startswith(
        "::error file=ui%2C1/definitions/shop.yaml,line=3,col=1,endColumn=17,title=unknown-key::"
        'unknown key "a%0A::stop 100%25"%0A'
    )
    [result] = json.loads(sarif.stdout)["runs"][0]["results"]
    assert (result["ruleId"], result["level"], sarif.returncode) == ("unknown-key", "error", 1)
    assert result["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "ui%2C1/definitions/shop.yaml"},
        "region": {"startLine": 3, "startColumn": 1, "endColumn": 17},
    }


def test_sarif_message_doubles_its_braces(tmp_path):
    write(tmp_path, shop("'{0}': 1"))

    sarif = run_cli("validate", tmp_path, "--format", "sarif")

    [result] = json.loads(sarif.stdout)["runs"][0]["results"]
    assert result["message"]["text"].startswith('unknown key "{{0}}"')


def test_spec_that_openapi_core_refuses_is_a_warning(tmp_path):
    write(tmp_path, shop("", spec="openapi: 3.0.3\npaths: {}"))

    result = run_cli("validate", tmp_path)

    assert (result.returncode, "warning[nonconforming-spec]" in result.stdout) == (0, True)


def test_default_that_breaks_its_schema_is_named_in_a_spec_of_one_line(tmp_path):
    paid = {"anyOf": [{"type": "string"}, {"type": "null"}], "default": 0}
    schemas = {"Order": {"properties": {"count": {"type": "integer", "default": 0}, "paid": paid}}}
    spec = {"openapi": "3.1.0", "info": {"title": "S", "version": "1"}, "paths": {}}
    write(tmp_path, shop("", spec=json.dumps(spec | {"components": {"schemas": schemas}})))

    assert (
        "components.schemas.Order.properties.paid.default" in run_cli("validate", tmp_path).stdout
    )


def test_schemas_accept_the_example_and_refuse_a_misspelt_key(repo):
    schemas = {
        p.stem: jsonschema_rs.validator_for(json.loads(p.read_text()))
        for p in (repo.path / ".schemas").iterdir()
    }
    files = {
        "domain": "definitions/*/definition.yaml",
        "scenario": "definitions/*/*.test.yaml",
        "policy": "policies/*",
    }

    for name, pattern in files.items():
        documents = [yaml.safe_load(path.read_text()) for path in ROOT.glob(pattern)]
        assert documents
        for document in json.loads(json.dumps(documents, default=str)):
            schemas[name].validate(document)
    assert not schemas["domain"].is_valid({"domain": "a", "version": "1", "pagse": []})
    assert json.loads(run_cli("schema").stdout)["$defs"]["PageDef"]["properties"]["title"][
        "description"
    ]


def test_init_is_valid_and_never_overwrites(repo):
    assert run_cli("validate", "--strict", repo.path).returncode == 0
    assert run_cli("init", repo.path).returncode == 1


def test_workflows_and_their_use_of_the_action_pass_actionlint(repo):
    # A local action is one whose inputs and metadata actionlint can check.
    shutil.copy(ROOT / "action.yml", repo.path)
    shutil.copy(ROOT / ".github/workflows/ci.yml", repo.path / ".github/workflows")
    ours = (repo.path / ".github/workflows/gateway.yml").read_text()
    write(repo.path, {".github/workflows/local.yml": ours.replace("acme/gateway@v1", "./")})
    nightly = (repo.path / ".github/workflows/verify.yml").read_text()
    assert "schedule:" in nightly
    write(repo.path, {".github/workflows/nightly.yml": nightly.replace("acme/gateway@v1", "./")})

    result = subprocess.run([BIN / "actionlint"], cwd=repo.path, capture_output=True, text=True)

    assert result.returncode == 0, result.stdout + result.stderr


def test_actions_script_validates_posts_the_plan_and_tests(repo, tmp_path):
    base = repo.commit({})
    replace_in(repo.path / "definitions/home.yaml", "    route: /\n", "    route: /welcome\n")
    repo.commit({"policies/more.yaml": "roles: {guest: [home:view]}"})
    note = 'echo "$GH_HOST $GH_ENTERPRISE_TOKEN $*"'
    gh = write(tmp_path, {"bin/gh": f"#!/bin/sh\n{note} >> {tmp_path}/calls"}) / "bin/gh"
    gh.chmod(0o755)
    variables = {
        "DIRECTORY": ".",
        "STRICT": "true",
        "FAIL_ON_BREAKING": "true",
        "GH_TOKEN": "t",
        "BASE": base,
        "PULL_REQUEST": 7,
    }
    variables |= {
        "GITHUB_REPOSITORY": "acme/ui",
        "GITHUB_SERVER_URL": "https://git.corp.example",
        "RUNNER_TEMP": tmp_path,
        "GITHUB_STEP_SUMMARY": tmp_path / "summary",
    }
    variables["PATH"] = os.pathsep.join([str(gh.parent), str(BIN), os.environ["PATH"]])

    result = subprocess.run(
        ["bash", ROOT / "scripts/review.sh"],
        cwd=repo.path,
        env=environment(**variables),
        capture_output=True,
        text=True,
    )

    assert (result.returncode, result.stdout.splitlines()[-1]) == (1, "1 passed, 0 failed")
    assert "- `guest` gains page `home.welcome`" in (tmp_path / "summary").read_text()
    assert (
        f"git.corp.example t api --silent repos/acme/ui/issues/7/comments --field body=@{tmp_path}/gateway-plan.md"
        in (tmp_path / "calls").read_text()
    )


def test_gitlab_job_fits_its_schema_reports_quality_and_keeps_one_note(repo, tmp_path, backend):
    header, text = (ROOT / "deploy/gitlab-ci.yml").read_text().split("\n---\n")
    inputs = {k: v.get("default") for k, v in yaml.safe_load(header)["spec"]["inputs"].items()}
    for name, value in (inputs | {"package": "gateway", "fail-on-breaking": True}).items():
        text = text.replace(f"$[[ inputs.{name} ]]", str(value).lower())
    check = [BIN / "check-jsonschema", "--builtin-schema", "vendor.gitlab-ci"]
    subprocess.run([*check, write(tmp_path, {"ci.yml": text}) / "ci.yml"], check=True)
    [job] = yaml.safe_load(text).values()
    base = repo.commit({})
    replace_in(repo.path / "definitions/home.yaml", "    route: /\n", "    route: /welcome\n")
    repo.commit({"manifests/stray.yaml": "{}"})
    marker = "<!-- gateway plan: . -->"
    pages = {
        "1": [{"id": 1, "author": {"id": 9}, "body": marker}],
        "2": [{"id": 2, "author": {"id": 5}, "body": marker}],
    }
    backend.answer = lambda r: Reply(
        pages.get(r.param("page"), {"id": 5}),
        headers={"X-Next-Page": "2" * (r.param("page") == "1")},
    )
    variables = job["variables"] | {
        "CI_MERGE_REQUEST_DIFF_BASE_SHA": base,
        "CI_MERGE_REQUEST_PROJECT_ID": 3,
        "CI_MERGE_REQUEST_IID": 7,
        "CI_API_V4_URL": f"{backend.url}/api/v4",
        "PLAN_TOKEN": "t",
        "PATH": os.pathsep.join([str(BIN), os.environ["PATH"]]),
    }

    result = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", "\n".join(job["script"])],
        cwd=repo.path,
        env=environment(**variables),
        capture_output=True,
        text=True,
    )

    assert (result.returncode, result.stdout.splitlines()[-1]) == (1, "1 passed, 0 failed")
    note = backend.last
    assert (note.method, note.path) == ("PUT", "/api/v4/projects/3/merge_requests/7/notes/2")
    assert (note.headers["private-token"], "Breaks running frontends" in note.json["body"]) == (
        "t",
        True,
    )
    [issue] = json.loads((repo.path / job["artifacts"]["reports"]["codequality"]).read_text())
    assert (issue["check_name"], issue["severity"]) == ("ignored-file", "minor")
    assert issue["location"] == {"path": "manifests/stray.yaml", "lines": {"begin": 1}}
    assert (repo.path / job["artifacts"]["reports"]["junit"]).exists()


def test_schemas_for_one_configuration_offer_its_names_and_still_take_others(tmp_path):
    run = run_cli("schema", "--config", ROOT, "--out", tmp_path)

    schema = json.loads((tmp_path / "domain.json").read_text())
    offered = {
        key: json.dumps(schema["$defs"][title]["properties"][key])
        for title, key in [("DataSourceDef", "operation_id"), ("PageDef", "capabilities"), ("ActionDef", "form_id")]
    }  # fmt: skip
    assert run.returncode == 0
    assert '"listOrders"' in offered["operation_id"]
    assert '"orders:list:view"' in offered["capabilities"]
    assert '"orders.edit_form"' in offered["form_id"]
    assert '"orders:list:view"' in (tmp_path / "policy.json").read_text()
    page = {"id": "p", "title": "P", "route": "/", "layout": "custom", "capabilities": ["new:one"]}
    assert jsonschema_rs.is_valid(schema, {"domain": "d", "version": "1", "pages": [page]})

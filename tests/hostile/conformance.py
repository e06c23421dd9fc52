"""Schemathesis against the gateway's own OpenAPI document. `make conformance` runs it."""

import json
import os
import subprocess

from tests.support.everything import everything
from tests.support.files import ROOT
from tests.support.process import body, token

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_no_server_error_and_no_answer_outside_the_document(serve, tmp_path, backend):
    workspace, parameters = everything(serve, tmp_path, backend)
    gateway = workspace.gateway
    document = body(gateway.anonymous.get("/openapi.json"))
    # Made-up ids alone would stop at 404, so the ones that exist are offered too.
    for path, item in document["paths"].items():
        for parameter in (
            p for operation in item.values() for p in operation.get("parameters", ())
        ):
            if parameter["in"] == "path" and parameter["schema"].get("type") == "string":
                parameter["schema"] = {"enum": [parameters(path)[parameter["name"]]]}
    (tmp_path / "known.json").write_text(json.dumps(document))
    command = [
        *(ROOT / ".venv/schemathesis/bin/schemathesis", "run", "--url", gateway.url),
        *("--header", f"Authorization: Bearer {token('admin', tenant='acme', admin=True)}"),
        *("--checks", CHECKS, "--seed", os.environ.get("SEED", "1"), "--max-examples", "40"),
        *("--phases", "coverage,fuzzing", "--warnings", "off", "--suppress-health-check", "all"),
        *("--exclude-path", "/ui/changes"),  # which does not end
    ]
    taking_away = "DELETE|/disable|/cancel"
    runs = [
        ["known.json", "--exclude-name-regex", taking_away],
        [f"{gateway.url}/openapi.json"],
        ["known.json", "--include-name-regex", taking_away],
    ]

    statuses = [subprocess.run([*command, *run], cwd=tmp_path).returncode for run in runs]

    assert statuses == [0, 0, 0]
    assert gateway.logged("request failed") == []

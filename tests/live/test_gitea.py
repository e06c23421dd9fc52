"""Gitea's PATCH of an organisation empties whatever it is not sent. `make live` runs this."""

import os

import pytest
from playwright.sync_api import expect

from tests.live.untuned import Gitea
from tests.support.process import token

pytestmark = pytest.mark.skipif("LIVE_DIR" not in os.environ, reason="`make live` installs Gitea")

AUTH = "auth: {type: basic, username: boss, password: test-password}"
ORG = {
    "full_name": "Acme",
    "description": "Anvils",
    "location": "Oslo",
    "website": "http://127.0.0.1/",
}
DOMAIN = """
forms:
  - id: org
    title: Edit organisation
    route: /orgs/{id}/edit
    load_source: {operation_id: orgGet}
    submit_command: save
    sections:
      - id: s
        title: S
        fields: [{field: full_name, label: Name}, {field: description, label: About}, {field: location, label: Location}, {field: website, label: Website}]
commands:
  - {id: save, operation: {operation_id: orgEdit}, input: {path_params: {org: route.id}}}
"""


def test_values_that_its_patch_has_emptied_are_shown_and_put_back(start, stage, tab):
    gitea = start(Gitea)
    gitea.call("PATCH", "/orgs/acme", ORG)
    stage.load(DOMAIN, spec=gitea.http.get(gitea.spec_path).text, url=gitea.url, service=AUTH)
    ada = tab(stage).open("/orgs/acme/edit", token("user"))

    ada.field("Location").fill("Bergen")
    ada.press("Save")
    expect(ada.dialog).to_contain_text("About was Anvils, and is now empty")
    assert gitea.record("/orgs/acme")["description"] == ""
    ada.press("Put back")

    ada.shows("Saved")
    expect(ada.dialog).to_have_count(0)
    assert (ORG | {"location": "Bergen"}).items() <= gitea.record("/orgs/acme").items()

"""What whoever pushes is told."""

from base64 import b64encode

import pytest
from standardwebhooks import Webhook

from gateway.core.errors import SetupError
from gateway.demo.server import Reply
from gateway.settings import Settings
from gateway.sync.git_hosts import GitHost
from tests.support.backends import Stub
from tests.support.files import shop
from tests.support.git import Repo
from tests.support.waiting import until

SIGNING = "whsec_" + b64encode(b"k" * 32).decode()
BROKEN = {"ui/definitions/shop.yaml": f"domain: shop\nversion: '1'\n🐛{'x' * 200}: 1"}
#: Each host's path, credential, states, and the member that names a status.
HOSTS = {
    "github": ("/repos/acme/ui", ("authorization", "Bearer t0ken"), {"success", "failure"}, "context"),
    "gitlab": ("/projects/acme%2Fui", ("private-token", "t0ken"), {"success", "failed"}, "name"),
    "gitea": ("/repos/acme/ui", ("authorization", "token t0ken"), {"success", "failure"}, "context"),
}  # fmt: skip


class Host(Stub):
    """It refuses what the real one would."""

    def __init__(self, kind):
        super().__init__(self._take)
        self.kind, self.statuses = kind, []

    def _take(self, request):
        path, (header, credential), states, name = HOSTS[self.kind]
        folder, _, revision = request.path.rpartition("/")
        status, text = request.json, request.json["description"]
        if request.headers.get(header) != credential or folder != f"{path}/statuses":
            return Reply({}, 404)
        if status["state"] not in states or len(text) > 140 or max(text) > "\uffff":
            return Reply({}, 422)
        self.statuses.append((revision, status[name], status["state"] == "success", text))
        return Reply({}, 201)

    @property
    def variables(self):
        names = {"HOST": self.kind, "API_URL": self.url, "REPOSITORY": "acme/ui", "PATH": "ui"}
        names |= {"STATUS_TOKEN": "t0ken", "STATUS_NAME": "staging", "POLL": "100ms"}
        return {f"GATEWAY_GIT_{name}": value for name, value in names.items()}


def files(label, **parts):
    return {f"ui/{path}": text for path, text in shop(f"# {label}", **parts).items()}


@pytest.mark.parametrize(
    ("url", "chosen", "expected"),
    [
        ("git@github.com:acme/ui.git", {}, "https://api.github.com/repos/acme/ui"),
        ("acme@acme.ghe.com:acme/ui.git", {}, "https://api.acme.ghe.com/repos/acme/ui"),
        ("https://x:y@github.com/acme/ui/", {}, "https://api.github.com/repos/acme/ui"),
        ("ssh://git@git.corp:2222/acme/ui.git", {"git_host": "github"}, "https://git.corp/api/v3/repos/acme/ui"),
        ("git@gitlab.com:acme/web/ui.git", {}, "https://gitlab.com/api/v4/projects/acme%2Fweb%2Fui"),
        ("https://corp/lab/acme/ui", {"git_host": "gitlab", "git_api_url": "https://corp/lab/api/v4"}, "https://corp/lab/api/v4/projects/acme%2Fui"),
        ("http://corp:3000/tea/acme/ui.git", {"git_host": "gitea"}, "http://corp:3000/tea/api/v1/repos/acme/ui"),
    ],
)  # fmt: skip
def test_api_follows_from_the_repositorys_url(url, chosen, expected):
    assert (
        GitHost.of(Settings(git_url=url, git_status_token="t", **chosen)).repository_url == expected
    )


@pytest.mark.parametrize(
    ("url", "host", "words"),
    [("git@git.corp:a/b", None, "GATEWAY_GIT_HOST"), ("/srv/ui", "gitea", "GATEWAY_GIT_API_URL")],
)
def test_host_that_cannot_be_told_is_refused(url, host, words):
    with pytest.raises(SetupError, match=words):
        GitHost.of(Settings(git_url=url, git_status_token="t", git_host=host))


@pytest.mark.parametrize("kind", HOSTS)
def test_each_commit_is_reported_once_for_all_replicas(serve, tmp_path, backend, kind):
    repo = Repo(tmp_path / "repo")
    good = repo.commit(files("one"))
    with Host(kind) as host:
        variables = {"GATEWAY_GIT_NOTIFY_URL": backend.url, "GATEWAY_GIT_NOTIFY_SECRET": SIGNING}
        replicas = [serve("--git", repo.path, **host.variables, **variables) for _ in range(2)]
        bad = repo.commit(BROKEN, "Break it")
        until(lambda: all(each.status()["attempted"]["revision"] == bad for each in replicas))
        mended = repo.commit(files("two"))
        until(lambda: all(each.revision == mended for each in replicas))
        until(lambda: len(host.statuses) >= 3 <= len(backend.requests))
        until(lambda: not replicas[0].database.query("SELECT FROM pgqueuer"))

    refusal = f'Refused: ui/definitions/shop.yaml:3: unknown key " {"x" * 200}'[:139] + "…"
    assert host.statuses == [
        (good, "staging", True, "Served"),
        (bad, "staging", False, refusal),
        (mended, "staging", True, "Served"),
    ]
    branch = repo.git("branch", "--show-current") if kind == "gitlab" else None
    assert {each.json.get("ref") for each in host.requests} == {branch}
    calls = [Webhook(SIGNING).verify(each.content, each.headers) for each in backend.requests]
    assert [call["type"] for call in calls] == ["commit.served", "commit.refused", "commit.served"]
    told = calls[1]["data"]
    assert (told["revision"], told["subject"], told["diagnostic"]["line"]) == (bad, "Break it", 3)


def test_host_that_is_down_delays_no_reload_and_is_told_later(serve, tmp_path):
    repo, secret = Repo(tmp_path / "repo"), tmp_path / "secret"
    first = repo.commit(files("one"))
    with Host("github") as host:
        host.hold(Reply({}, 503))
        variables = host.variables | {"KEY_FILE": secret, "GATEWAY_CONFIG_POLL": "100ms"}
        gateway = serve("--git", repo.path, **variables)
        second = repo.commit(files("two", service='auth: {type: query, name: k, value: "${KEY}"}'))
        until(lambda: gateway.status()["attempted"]["revision"] == second)
        until(lambda: gateway.database.query("SELECT FROM commit_verdict WHERE NOT served"))
        secret.write_text("now it is there")
        until(lambda: gateway.revision == second)

        until(lambda: not gateway.database.query("SELECT FROM commit_verdict WHERE NOT served"))
        host.released.set()
        until(
            lambda: (
                gateway.status()["git"]["report_error"]
                == "The commit status failed: it answered 503"
            )
        )
        host.answer = host._take
        until(lambda: not gateway.database.query("SELECT FROM pgqueuer"))

    assert sorted(host.statuses) == sorted(
        (id, "staging", True, "Served") for id in (first, second)
    )
    assert gateway.status()["git"]["report_error"] is None

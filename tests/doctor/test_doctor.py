from datetime import UTC, datetime, timedelta

import pytest

from gateway.demo.server import Reply
from tests.support.company import TLS, MutualTlsStub, client_pems
from tests.support.files import shop, write
from tests.support.git import Repo
from tests.support.issuer import Provider
from tests.support.process import run_cli

KEY = "0123456789abcdef" * 2
POLICY = 'roles: {clerk: {capabilities: ["shop:use"], groups: [Staff]}}'


@pytest.fixture
def doctor(database, tmp_path):
    def run(token=None, **changes):
        variables = {
            "GATEWAY_DATABASE_URL": database.url,
            "GATEWAY_SECRET_KEY": KEY,
            "GATEWAY_GIT_URL": repo.path,
            "GATEWAY_OIDC_ISSUER": run.provider.url,
            "GATEWAY_OIDC_AUDIENCE": "backoffice",
            "GATEWAY_DEFAULT_TENANT": "acme",
            "GATEWAY_ROLES_CLAIM": "groups",
        }
        result = run_cli("doctor", cwd=tmp_path, input=token, **variables | client_pems() | changes)
        assert (result.stderr, "BEGIN" in result.stdout) == ("", False)
        return result.returncode, [" ".join(line.split()) for line in result.stdout.splitlines()]

    with Provider() as run.provider, MutualTlsStub({}) as run.backend:
        run.provider.answers["/token"] = Reply({"error": "invalid_grant"}, 400)
        repo = Repo(tmp_path / "repo")
        repo.commit(shop("", url=run.backend.url, service=TLS, policy=POLICY))
        yield run


def problems(result):
    return result[0], "\n".join(line for line in result[1] if not line.startswith("ok"))


def test_sound_set_up_passes_shows_the_tokens_user_and_changes_nothing(doctor, database, tmp_path):
    status, lines = doctor(f"Bearer {doctor.provider.token(groups=['Staff', 'Other'])}\n")

    subjects = ["database", "issuer", "sign-in", "git", "config", "backend shop", "user"]
    assert (status, [line.split(":")[0] for line in lines[:-2]]) == (
        0,
        [f"ok {s}" for s in subjects],
    )
    assert lines[-3].startswith("ok user: ada, until ")
    assert lines[-2:] == ["ok workspace: acme", "ok roles: clerk"]
    assert database.query("SELECT FROM pg_tables WHERE schemaname = 'public'") == []
    assert [path.name for path in tmp_path.iterdir()] == ["repo"]


def test_every_fault_is_told_in_one_run_with_what_to_change(doctor, database):
    [row] = database.query("SELECT current_database() AS name")
    database.query(f"CREATE ROLE {row['name']} LOGIN")
    doctor.provider.answers["/token"] = Reply({"error": "invalid_client"}, 401)

    status, text = problems(
        doctor(
            doctor.provider.token(roles=["clerk"]),
            GATEWAY_DATABASE_URL=database.url.replace("//postgres:", f"//{row['name']}:"),
            SHOP_CERT="",
            SHOP_TLS_KEY="",
        )
    )

    assert status == 1
    for advice in (
        f"run: ALTER DATABASE {row['name']} OWNER TO {row['name']}",
        f"run: ALTER ROLE {row['name']} CREATEROLE",
        "check GATEWAY_OIDC_CLIENT_ID and GATEWAY_OIDC_CLIENT_SECRET",
        "it wants `tls.certificate` and `tls.key`",
        "Set GATEWAY_ROLES_CLAIM to roles, which it has",
    ):
        assert advice in text


def test_what_is_away_is_named_without_its_password(doctor):
    away = "hunter2@127.0.0.1:9/x"

    status, text = problems(
        doctor(
            "garbage",
            GATEWAY_DATABASE_URL=f"postgresql://u:{away}",
            GATEWAY_GIT_URL=f"http://u:{away}",
            GATEWAY_OIDC_ISSUER="http://127.0.0.1:9",
        )
    )

    subjects = [f"error {subject}" for subject in ("database", "issuer", "git", "token")]
    assert (status, [line.split(":")[0] for line in text.splitlines()]) == (1, subjects)
    assert "hunter2" not in text


def test_certificate_that_ends_soon_is_a_warning(doctor):
    end = datetime.now(UTC) + timedelta(days=3)

    assert problems(doctor(**client_pems(not_after=end))) == (
        0,
        f"warning backend shop: `tls.certificate` is valid until {end:%Y-%m-%d}; renew it",
    )


def test_directory_that_does_not_load_is_an_error(tmp_path):
    write(tmp_path, shop("", url="${SHOP_URL}"))

    result = run_cli("doctor", "--config", ".", cwd=tmp_path)

    assert (result.returncode, "SHOP_URL is not set" in result.stdout) == (1, True)
    assert not (tmp_path / ".gateway").exists()


def test_issuer_that_does_not_say_that_the_code_is_wrong_proves_nothing(doctor):
    doctor.provider.answers["/token"] = Reply({"error": "invalid_request"}, 400)

    status, text = problems(doctor())

    assert (status, text.split(".")[0]) == (0, "warning sign-in: the client may be unknown")


def test_two_sources_are_an_error_as_they_are_to_serve(tmp_path):
    write(tmp_path, shop(""))

    result = run_cli("doctor", cwd=tmp_path, GATEWAY_CONFIG=".", GATEWAY_GIT_URL=tmp_path)

    assert (result.returncode, "two sources are named" in result.stdout) == (1, True)

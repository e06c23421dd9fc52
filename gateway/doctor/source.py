"""Whether the configuration can be fetched and loads, and whether its host takes statuses."""

from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from gateway.config.compile import Compiler, Environment
from gateway.config.reading.directory import Directory
from gateway.config.reading.tree import Tree
from gateway.config.snapshot import Snapshot
from gateway.core.errors import SetupError
from gateway.core.variables import WithFiles, variables
from gateway.doctor.findings import Finding
from gateway.sdk.handlers import installed_handlers
from gateway.settings import Settings
from gateway.sync.git_hosts import GitHost
from gateway.sync.remote import Remote
from gateway.sync.repository import GitError

_MOST_ERRORS = 10


def check_source(settings: Settings) -> tuple[list[Finding], Snapshot | None]:
    """Return the findings and the partial snapshot."""
    tree, found = _read(settings)
    if tree is None:
        return found, None
    environment = Environment(settings.limits, WithFiles(variables()), set(installed_handlers()))
    compilation = Compiler(environment).compile(tree)
    errors = [each for each in compilation.diagnostics if each.severity == "error"]
    found += [Finding("error", "config", f"{e.summary}; {e.hint}") for e in errors[:_MOST_ERRORS]]
    found += [Finding("ok", "config", "it loads with the variables that are set here")] * (
        not errors
    )
    return found, compilation.draft


def _read(settings: Settings) -> tuple[Tree | None, list[Finding]]:
    if settings.config and settings.git_url:
        text = "two sources are named; set either GATEWAY_GIT_URL or GATEWAY_CONFIG"
        return None, [Finding("error", "config", text)]
    if settings.config:
        if not settings.config.is_dir():
            return None, [Finding("error", "config", f"{settings.config} is not a directory")]
        return Directory(settings.config, settings.limits).read(), []
    if settings.git_url is None:
        text = "no source is named, so no backend is tried; set GATEWAY_GIT_URL or GATEWAY_CONFIG"
        return None, [Finding("warning", "config", text)]
    try:
        with TemporaryDirectory(prefix="gateway-git-") as folder:
            remote = Remote(settings.git_url.get_secret_value(), Path(folder), settings)
            commit = remote.fetch()
            tree, distrust = remote.read(commit), remote.distrust(commit)
    except (GitError, SetupError) as error:
        advice = "check GATEWAY_GIT_URL, GATEWAY_GIT_REF and git's credentials"
        return None, [Finding("error", "git", f"{error}; {advice}")]
    found = [Finding("ok", "git", f"{remote.shown_url} has {settings.git_ref} at {commit.id[:12]}")]
    found += [Finding("error", "git", f"{distrust.message}; {distrust.hint}")] if distrust else []
    return tree, found + _host(settings)


def _host(settings: Settings) -> list[Finding]:
    try:
        if (host := GitHost.of(settings)) is None:
            return []
        answer = httpx.get(host.repository_url, headers=host.headers, timeout=10)
    except SetupError as error:
        return [Finding("error", "git host", str(error))]
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return [Finding("error", "git host", f"{type(error).__name__}; check GATEWAY_GIT_API_URL")]
    if answer.is_success:
        return [Finding("ok", "git host", f"the token is good for {host.repository}")]
    advice = "check GATEWAY_GIT_STATUS_TOKEN, GATEWAY_GIT_API_URL and GATEWAY_GIT_REPOSITORY"
    text = f"{host.repository_url} answered {answer.status_code}; {advice}"
    return [Finding("error", "git host", text)]

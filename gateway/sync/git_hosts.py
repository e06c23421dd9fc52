"""Where and how GitHub, GitLab and Gitea take a commit's status."""

import re
from typing import Any, NamedTuple, Self
from urllib.parse import quote

from gateway.core.errors import SetupError
from gateway.settings import Settings

_KNOWN = {
    "github.com": "github", "gitlab.com": "gitlab", "gitea.com": "gitea", "codeberg.org": "gitea",
}  # fmt: skip
#: GitHub Enterprise Cloud with data residency. Like github.com, it has a host for its API.
_GITHUBS_OWN = ".ghe.com"
_API_PATHS = {"github": "/api/v3", "gitlab": "/api/v4", "gitea": "/api/v1"}
_REMOTE = re.compile(
    r"(?:(?P<scheme>\w+)://)?(?:[^/]*@)?(?P<host>[^/:]+)(?(scheme)(?P<port>:\d+)?/|:/?)"
    r"(?P<path>[^?#]+?)(?:\.git)?/?(?:[?#].*)?"
)
# GitHub's limit, which is the lowest of the three.
_LONGEST_DESCRIPTION = 140


class Call(NamedTuple):
    url: str
    headers: dict[str, str]
    body: Any


class GitHost(NamedTuple):
    kind: str
    api_url: str
    #: Such as `acme/backoffice`.
    repository: str
    token: str
    #: What the status is listed as.
    name: str

    def __repr__(self) -> str:
        return f"GitHost({self.kind!r})"

    @classmethod
    def of(cls, settings: Settings) -> Self | None:
        """What the settings leave out follows from the repository's URL."""
        if not (settings.git_status_token and settings.git_url):
            return None
        remote = _REMOTE.fullmatch(settings.git_url.get_secret_value())
        host = remote["host"].lower() if remote else ""
        kind = settings.git_host or ("github" if host.endswith(_GITHUBS_OWN) else _KNOWN.get(host))
        if kind is None:
            raise SetupError(
                "GATEWAY_GIT_STATUS_TOKEN needs GATEWAY_GIT_HOST: github, gitlab or gitea"
            )
        api_url, repository = _addresses(remote, kind, settings.git_api_url) if remote else ("", "")
        api_url, repository = settings.git_api_url or api_url, settings.git_repository or repository
        if not (api_url and "/" in repository):
            raise SetupError(
                "the repository's URL does not say where its commit statuses go; "
                "set GATEWAY_GIT_API_URL and GATEWAY_GIT_REPOSITORY"
            )
        token = settings.git_status_token.get_secret_value().strip()
        if not (token.isascii() and token.isprintable()):
            raise SetupError("GATEWAY_GIT_STATUS_TOKEN holds characters that no token has")
        return cls(kind, api_url.rstrip("/"), repository, token, settings.git_status_name)

    @property
    def repository_url(self) -> str:
        if self.kind == "gitlab":
            return f"{self.api_url}/projects/{quote(self.repository, safe='')}"
        return f"{self.api_url}/repos/{quote(self.repository)}"

    @property
    def headers(self) -> dict[str, str]:
        match self.kind:
            case "gitlab":
                return {"private-token": self.token}
            case "gitea":
                return {"authorization": f"token {self.token}"}
        return {"authorization": f"Bearer {self.token}", "accept": "application/vnd.github+json"}

    def status(self, revision: str, description: str, *, served: bool, ref: str | None) -> Call:
        # GitHub refuses characters of four bytes.
        text = "".join(c if c.isprintable() and c <= "\uffff" else " " for c in description)
        if len(text) > _LONGEST_DESCRIPTION:
            text = text[: _LONGEST_DESCRIPTION - 1] + "…"
        failure, name = ("failed", "name") if self.kind == "gitlab" else ("failure", "context")
        body = {"state": "success" if served else failure, name: self.name, "description": text}
        if self.kind == "gitlab" and ref:  # or it lands on any branch that has the commit
            body["ref"] = ref
        return Call(f"{self.repository_url}/statuses/{revision}", self.headers, body)


def _addresses(remote: re.Match[str], kind: str, api_url: str | None) -> tuple[str, str]:
    """Return the API's URL and the repository. A host may itself lie under a path."""
    host, path = remote["host"], remote["path"]
    is_web = remote["scheme"] in ("http", "https")
    origin = f"{remote['scheme']}://{host}{remote['port'] or ''}" if is_web else f"https://{host}"
    if kind == "gitlab":  # whose groups nest, so that only the API's URL can show such a path
        root = (api_url or "").rstrip("/").removesuffix(_API_PATHS[kind])
        return origin + _API_PATHS[kind], path.removeprefix(root.removeprefix(f"{origin}/") + "/")
    steps = path.split("/")
    root = "/".join([origin, *steps[:-2]])
    is_hosted = host.lower() == "github.com" or host.lower().endswith(_GITHUBS_OWN)
    own = f"https://api.{host.lower()}" if is_hosted else root + _API_PATHS[kind]
    return own, "/".join(steps[-2:])

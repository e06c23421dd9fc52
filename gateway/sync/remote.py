"""A private, shallow copy of one ref of a remote repository."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import unquote

from gateway.config.diagnostics import Diagnostic, Span
from gateway.config.tree import DEFINITIONS, Tree
from gateway.errors import SetupError
from gateway.settings import Settings
from gateway.sync.repository import GitError, Repository, without_credentials

_HEAD = "refs/gateway/head"
_KEY_TYPE = re.compile(r"(ssh|ecdsa|sk)-\S+ AAAA")


@dataclass(frozen=True)
class Commit:
    id: str
    #: The commit object, which holds the author, the message and the signature.
    raw: bytes

    @property
    def subject(self) -> str:
        return self.raw.partition(b"\n\n")[2].decode(errors="replace").partition("\n")[0]

    @property
    def author(self) -> str:
        match = re.search(rb"^author (.*?) <", self.raw, re.MULTILINE)
        return match[1].decode(errors="replace") if match else ""

    @property
    def committed_at(self) -> datetime:
        match = re.search(rb"^committer .*> (\d{1,11}) ", self.raw, re.MULTILINE)
        return datetime.fromtimestamp(int(match[1]) if match else 0, UTC)


class Remote:
    """Every method blocks."""

    def __init__(self, url: str, directory: Path, settings: Settings) -> None:
        if not re.fullmatch(r"\w[^\s:~^?*\[\\]*", settings.git_ref):
            raise SetupError(f'"{settings.git_ref}" is not the name of a branch or tag')
        self.shown_url = without_credentials(url)
        self._url = url
        self._directory = directory
        self._settings = settings
        self._repository = Repository(str(directory), settings.limits, settings.git_timeout)
        self.interrupt = self._repository.interrupt
        try:
            self._repository.run("init", "--bare", "--quiet", "--template=")
            self._signers()
        except GitError as error:
            raise SetupError(str(error)) from None

    def fetch(self) -> Commit:
        config = {"remote.origin.url": self._url, "gc.autoDetach": "false", "gc.pruneExpire": "now"}
        # Git itself prefers a tag, by which anybody who may tag could get round a protected branch.
        ref = self._settings.git_ref
        names = [ref] if ref == "HEAD" or ref.startswith("refs/") else [f"refs/heads/{ref}", ref]
        for name in names:
            try:
                self._repository.run(
                    "fetch",
                    "--quiet",
                    "--depth=1",
                    "--no-tags",
                    "origin",
                    f"+{name}:{_HEAD}",
                    config=config,
                )
                break
            except GitError as error:
                if name == ref or "couldn't find remote ref" not in str(error):
                    raise GitError(self._scrubbed(str(error))) from None
        id = self._repository.resolve(_HEAD)
        return Commit(id, self._repository.run("cat-file", "commit", id))

    def read(self, commit: Commit) -> Tree:
        tree = self._repository.read(commit.id, path := self._settings.git_path)
        if tree.files or tree.problems:
            return tree
        message = f"the commit has no configuration {f'in {path!r}' if path else 'at its root'}"
        hint = f"--path (GATEWAY_GIT_PATH) names the folder that holds {DEFINITIONS}/"
        return Tree({}, (Diagnostic.error("no-configuration", message, Span(commit.id), hint),))

    def distrust(self, commit: Commit) -> Diagnostic | None:
        """Say why `commit` may not be served, if signers are set and none of them signed it."""
        if (signers := self._signers()) is None:
            return None
        # Only SSH signatures count: a PGP key in the machine's own keyring must not pass.
        config = {"gpg.ssh.allowedSignersFile": signers, "gpg.minTrustLevel": "fully"}
        config |= {"gpg.openpgp.program": "false", "gpg.x509.program": "false"}
        store = ("hash-object", "-t", "commit", "-w", "--literally", "--stdin")
        try:
            id = self._repository.run(*store, input=commit.raw).decode().strip()
            self._repository.run("verify-commit", id, config=config)
        except GitError:
            signed = b"\ngpgsig" in commit.raw.partition(b"\n\n")[0]
            message = "the commit is not signed" + (" by an allowed key" if signed else "")
            hint = "sign it with an SSH key that GATEWAY_GIT_ALLOWED_SIGNERS lists"
            return Diagnostic.error("unsigned-commit", message, Span(commit.id), hint)
        return None

    def _signers(self) -> str | None:
        """Write git's allowed-signers file from the setting, which may also list bare keys."""
        if (setting := self._settings.git_allowed_signers) is None:
            return None
        try:
            text = setting if _KEY_TYPE.search(setting) else Path(setting).read_text()
        except OSError as error:
            raise GitError(
                f"GATEWAY_GIT_ALLOWED_SIGNERS cannot be read: {error.strerror}"
            ) from None
        lines = [f"* {line}" if _KEY_TYPE.match(line) else line for line in text.splitlines()]
        path = self._directory / "allowed_signers"
        path.write_text("\n".join(lines) + "\n")
        return str(path)

    def _scrubbed(self, text: str) -> str:
        """Git and its helpers may also quote the secret outside a URL."""
        if match := re.match(r"https?://(?:[^:@]*:)?(.+)@", self._url):
            text = text.replace(match[1], "***").replace(unquote(match[1]), "***")
        return text[:500]

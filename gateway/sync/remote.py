"""A private, shallow copy of one ref of a remote repository."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import unquote

from gateway.config.diagnostics import Diagnostic, Span
from gateway.config.reading.tree import DEFINITIONS, Tree
from gateway.core.errors import SetupError
from gateway.settings import Settings
from gateway.sync.repository import GitError, Repository, without_credentials

_HEAD = "refs/gateway/head"
# Enough history to tell a later commit from one that a mirror is still behind with.
_DEPTH = 20
#: By the length of an id.
_HASHES = {40: "sha1", 64: "sha256"}
_OTHER_HASH = re.compile("mismatched algorithms|does not support this repository's object format")
_LEFTOVERS = ("**/*.lock", "shallow_*", "gc.pid", "objects/pack/tmp_*", "objects/pack/*.keep")
_KEY_TYPE = re.compile(r"(ssh|ecdsa|sk)-\S+ AAAA")


@dataclass(frozen=True)
class Commit:
    id: str
    #: The commit object, which holds the author, the message and the signature.
    raw: bytes
    #: The branch or tag that it was fetched from, if that is known.
    branch: str | None = None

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
        #: By hash function. A repository holds objects of one, and the remote's is not known yet.
        self._copies = {
            name: Repository(str(directory / name), settings.limits, settings.git_timeout)
            for name in _HASHES.values()
        }
        self._hash = "sha1"
        #: A commit, and the ref that `HEAD` named when it was fetched.
        self._default_branch = ("", "HEAD")
        self._needs_repair = False
        try:
            self._prepare()
            self._signers()
        except GitError as error:
            raise SetupError(str(error)) from None

    def interrupt(self) -> None:
        for copy in self._copies.values():
            copy.interrupt()

    def fetch(self) -> Commit:
        """Only one may run at a time."""
        if self._needs_repair:
            self._prepare()
        self._needs_repair = True
        try:
            commit = self._fetch()
        except GitError as error:
            if not _OTHER_HASH.search(str(error)):
                raise
            [self._hash] = self._copies.keys() - {self._hash}
            commit = self._fetch()
        self._needs_repair = False
        return commit

    def _prepare(self) -> None:
        """Make the copies, or clear away the locks and partial files of a git that was killed."""
        for name, copy in self._copies.items():
            try:
                (folder := self._directory / name).mkdir(parents=True, exist_ok=True)
                for path in [path for pattern in _LEFTOVERS for path in folder.glob(pattern)]:
                    path.unlink(missing_ok=True)
            except OSError as error:
                raise GitError(f"git's copy cannot be written: {error.strerror}") from None
            copy.run("init", "--bare", "--quiet", "--template=", f"--object-format={name}")

    def _fetch(self) -> Commit:
        config = {"remote.origin.url": self._url, "gc.autoDetach": "false", "gc.pruneExpire": "now"}
        # Git itself prefers a tag, by which anybody who may tag could get round a protected branch.
        ref, copy = self._settings.git_ref, self._copies[self._hash]
        names = [ref] if ref == "HEAD" or ref.startswith("refs/") else [f"refs/heads/{ref}", ref]
        for name in names:
            try:
                options = ("--quiet", f"--depth={_DEPTH}", "--no-tags")
                copy.run("fetch", *options, "origin", f"+{name}:{_HEAD}", config=config)
                break
            except GitError as error:
                if name == ref or "couldn't find remote ref" not in str(error):
                    raise GitError(self._scrubbed(str(error))) from None
        id = copy.resolve(_HEAD)
        return Commit(id, copy.run("cat-file", "commit", id), self._branch(copy, config, id))

    def _branch(self, copy: Repository, config: dict[str, str], id: str) -> str | None:
        """Only a commit's status needs to know which branch `HEAD` is, and once for each commit."""
        if (ref := self._settings.git_ref) == "HEAD" and self._settings.git_status_token:
            if self._default_branch[0] != id:
                with suppress(GitError):
                    listed = copy.run("ls-remote", "--symref", "origin", "HEAD", config=config)
                    found = re.match(r"ref: (\S+)", listed.decode(errors="replace"))
                    self._default_branch = (id, found[1] if found else ref)
            ref = self._default_branch[1]
        return None if ref == "HEAD" else re.sub("^refs/(heads|tags)/", "", ref)

    def _copy_for(self, commit: Commit) -> Repository:
        return self._copies[_HASHES[len(commit.id)]]

    def ancestors(self, commit: Commit) -> frozenset[str]:
        """Return the commit's ancestors that were fetched with it."""
        listed = self._copy_for(commit).run("rev-list", "--skip=1", commit.id)
        return frozenset(listed.decode().split())

    def read(self, commit: Commit) -> Tree:
        tree = self._copy_for(commit).read(commit.id, path := self._settings.git_path)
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
            copy = self._copy_for(commit)
            id = copy.run(*store, input=commit.raw).decode().strip()
            copy.run("verify-commit", id, config=config)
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

"""What the words at the end of a path say that an operation does."""

from gateway.authoring.resources.naming import words

READING = frozenset(
    ["browse", "filter", "find", "list", "lookup", "paginate", "query", "range", "scan", "scroll",
     "search"]
)  # fmt: skip
DESTROYING = frozenset(
    ["clear", "del", "delete", "destroy", "drop", "erase", "flush", "prune", "purge", "remove",
     "revoke", "truncate", "wipe"]
)  # fmt: skip
#: Those that a careless API may do on a GET.
DOING = DESTROYING | frozenset(
    ["accept", "activate", "add", "approve", "archive", "cancel", "close", "create", "deactivate",
     "disable", "enable", "execute", "generate", "impersonate", "install", "kill", "lock", "login",
     "logout", "mark", "pause", "print", "publish", "reboot", "refresh", "regenerate", "reject",
     "reload", "resend", "reset", "restart", "restore", "resume", "retry", "rollback", "rotate",
     "save", "send", "set", "shutdown", "signout", "start", "stop", "subscribe", "sync", "toggle",
     "trigger", "unlink", "unlock", "unsubscribe", "update", "upsert"]
)  # fmt: skip
#: Further words that are known not to be nouns.
OTHERS = frozenset(
    ["assign", "bulk", "calculate", "check", "clone", "commit", "copy", "count", "decrement",
     "get", "import", "increment", "introspect", "merge", "move", "recover", "register", "rename",
     "renew", "test", "undo", "upload", "validate", "verify"]
)  # fmt: skip
#: In the name of a parameter that changes what a row holds, or has the backend do something.
NO_FILTERS = frozenset(
    ["dry", "embed", "expand", "fields", "force", "format", "include", "pretty", "refresh",
     "secret", "secrets", "select", "watch"]
)  # fmt: skip
_DOWNLOADING = frozenset(["download", "export", "csv", "pdf", "zip"])


def says_it_reads(step: str) -> bool:
    """Tell whether a name reads, as `findByStatus` does and `createWithList` does not."""
    said = words(step)
    return bool(READING.intersection(said[:1] + said[-1:])) and DOING.isdisjoint(said)


def says_it_acts(step: str) -> bool:
    """Tell whether a name acts, as `logout` does. `reset_tokens` and `sync_status` are things."""
    first, *rest = words(step) or [""]
    is_noun = bool(rest) and rest[-1].endswith(("s", "status", "state", "history", "info"))
    return first in DESTROYING or (first in DOING and not is_noun) or first.startswith("printl")


def says_it_destroys(step: str) -> bool:
    return not DESTROYING.isdisjoint(words(step))


def says_it_downloads(step: str) -> bool:
    return not _DOWNLOADING.isdisjoint(words(step))


def starts_with_a_verb(step: str) -> bool:
    return not (READING | DOING | OTHERS).isdisjoint(words(step)[:1])

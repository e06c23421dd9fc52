"""Does anything that looks like a credential reach a role that only reads?"""

import re
from collections.abc import Sequence
from typing import Any

from gateway.authoring.resources.members import is_secret
from gateway.config.access.reach import viewer_of
from gateway.config.access.visibility import Viewer
from gateway.config.mapping.masks import is_mask
from gateway.config.openapi.shapes import ANY
from gateway.config.snapshot import Snapshot

_CREDENTIAL = re.compile(
    r"^(Bearer|Basic|Token) [\w+/.~=-]{8,}$"
    r"|\beyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]{8,}"
    r"|-----BEGIN [A-Z ]*PRIVATE KEY-----"
    r"|^\$(2[aby]|argon2(id?|d)|scrypt)\$|^(pbkdf2|scrypt)[\w:-]*[$:]"
    r"|\b(sk[-_](live_|test_)?|gh[pousr]_|glpat-|xox[abp]-|whsec_)[\w-]{16,}"
    r"|\bAKIA[A-Z0-9]{16}\b"
    r"|://[^/\s:@]+:[^/\s@*]{3,}@"
)


def holds_credential(name: str, value: Any) -> bool:
    """Go by a value's look as well as by its name. A mask or an empty value gives nothing away."""
    if isinstance(value, dict):
        return any(holds_credential(key, member) for key, member in value.items())
    if isinstance(value, list):
        return any(holds_credential(name, item) for item in value)
    if not isinstance(value, str) or not value or is_mask(value, name, ANY):
        return False
    return is_secret(name, ANY) or _CREDENTIAL.search(value[:10_000]) is not None


def readers_in(snapshot: Snapshot, tenant: str) -> Sequence[tuple[str, Viewer]]:
    """Return the roles that can run no command which writes, each with what it sees."""
    writes = [c for c in snapshot.commands.values() if not c.call.binding.only_reads]
    viewers = [(r, viewer_of(snapshot, (r,), tenant)) for r in snapshot.policy.names_in(tenant)]
    return [(r, v) for r, v in viewers if not any(v.access.meets(c.needs) for c in writes)]

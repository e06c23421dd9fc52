"""What some roles would be served, worked out from the files alone."""

from dataclasses import replace

from gateway.config.access.reach import with_every_capability
from gateway.config.access.visibility import Viewer
from gateway.config.compile.compiler import compile_extension
from gateway.config.compile.overlay import extended
from gateway.config.permissions import EVERY_PERMISSION
from gateway.config.snapshot import Snapshot
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.core.suggestions import suggest


def offline_viewer(
    snapshot: Snapshot, roles: tuple[str, ...], tenant: str | None, limits: Limits
) -> Viewer:
    """Make the viewer for some roles, or without roles one who holds every permission."""
    catalog = snapshot.extensions
    entries = catalog.declared.workspaces.get(tenant or "")
    wanted = (
        [(key, e.version) for key, e in entries.extensions.items() if e.enabled] if entries else []
    )
    if packages := [catalog.packages[each] for each in wanted if each in catalog.packages]:
        snapshot = extended(snapshot, [(p, compile_extension(p, limits).draft) for p in packages])
    known = {*snapshot.policy.names_in(tenant), *snapshot.additions.roles}
    for role in (role for role in roles if role not in known):
        raise SetupError(f'there is no role "{role}"; {suggest(role, known)}')
    access = snapshot.access(roles, tenant)
    if not roles:
        access = replace(access, patterns=EVERY_PERMISSION.patterns, barred=frozenset())
    return Viewer(snapshot, with_every_capability(snapshot, access))

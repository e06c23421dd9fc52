from typing import Annotated

import typer

from gateway.cli.arguments import Claims, Roles, read_claims
from gateway.cli.output import show, warn
from gateway.core.durations import parse_duration

_ELSEWHERE = "A gateway that runs in another directory will refuse this token."


def token(
    subject: Annotated[str, typer.Option(help="The user's id.")],
    tenant: Annotated[str, typer.Option(help="The workspace. Optional with --admin.")] = "",
    role: Roles = None,
    admin: Annotated[bool, typer.Option("--admin", help="Allow /api/admin.")] = False,
    email: Annotated[str | None, typer.Option(help="The user's address.")] = None,
    partition: Annotated[list[str] | None, typer.Option(help="An allowed partition.")] = None,
    claim: Claims = None,
    ttl: Annotated[str, typer.Option(help="How long the token is valid.")] = "12h",
) -> None:
    """Print a token signed with this gateway's own key."""
    from gateway.identity.signing import Signer
    from gateway.request.context import User
    from gateway.settings import Settings, load
    from gateway.store.keyring import Keyring, key_file

    if not (tenant or admin):
        raise typer.BadParameter("it is required without --admin", param_hint="--tenant")
    try:
        lifetime = parse_duration(ttl)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--ttl") from None
    user = User(
        subject=subject,
        tenant=tenant,
        roles=tuple(role or ()),
        email=email,
        partitions=frozenset(partition or ()),
        admin=admin,
        claims=read_claims(claim),
    )
    settings = load(Settings)
    for problem in settings.ignored_variables():
        warn(problem)
    if not (settings.secret_key or key_file(settings).exists()):
        show(f"Making a new key in {key_file(settings)}. {_ELSEWHERE}", stderr=True)
    print(Signer(Keyring.from_settings(settings)).user_token(user, lifetime))

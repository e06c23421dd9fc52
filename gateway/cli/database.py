"""`admin` and `reseal`, which work on the gateway's database directly."""

import sys
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from gateway.cli.output import show, warn
from gateway.core.errors import Refusal, SetupError

if TYPE_CHECKING:
    from gateway.settings import Settings

T = TypeVar("T")


def admin(
    email: Annotated[str, typer.Argument(help="The account's address.")],
    revoke: Annotated[bool, typer.Option("--revoke", help="Take the right away instead.")] = False,
) -> None:
    """Make a local account a platform administrator, and set its password.

    The password is asked for, or read from standard input.
    """
    from gateway.identity.accounts import grant_administrator, revoke_administrator

    if revoke:
        _with_database(lambda _: revoke_administrator(email))
    else:
        password = _read_password()
        _with_database(lambda _: grant_administrator(email, password))
    show(f"{email} is {'no longer' if revoke else 'now'} an administrator.")


def reseal() -> None:
    """Seal every stored secret with the current key, so that earlier keys can be dropped."""
    from gateway.store.keyring import Keyring
    from gateway.store.vault import Vault

    count = _with_database(lambda settings: Vault(Keyring.from_settings(settings)).reseal())
    show(f"Secrets sealed with the current key: {count}.")


def _read_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")


def _with_database(work: "Callable[[Settings], Awaitable[T]]") -> T:
    import asyncio

    from gateway.settings import Settings, load
    from gateway.store.database import database_url, direct_url, open_database
    from gateway.telemetry.logs import configure_logging

    async def run(url: str) -> T:
        async with open_database(url, 2, direct_url(settings)):
            return await work(settings)

    settings = load(Settings)
    for problem in settings.ignored_variables():
        warn(problem)
    configure_logging("error")
    try:
        with database_url(settings) as url:
            return asyncio.run(run(url))
    except Refusal as refusal:
        raise SetupError("; ".join(d.message for d in refusal.details) or refusal.message) from None

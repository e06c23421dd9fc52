"""The `gateway` command. Each command imports what it needs when it runs, to start quickly."""

import sys

import typer

from gateway.cli import demo, serve, token, validate
from gateway.cli.output import fail
from gateway.errors import SetupError

app = typer.Typer(
    help="A declarative backend-for-frontend.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (demo.demo, serve.serve, validate.validate, token.token):
    app.command()(command)


def main() -> None:
    try:
        app(prog_name="gateway")
    except SetupError as error:
        fail(str(error))
        sys.exit(1)

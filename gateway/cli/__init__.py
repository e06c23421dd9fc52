"""The `gateway` command. Each command imports what it needs when it runs, to start quickly."""

import gc
import sys
from typing import Annotated

import typer

from gateway import __version__
from gateway.cli import (
    bundle,
    database,
    demo,
    dev,
    doctor,
    generate,
    openapi,
    review,
    scaffold,
    serve,
    test,
    token,
    validate,
    verify,
)
from gateway.cli.output import fail
from gateway.cli.program import CommandLine
from gateway.core.errors import SetupError

app = CommandLine(
    help="A declarative backend-for-frontend.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("demo", rich_help_panel="Serving")(demo.demo)
app.command("dev", rich_help_panel="Serving")(dev.dev)
app.command("serve", rich_help_panel="Serving")(serve.serve)
app.command("doctor", rich_help_panel="Serving")(doctor.doctor)
app.command("token", rich_help_panel="Serving")(token.token)
app.command("admin", rich_help_panel="Serving")(database.admin)
app.command("reseal", rich_help_panel="Serving")(database.reseal)
app.command("init", rich_help_panel="Writing")(generate.init)
app.command("scaffold", rich_help_panel="Writing")(scaffold.scaffold)
app.command("schema", rich_help_panel="Writing")(generate.schema)
app.command("translations", rich_help_panel="Writing")(generate.translations)
app.command("openapi", rich_help_panel="Writing")(openapi.openapi)
app.add_typer(bundle.app, name="bundle", rich_help_panel="Writing")
app.command("validate", rich_help_panel="Reviewing")(validate.validate)
app.command("verify", rich_help_panel="Reviewing")(verify.verify)
app.command("test", rich_help_panel="Reviewing")(test.run_tests)
app.command("plan", rich_help_panel="Reviewing")(review.plan)
app.command("explain", rich_help_panel="Reviewing")(review.explain)
app.command("diagram", rich_help_panel="Reviewing")(review.diagram)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"gateway {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    from gateway.core import process

    process.collect_seldom()


def main() -> None:
    try:
        app(prog_name="gateway")
    except (SetupError, OSError, UnicodeError) as error:
        fail("the input is not UTF-8" if isinstance(error, UnicodeError) else str(error))
        sys.exit(1)
    finally:
        gc.freeze()  # or Python would search all that it has made for garbage before it exits

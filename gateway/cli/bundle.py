"""`gateway bundle`: making and checking signed extension bundles."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.output import show
from gateway.cli.program import CommandLine
from gateway.core.errors import Refusal, SetupError

app = CommandLine(help="Make and check signed extension bundles.")

Bundle = Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A .mcbundle file.")]
Out = Annotated[Path, typer.Option(dir_okay=False, help="The file to write.")]


@contextmanager
def _plainly() -> Iterator[None]:
    try:
        yield
    except Refusal as error:
        raise SetupError(error.message) from None


@app.command()
def keygen(out: Out) -> None:
    """Write a new private key, and print the public one for GATEWAY_TRUSTED_KEYS."""
    from nacl.signing import SigningKey

    key = SigningKey.generate()
    with os.fdopen(os.open(out, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(bytes(key).hex() + "\n")
    print(bytes(key.verify_key).hex())


@app.command()
def pack(
    directory: Annotated[
        Path, typer.Argument(exists=True, file_okay=False, help="An extension's files.")
    ],
    out: Out,
) -> None:
    """Check an extension and pack it. The same files always give the same bytes."""
    from gateway.authoring.packing import bundle_of
    from gateway.config.reading.directory import read_folder
    from gateway.core.limits import Limits
    from gateway.settings import load

    with _plainly():
        files = {
            p: content for p, content in read_folder(directory).items() if ".mcbundle" not in p
        }
        out.write_bytes(bundle_of(files, load(Limits)))
    show(f"Wrote {out}.")


@app.command()
def sign(
    bundle: Bundle, key: Annotated[Path, typer.Option(exists=True, help="A key from keygen.")]
) -> None:
    """Write the bundle's signature beside it, as BUNDLE.sig."""
    from nacl.signing import SigningKey

    from gateway.config.extensions import bundles

    try:
        # Go writes an Ed25519 key as its seed followed by its public half.
        signing_key = SigningKey(bytes.fromhex(key.read_text().strip())[:32])
    except ValueError:
        raise SetupError(f"{key} is not a key from `gateway bundle keygen`") from None
    Path(f"{bundle}.sig").write_text(bundles.sign(bundle.read_bytes(), signing_key) + "\n")
    show(f"Wrote {bundle}.sig.")


@app.command()
def verify(
    bundle: Bundle,
    key: Annotated[
        list[str] | None, typer.Option(help="A public key, instead of GATEWAY_TRUSTED_KEYS.")
    ] = None,
) -> None:
    """Check a bundle's signature and its content. Exits 1 if it would be refused."""
    from gateway.config.extensions import bundles
    from gateway.config.extensions.reading import open_bundle
    from gateway.settings import Settings, load

    settings, beside = load(Settings), Path(f"{bundle}.sig")
    with _plainly():
        content, signature = bundle.read_bytes(), beside.read_bytes() if beside.exists() else None
        bundles.verify(content, signature, key or settings.trusted_keys)
        package = open_bundle(content, signature, "bundle", settings.limits)
    show(f"{package.key} {package.version} is signed by a trusted key.")

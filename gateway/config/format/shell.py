"""The company's look and languages."""

from typing import Annotated

from msgspec import Meta

from gateway.config.format.base import Entry
from gateway.core.texts import Text

Colour = Annotated[
    str,
    Meta(
        pattern=r"^#([0-9A-Fa-f]{3}){1,2}$",
        extra={"hint": 'write it in quotation marks, as "#b3261e"'},
    ),
]
Language = Annotated[
    str,
    Meta(
        pattern=r"^[a-z]{2,3}(-[A-Z][a-z]{3})?(-([A-Z]{2}|[0-9]{3}))?$",
        extra={"hint": "write a language's tag, such as de or pt-BR"},
    ),
]


class ShellFile(Entry, frozen=True, kw_only=True):
    """`shell/shell.yaml`."""

    name: Text | None = None
    """The back office's name."""
    logo: str | None = None
    """An SVG, PNG, JPEG or WebP file in the same folder."""
    colour: Colour | None = None
    """The brand's colour. It is made lighter or darker where text would be hard to read."""
    banner: Text | None = None
    """Shown on every page unless it is empty, such as `${STAGE:-}`."""
    languages: tuple[Language, ...] = ()
    """Those that users can choose. The first is the one that the definitions are written in."""

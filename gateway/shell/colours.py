"""Makes of a brand's colour the shades on which, and in which, text can be read."""

import colorsys

from msgspec import Struct

Rgb = tuple[float, float, float]

_WHITE: Rgb = (1, 1, 1)
#: The backgrounds of `styles/base.css` that are nearest to text in each theme.
_LIGHT, _DARK = "#f0f2f5", "#242830"
#: A badge is tinted with this much of its text's colour.
_TINT = 0.14
#: WCAG asks for 4.5, and rounding to a byte takes a little.
_CONTRAST = 4.6


class Shades(Struct):
    #: For text, in the light theme and in the dark one.
    light: str
    dark: str
    #: For buttons, under white text.
    solid: str


def shades_of(colour: str) -> Shades:
    own = rgb(colour)
    return Shades(
        _readable(own, rgb(_LIGHT), -1, _TINT),
        _readable(own, rgb(_DARK), 1, _TINT),
        _readable(own, _WHITE, -1, 0),
    )


def rgb(colour: str) -> Rgb:
    digits = colour[1:] if len(colour) == 7 else "".join(2 * digit for digit in colour[1:])
    red, green, blue = (byte / 255 for byte in bytes.fromhex(digits))
    return red, green, blue


def contrast(a: Rgb, b: Rgb) -> float:
    darker, lighter = sorted(map(_luminance, (a, b)))
    return (lighter + 0.05) / (darker + 0.05)


def _luminance(colour: Rgb) -> float:
    linear = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in colour)
    return float(sum(w * c for w, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True)))


def _readable(colour: Rgb, ground: Rgb, direction: int, tint: float) -> str:
    """Keep its hue, and move its lightness no further than is needed."""
    hue, lightness, saturation = colorsys.rgb_to_hls(*colour)
    for step in range(101):
        moved = min(max(lightness + direction * step / 100, 0), 1)
        colour = colorsys.hls_to_rgb(hue, moved, saturation)
        red, green, blue = (tint * c + (1 - tint) * g for c, g in zip(colour, ground, strict=True))
        if contrast(colour, (red, green, blue)) >= _CONTRAST:
            break
    return "#" + bytes(round(part * 255) for part in colour).hex()

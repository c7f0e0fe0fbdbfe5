"""Colours between AutoCAD's index and the web's."""

from functools import cache, lru_cache

from nesting.formats.drawing.entities import DEFAULT_COLOUR, Colour

BLACK = "#000000"


@cache
def _palette() -> dict[int, int]:
    from ezdxf.colors import DXF_DEFAULT_COLORS

    # The default colour is whichever of black and white shows.
    return {index: 0 if index == DEFAULT_COLOUR else DXF_DEFAULT_COLORS[index] for index in range(1, 256)}


def as_hex(colour: Colour) -> str:
    if isinstance(colour, str):
        return colour
    return BLACK if colour == DEFAULT_COLOUR else f"#{_palette()[colour]:06x}"


@lru_cache(maxsize=1024)
def as_index(colour: Colour) -> tuple[int, int | None]:
    """The nearest index, and the colour as a number if that index is not exact."""
    if isinstance(colour, int):
        return colour, None
    value = int(colour[1:], 16)

    def distance(index: int) -> int:
        return sum((a - b) ** 2 for a, b in zip(value.to_bytes(3), _palette()[index].to_bytes(3), strict=True))

    nearest = min(_palette(), key=distance)
    return nearest, value if distance(nearest) else None


def parsed(text: str) -> str | None:
    """A CSS colour as "#rrggbb", or None if it is not one."""
    return (with_alpha(text) or (None,))[0]


@lru_cache(maxsize=1024)
def with_alpha(text: str) -> tuple[str, float] | None:
    """A CSS colour as "#rrggbb", and its opacity. One outside sRGB's notations counts as black."""
    from tinycss2.color4 import parse_color

    try:
        # An ICC colour may follow the plain one.
        colour = parse_color(text[:200].partition("icc-color")[0].strip())
        if colour is None or isinstance(colour, str):
            return None
        channels = colour.to("srgb").coordinates if colour.space in ("srgb", "hsl", "hwb") else (0, 0, 0)
        return "#" + bytes(round(255 * min(max(channel or 0, 0), 1)) for channel in channels).hex(), colour.alpha
    except (ArithmeticError, ValueError):
        return None

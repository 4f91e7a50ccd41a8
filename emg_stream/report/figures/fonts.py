"""Finds installed fonts for names in any script, so that a figure never shows empty boxes."""

from functools import cache

from matplotlib.font_manager import findfont, fontManager
from matplotlib.ft2font import FT2Font

BASE_FONT = "DejaVu Sans"
_PREFERRED = ("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC", "Hiragino Sans")


@cache
def fonts_for(text: str) -> tuple[str, ...] | None:
    """Return font families that between them can draw `text`, or None if this computer has none."""
    families, missing = [BASE_FONT], _lacking(findfont(BASE_FONT), text)
    for family, path in _installed() if missing else ():
        if len(left := _lacking(path, missing)) < len(missing):
            families.append(family)
            if not (missing := left):
                break
    return None if missing else tuple(families)


def _installed() -> list[tuple[str, str]]:
    # A "last resort" font has every character, but draws each as a box.
    upright = {
        font.name: font.fname
        for font in sorted(fontManager.ttflist, key=lambda font: font.weight in (400, "normal"))
        if font.style == "normal" and "lastresort" not in font.name.replace(" ", "").lower()
    }
    return sorted(upright.items(), key=lambda font: (font[0] not in _PREFERRED, font[0]))


def _lacking(path: str, text: str) -> str:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return text
    return "".join(each for each in text if not font.get_char_index(ord(each)))


def caption(name: str, number: int, rest: str) -> tuple[str, list[str]]:
    """Return a title and its fonts. A channel whose name no font can draw is called by its number."""
    families = fonts_for(name)
    return f"{name if families else f'Channel {number}'}{rest}", list(families or [BASE_FONT])

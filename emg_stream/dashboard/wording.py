"""Numbers and verdicts in the words that the views share."""

import math
import re
from bisect import bisect
from collections.abc import Callable

from emg_stream.model.verdict import QUALITY_ADVICE

UNKNOWN = "–"
_SIDE = re.compile(
    r"[(\[]?(?<![^\W_])(left|right|lt|rt|l|r|links|rechts|li|re|gauche|droite?|dx|sx|sin|dex)(?![^\W_])\.?[)\]]?"
    r"|[左右]",
    re.IGNORECASE,
)


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds + 0.01), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def whole(value: float, unit: str = "") -> str:
    return f"{value:.0f} {unit}".strip() if math.isfinite(value) else UNKNOWN


def signed(value: float, unit: str = "%") -> str:
    if not math.isfinite(value):
        return UNKNOWN
    return f"{round(value):+d} {unit}".replace("-", "−").replace("+0 ", "0 ").strip()


def amplitude(value: float, unit: str | None) -> str:
    if not math.isfinite(value):
        return UNKNOWN
    if unit == "mV" and value < 0.9995:
        return f"{1000 * value:.0f} µV"
    return f"{float(f'{value:.3g}'):g} {unit or 'a.u.'}"


def round_up(value: float, steps: tuple[float, ...] = (1, 2, 5, 10)) -> float:
    """Return the next round number, for a scale."""
    if not 0 < value < math.inf:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(value))
    return next((step * decade for step in steps if step * decade >= value), 10 * decade)


def faults(quality: float) -> list[str]:
    flags = int(quality) if math.isfinite(quality) else 0
    return [word for bit, word in enumerate(QUALITY_ADVICE) if flags >> bit & 1]


def quality_words(quality: float) -> tuple[str, str]:
    """Return a few words on the signal, and the name of the theme's colour for them."""
    if not math.isfinite(quality):
        return "checking", "muted"
    found = faults(quality)
    return (f"⚠ {', '.join(found)}", "warning") if found else ("✓ good", "good")


def advice(quality: float) -> str:
    return " ".join(QUALITY_ADVICE[word] for word in faults(quality))


def shortened(name: str, fits: Callable[[str], bool]) -> str:
    """Shorten a muscle's name in the middle until it fits. Its side is kept, wherever in the name it is."""
    if fits(name):
        return name
    side = ""
    if sides := list(_SIDE.finditer(name)):
        name = " ".join(f"{name[: sides[-1].start()]} {name[sides[-1].end() :]}".split()).strip("_-,")
        side = f" {sides[-1][0]}"

    def keeping(count: int) -> str:
        return f"{name[: count - count // 3].rstrip()}…{name[len(name) - count // 3 :].lstrip()}{side}"

    return keeping(max(0, bisect(range(len(name)), False, key=lambda count: not fits(keeping(count))) - 1))

"""The side of the body that a muscle's name tells."""

import re
from typing import Literal

Side = Literal["", "left", "right"]
_MARK = re.compile(r"(?<![^\W_])(left|right|lt|rt|l|r)(?![^\W_])\.?", re.IGNORECASE)


def split_side(name: str) -> tuple[str, Side]:
    """Return the muscle and its side: "biceps" and "left" for "Left biceps", "biceps_L" or "biceps (l)"."""
    marks = {mark[0].lower() for mark in _MARK.findall(name)}
    if len(marks) != 1:
        return name, ""
    muscle = " ".join(re.sub(r"\(\s*\)|\[\s*\]", "", _MARK.sub("", name)).replace("_", " ").split())
    return muscle.strip(" -.,:") or "muscle", "left" if marks == {"l"} else "right"

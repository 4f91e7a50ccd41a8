"""The side of the body that a muscle's name tells."""

import re
from typing import Literal

Side = Literal["", "left", "right"]
_MARK = re.compile(r"(?<![^\W_])(left|right|lt|rt|l|r)(?![^\W_])\.?", re.IGNORECASE)


def side_of_file(name: str) -> Side:
    """Return the side that a file's name spells out. A single letter could be anything there."""
    words = {mark.lower() for mark in _MARK.findall(name)} & {"left", "right"}
    return "left" if words == {"left"} else "right" if words == {"right"} else ""


def split_side(name: str) -> tuple[str, Side]:
    """Return the muscle and its side: "biceps" and "left" for "Left biceps", "biceps_L" or "biceps (l)"."""
    marks = {mark[0].lower() for mark in _MARK.findall(name)}
    if len(marks) != 1:
        return name, ""
    muscle = " ".join(re.sub(r"\(\s*\)|\[\s*\]", "", _MARK.sub("", name)).replace("_", " ").split())
    return muscle.strip(" -.,:") or "muscle", "left" if marks == {"l"} else "right"

"""Recognises the tables of results that emg-stream writes, whose numbers must not pass for EMG."""

import re

from emg_stream.formats.columns.vocabulary import RESULT
from emg_stream.formats.survey import Column, Survey
from emg_stream.model.catalog import FEATURES

RESULTS_FORMAT = "emg-stream-results"
_KEYS = (
    {"t", "channel", "fast_t"},
    {"channel", "start", "end"},
    {"channel", "verdict"},
    {"slowing_pct"},
    {"fatigue_level"},
    {"first", "second", "segment"},
    {"channel", "onset", "offset"},
)
"""Titles that together mark one of our tables. They stay when a user adds or removes other columns."""
_GRID = re.compile(r"(?:global|grid|conduction)_\w+")


def recognise(start: bytes) -> Survey | None:
    """Judge a table by its first line, since it may have no rows, or no numbers in them."""
    line = start[:16_384].decode("utf-8", "replace").lstrip().partition("\n")[0]
    titles = [title.strip('" \r') for title in re.split(r"[,;\t]", line)]
    known = set(titles)
    features = "channel" in known and len(known.intersection(FEATURES)) > 1
    grid = titles[0] == "t" and any(_GRID.fullmatch(title) for title in titles)
    if not (features or grid or any(keys <= known for keys in _KEYS)):
        return None
    columns = [Column(title, at, left_out=RESULT) for at, title in enumerate(titles)]
    advice = "This is a table of emg-stream's results. Open the recording that it was made from instead."
    return Survey(RESULTS_FORMAT, columns, [advice])

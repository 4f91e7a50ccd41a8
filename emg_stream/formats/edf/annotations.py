"""The annotations of EDF+ and BDF+, and the time of each data record. Each is read on its own."""

import re
from dataclasses import dataclass, field

import numpy as np

from emg_stream.formats.header_fields import field_text
from emg_stream.model.stream import Floats

_NUMBER = rb"\d{1,15}(?:[.,]\d*)?(?:[eE][-+]?\d{1,2})?"
_LIST = re.compile(rb" *([-+]?%s)(?:\x15(?:%s)?)?\x14(.*)" % (_NUMBER, _NUMBER), re.DOTALL)


@dataclass
class Annotations:
    """Times count from the start that the header gives."""

    onsets: list[float] = field(default_factory=list)
    """Of each data record, or NaN where it has none."""
    notes: list[tuple[float, str]] = field(default_factory=list)
    damaged: int = 0

    def add(self, content: bytes, keeps_time: bool) -> None:
        """Read one annotation signal of one record. Only the file's first such signal keeps the time."""
        if keeps_time:
            self.onsets.append(np.nan)
        for number, entry in enumerate(filter(None, content.rstrip(b"\0 ").split(b"\0"))):
            if not (found := _LIST.fullmatch(entry)):
                self.damaged += 1
                continue
            onset, texts = float(found[1].replace(b",", b".")), found[2].split(b"\x14")
            if keeps_time and not number and not texts[0]:
                self.onsets[-1] = onset
            self.notes += [(onset, field_text(text)) for text in texts if text.strip()]


def record_times(onsets: list[float], record_s: float) -> Floats:
    """Return when each record starts. One whose time is missing or out of order follows the one before."""
    delay = np.array(onsets) - np.arange(len(onsets)) * record_s
    known = np.flatnonzero(~np.isnan(delay))
    if len(known) > 2:
        # A pause delays all later records, so a delay that its two neighbours do not share is damage.
        before, own, after = delay[known[:-2]], delay[known[1:-1]], delay[known[2:]]
        slack = record_s / 2
        odd = (after > before - slack) & ((own < before - slack) | (own > after + slack))
        known = np.delete(known, np.flatnonzero(odd) + 1)
    if not len(known):
        return np.arange(len(onsets), dtype=np.float64) * record_s
    latest = known[np.maximum(np.searchsorted(known, np.arange(len(onsets)), "right") - 1, 0)]
    return delay[latest] + np.arange(len(onsets)) * record_s

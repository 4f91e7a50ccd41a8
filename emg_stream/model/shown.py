"""What a run showed while it was recorded, as its recording holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from emg_stream.model.catalog import Column
from emg_stream.model.grid_values import GRID_COLUMNS
from emg_stream.model.results import Event, Repetition, WorkSet
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import VERDICT

Finding: TypeAlias = Repetition | WorkSet | Event

NOT_REPEATABLE = "not_repeatable"
"""A detail of an event which says that the recorded signal alone does not give the recorded verdict."""


@dataclass(frozen=True)
class Shown:
    """The results of the live run. Times are seconds from the file's first sample.

    In a recording begun in mid-run, counts include the earlier work, a repetition or set that was under way
    starts at 0, and a `fatigue_onset` before the recording is negative.
    """

    channels: tuple[str, ...]
    t: Floats
    """The end of each slow window, rising. Windows are absent in a long gap."""
    stored: Mapping[str, Floats]
    """Windows × channels under each key that the file has. A choice or flag counts in `words`."""
    words: Mapping[str, tuple[str, ...]]
    overall: Mapping[str, Floats]
    """A grid's values, one for each window."""
    findings: tuple[Finding, ...]
    """In the order in which they became known."""
    began_s: float = 0.0
    """How far into its run the recording began."""
    repeatable: bool = True
    """The file holds all the signal that these results came from, up to the end of the run."""
    grids: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    """For each grid's name, its pooled values as in `stored`, one for each window."""

    @cached_property
    def values(self) -> dict[str, Floats]:
        """`stored`, with choices and flags numbered as in `VERDICT`. A choice that it lacks is NaN."""
        return self.renumbered(self.stored)

    def renumbered(self, stored: Mapping[str, Floats]) -> dict[str, Floats]:
        """Do the same for other stored values, such as a grid's."""
        return dict(stored) | {
            column.key: _renumbered(stored[column.key], self.words[column.key], column)
            for column in (*VERDICT, *GRID_COLUMNS)
            if column.key in stored and self.words.get(column.key, column.words) != column.words
        }

    @property
    def repetitions(self) -> list[Repetition]:
        return [each for each in self.findings if isinstance(each, Repetition)]

    @property
    def sets(self) -> list[WorkSet]:
        return [each for each in self.findings if isinstance(each, WorkSet)]

    @property
    def events(self) -> list[Event]:
        return [each for each in self.findings if isinstance(each, Event)]

    def word(self, key: str, window: int, channel: int) -> str | None:
        """Return a choice, such as `fatigue_reason`, in the file's own words, or None if it has none."""
        words = self.words.get(key, ())
        code = self.stored[key][window, channel] if words else np.nan
        return words[int(code)] if 0 <= code < len(words) else None

    def of_channels(self, positions: Sequence[int], names: Sequence[str]) -> "Shown":
        """Return the results of some channels, in that order and under these names."""
        if list(positions) == list(range(len(self.channels))) and tuple(names) == self.channels:
            return self
        new = {self.channels[position]: name for position, name in zip(positions, names, strict=True)}
        grids = self.grids if len(positions) == len(self.channels) else {}
        findings: list[Finding] = []
        for each in self.findings:
            if not isinstance(each, Event):
                if each.channel in new or each.channel in grids:
                    findings.append(replace(each, channel=new.get(each.channel, each.channel)))
            elif (old := each.details.get("channel")) not in self.channels:
                findings.append(each)
            elif old in new:
                named = each.message.startswith(f"{old}: ")
                message = new[old] + each.message.removeprefix(old) if named else each.message
                findings.append(replace(each, message=message, details={**each.details, "channel": new[old]}))
        stored = {key: values[:, list(positions)] for key, values in self.stored.items()}
        return replace(self, channels=tuple(names), stored=stored, findings=tuple(findings), grids=grids)


def _renumbered(values: Floats, words: tuple[str, ...], column: Column) -> Floats:
    places = [(old, column.words.index(word)) for old, word in enumerate(words) if word in column.words]
    result = np.full_like(values, np.nan) if column.kind == "choice" else values * 0
    for old, new in places:
        if column.kind == "choice":
            result[values == old] = new
        else:
            result += values // 2**old % 2 * 2**new
    return result

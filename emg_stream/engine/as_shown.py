"""Replays a recording with the verdict that was on the screen, where its signal alone cannot give that."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emg_stream.model.notes import is_given
from emg_stream.model.results import ERROR, GAP, WARNING, Event, Repetition, Result, Slow, Start
from emg_stream.model.settings import Settings
from emg_stream.model.shown import NOT_REPEATABLE, Finding, Shown
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import REASON_CODES, VERDICT
from emg_stream.sources.opening import Feed
from emg_stream.sources.reconnect import DISCONNECTED, RECONNECTED

_OF_THE_LIVE_RUN = (GAP, WARNING, ERROR, DISCONNECTED, RECONNECTED)
_NO_SAY_IN_THE_VERDICT = {"features", "fast_window_ms", "fast_hop_ms"}
_VERDICT_KEYS = {column.key for column in VERDICT}
FRESH = "This is a fresh analysis. Its levels and counts can differ from what was shown live."
_AS_SHOWN = (
    "The levels and counts are those that were shown live, as the file lacks part of their run. "
    "--fresh analyses the file alone."
)


def plan_replay(feed: Feed, settings: Settings, start: Start) -> tuple["AsShown | None", list[Event]]:
    """Return the stored results if they are to be replayed, and what the user is told of that choice."""
    recording, replay = feed.recording, feed.replay
    if recording is None or replay is None or recording.live is None or recording.live.shown is None:
        return None, []
    shown, fresh = recording.shown(), [Event(0.0, WARNING, FRESH)]
    now, then = (
        each.model_dump(exclude=_NO_SAY_IN_THE_VERDICT)
        for each in (start.settings, Settings().analysis(recording.settings))
    )
    if shown is None or settings.fresh or now != then or start.profile not in (None, recording.profile):
        return None, fresh
    if shown.repeatable:
        # The verdict of version 1 followed another rule.
        return None, fresh if recording.live.format_version == 1 else []
    columns = list(getattr(feed.source, "columns", range(len(shown.channels))))
    if len(columns) != len(start.info.channels):
        return None, fresh
    lap_s = replay.samples / start.info.rate_hz
    as_shown = AsShown(shown.of_channels(columns, start.info.channels), start, lap_s)
    return as_shown, [Event(0.0, WARNING, _AS_SHOWN, {NOT_REPEATABLE: True})]


class AsShown:
    """Puts the stored windows and findings in the place of the slow lane's. Only the spectra stay its own."""

    def __init__(self, shown: Shown, start: Start, lap_s: float) -> None:
        """A looped replay begins again after every `lap_s` seconds."""
        self._shown, self._start, self._lap_s = shown, start, lap_s
        self._grids = {name: shown.renumbered(values) for name, values in shown.grids.items()}
        self._timetable = self._make_timetable()
        self._waiting = deque(self._timetable)
        self._offset_s = 0.0
        self._newest: Slow | None = None
        self.ends_at = math.inf
        """From this time on the slow lane's own results pass. Any thread may set it."""

    def convert(self, results: Sequence[Result]) -> list[Result]:
        converted: list[Result] = []
        for result in results:
            if isinstance(result, Slow):
                self._newest = result
                converted += self._until(min(result.t, self.ends_at))
            over = self._newest is not None and self._newest.t > self.ends_at
            if over or (isinstance(result, Event) and result.kind == WARNING):
                converted.append(result)
        return converted

    def finish(self, results: Sequence[Result], t: float) -> list[Result]:
        """Return what is left when the replay ends at `t`."""
        return self._until(min(t, self.ends_at)) + self.convert(results)

    def _make_timetable(self) -> list[tuple[float, int | Finding]]:
        """List each window's number and each finding, with the time at which it is due."""
        shown, due = self._shown, 0.0
        entries: list[tuple[float, int | Finding]] = [(t, row) for row, t in enumerate(shown.t.tolist())]
        for each in shown.findings:
            if isinstance(each, Event) and (is_given(each) or each.kind in _OF_THE_LIVE_RUN):
                continue
            due = max(due, each.t if isinstance(each, Event) else each.end)
            if isinstance(each, Repetition):
                due = max(due, self._counted_at(each))
            entries.append((min(due, self._lap_s), each))
        return sorted(entries, key=lambda entry: entry[0])

    def _counted_at(self, repetition: Repetition) -> float:
        shown, name = self._shown, repetition.channel
        if name in shown.channels and "repetitions" in shown.stored:
            counts = shown.stored["repetitions"][:, shown.channels.index(name)]
        else:
            counts = shown.grids.get(name, {}).get("repetitions", shown.t * np.inf)
        row = int(np.searchsorted(counts, repetition.number))
        return max(repetition.end, float(shown.t[row])) if row < len(counts) else self._lap_s

    def _until(self, t: float) -> list[Result]:
        results: list[Result] = []
        # Half a sample keeps rounding from holding back what is due just now.
        t += 0.5 / self._start.info.rate_hz
        while self._waiting or self._offset_s + self._lap_s < t - 1 / self._start.info.rate_hz:
            if not self._waiting:
                self._waiting, self._offset_s = deque(self._timetable), self._offset_s + self._lap_s
            if self._waiting[0][0] + self._offset_s > t:
                break
            due, what = self._waiting.popleft()
            if isinstance(what, Event):
                results.append(replace(what, t=what.t + self._offset_s))
            elif not isinstance(what, int):
                results.append(
                    replace(what, start=what.start + self._offset_s, end=what.end + self._offset_s)
                )
            elif self._newest is not None:
                results.append(self._window(what, due + self._offset_s, self._newest))
        return results

    def _window(self, row: int, t: float, fresh: Slow) -> Slow:
        shown = self._shown
        values = {
            key: shown.values[key][row].copy() if key in shown.values else _unless_verdict(key, each)
            for key, each in fresh.values.items()
        }
        values["fatigue_reason"] = _with_reason(values["fatigue_reason"], values["fatigue_level"])
        grids = tuple(
            replace(state, values=state.values | {key: float(each[row]) for key, each in stored.items()})
            for grid, state in zip(self._start.grids, fresh.grids, strict=True)
            for stored in [self._grids.get(grid.name, {})]
        )
        overall = fresh.overall | {k: float(v[row]) for k, v in shown.overall.items() if k in fresh.overall}
        # The live baseline's spectrum is not stored, and one from the file alone would be another.
        baseline = fresh.baseline_spectrum * np.nan if shown.began_s else fresh.baseline_spectrum
        return replace(fresh, t=t, values=values, baseline_spectrum=baseline, overall=overall, grids=grids)


def _unless_verdict(key: str, values: Floats) -> Floats:
    """A feature that the file lacks can be measured again, but part of another verdict must not slip in."""
    return np.full_like(values, np.nan) if key in _VERDICT_KEYS else values


def _with_reason(reasons: Floats, levels: Floats) -> Floats:
    """Where the file has no reason, or one that is no longer listed, give the level's own."""
    of_level = np.where(np.isnan(levels), REASON_CODES["no_work"], REASON_CODES["fresh"] + levels)
    return np.where(np.isnan(reasons), of_level, reasons)

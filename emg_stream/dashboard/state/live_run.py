"""A session as the window follows it."""

import time

import numpy as np

from emg_stream.clinic.coach import Coach
from emg_stream.dashboard.state.history import SPAN_S, History
from emg_stream.dashboard.wording import clock
from emg_stream.engine.consumers import Route
from emg_stream.engine.session import Session
from emg_stream.model.muscles import Muscles
from emg_stream.model.results import End, Event, Fast, Health, Repetition, Result, Slow

_VERDICTS = Route(
    "dashboard", (Slow, Repetition, Event, Health), display=True, period_s=0.03, budget_bytes=128 << 20
)
_AMPLITUDES = Route("dashboard's envelope", (Fast,), display=True, period_s=0.03, budget_bytes=8 << 20)
"""Amplitudes have their own route, so that in a fast replay their volume cannot crowd out the verdicts."""
_OVERLAP_S = 0.05
_SILENT_S = 1.0
_VERDICT_LATE_S = 3.0
_NO_FEATURES_YET = "First start: compiling for some seconds. No signal is lost"
_NO_VERDICT_YET = "First start: compiling for about a minute"


class LiveRun:
    """Collects a session's results for the views.

    Create it before the session begins, so that it misses nothing. After that only the GUI thread uses it.
    """

    def __init__(self, session: Session, preview: bool = False) -> None:
        self.session, self.preview = session, preview
        self._muscles = Muscles(session.start)
        self.channels = self.history = History(session.start)
        """`channels` follows the run's own channels, and `history` its muscles. A grid is one muscle."""
        if session.start.grids:
            self.history = History(self._muscles.start, self.channels)
        self.coach = Coach(self.history, session.note)
        self.health: Health | None = None
        self.end: End | None = None
        self._amplitudes, self._verdicts = session.hub.add(_AMPLITUDES), session.hub.add(_VERDICTS)
        self._heard: float | None = None

    @property
    def stale(self) -> str | None:
        """A message that says why the data on screen is not current, or None if it is current."""
        if self.end is not None:
            return f"Ended at {clock(self.history.t)}"
        if not self.session.kernels.fast.is_set():
            return _NO_FEATURES_YET
        return "Waiting for the signal" if self._heard is None else self.history.outage

    @property
    def live(self) -> bool:
        """Whether the signal is being measured now, and is not a file or the demo."""
        return self.session.feed.replay is None

    @property
    def compiling(self) -> bool:
        """Whether the verdict has yet to come on a first start. No task could stop on fatigue meanwhile."""
        return self.end is None and self.session.acquisition.late

    @property
    def _delay(self) -> str | None:
        """Why there is no present verdict although there is a signal."""
        if self.end is not None:
            return None
        if self.compiling:
            return _NO_VERDICT_YET
        replay = self.session.feed.replay
        behind_s = self.history.t - max(
            self.history.verdict_t, self.session.start.settings.slow_window_ms / 1000
        )
        late = behind_s > _VERDICT_LATE_S * (max(replay.speed, 1) if replay else 1)
        return "The analysis has fallen behind the signal" if late else None

    def poll(self) -> list[Result]:
        """Bring `history` up to the newest sample, and return the results since the last call."""
        if self.end is not None:
            return []
        # Take the verdicts first. If they include `End`, every amplitude has already been posted, so none is
        # left behind by this last poll.
        verdicts = self._verdicts.mailbox.take()
        results = [*(each for each in self._amplitudes.mailbox.take() if isinstance(each, Fast)), *verdicts]
        if self.channels is not self.history:
            grids = self.history.names[: len(self.history.start.grids)]
            self.channels.take(each for each in results if getattr(each, "channel", None) not in grids)
            results = list(self._muscles.convert(results))
        self.history.take(results)
        self._take_samples()
        for result in verdicts:
            if isinstance(result, Health):
                self.health = result
            elif isinstance(result, End):
                self.end = result
        self._judge_freshness()
        self.coach.take(results)
        return results

    def _judge_freshness(self) -> None:
        silent_s = 0.0 if self._heard is None else time.monotonic() - self._heard
        # A replay that waits for the processor has lost nothing, and its gaps show in the verdict.
        silent = silent_s > _SILENT_S and self.live and not self.session.acquisition.ended
        self.history.withhold(
            f"No signal from the source for {clock(silent_s) if silent_s >= 60 else f'{silent_s:.0f} s'}"
            if silent
            else None,
            self._delay,
        )

    def _take_samples(self) -> None:
        history = self.history
        if (new_s := self.session.t - history.t) > 0 and self.session.kernels.fast.is_set():
            rate_hz = history.start.info.rate_hz
            head, samples = self.session.newest(
                round(min(new_s + _OVERLAP_S, SPAN_S) * rate_hz) + history.bucket
            )
            history.take_samples(head, self._muscles.samples(samples))
            if history.grids is not None:
                self.channels.take_samples(head, samples)
                history.grids.samples.write(head, samples)
            if np.isfinite(samples[-1]).any() or self._heard is None:
                self._heard = time.monotonic()

"""Turns each hop into a verdict per channel: quality, activity, repetitions and fatigue, in that order."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.announcer import Announcer
from emg_stream.analysis.constants import FEWEST_BLOCKS, MOST_HUM, MOST_NOISE, QUARANTINE_S, TONE
from emg_stream.analysis.fatigue.verdict import Verdict
from emg_stream.analysis.grid.pooling import Pooling
from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.analysis.lanes.ticks import missing_ticks
from emg_stream.analysis.quality.checks import CheckedHop, SignalChecks
from emg_stream.analysis.quality.status import StatusKeeper
from emg_stream.analysis.segments.activity import Activity, ActivityDetector
from emg_stream.analysis.segments.counting import Counting
from emg_stream.analysis.segments.repetitions import SetSpan
from emg_stream.dsp.simd import kernel
from emg_stream.model.results import Event, Repetition, WorkSet
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import HUM, NOISY, REASON_CODES

Found = Repetition | WorkSet | Event


class _Quarantined(NamedTuple):
    t: float
    spectrum: Floats
    rms: Floats
    """NaN where the hop is not a clean contraction."""
    wire51: Floats
    hum_left: Floats


class Monitor:
    """Holds every channel's state. Its results depend on the hops alone.

    Each of the plan's grids is judged as one more channel, after the real ones.
    """

    def __init__(self, plan: Plan, frequencies: Floats) -> None:
        info, real = plan.info, len(plan.info.channels)
        names = [*info.channels, *(grid.name for grid in plan.grids)]
        count, self._real, self._rate_hz = len(names), real, info.rate_hz
        self._hop_s, self._frequencies = plan.slow.hop / info.rate_hz, frequencies
        self._checks = checks = SignalChecks(plan, frequencies)
        self.pooling = Pooling(real, [grid.channels for grid in plan.grids]) if plan.grids else None
        noise_rms = None if plan.noise_rms is None else np.pad(plan.noise_rms, (0, count - real))
        self._detector = ActivityDetector(count, frequencies, checks.tick_s, info.unit == "mV", noise_rms)
        self._activity = Activity(np.zeros((1, count), bool), np.zeros(count, bool), *np.zeros((4, count)))
        self._status = StatusKeeper(count, self._hop_s, plan.slow.window / info.rate_hz)
        self._counting = Counting(names, checks.tick_s, checks.per_hop)
        self._verdict, self._announcer = Verdict(count, frequencies, self._hop_s), Announcer(names)
        self._no_verdict = math.nan if plan.no_verdict is None else float(REASON_CODES[plan.no_verdict])
        self._quarantine: deque[_Quarantined] = deque()
        self._places = {name: place for place, name in enumerate(names)}
        self._counted_before = np.zeros(count)
        self._last_hop: Hop | None = None
        self._reset_at, self._t = -math.inf, 0.0
        self._reasons = np.full(count, float(REASON_CODES["no_work"]))

    @property
    def baseline_spectrum(self) -> Floats:
        """Channels × bins, NaN until known. It is replaced, never changed."""
        return self._verdict.baselines.spectrum

    def reset_baseline(self) -> None:
        """Compare with the work that follows. Counts go on."""
        self._quarantine.clear()
        self._reset_at, self._counted_before = self._t, self._counting.repetitions.copy()
        for channel in range(len(self._reasons)):
            self._verdict.restart(channel)
        self._detector.forget_effort()
        self._counting.forget_heights()
        self._announcer.forget_baselines()

    def update(
        self, hop: Hop, left_out: NDArray[np.bool_] | None = None
    ) -> tuple[Hop, dict[str, Floats], list[Found]]:
        """Return the hop with its grids, the values of `VERDICT`, and what has happened.

        `left_out` are electrodes that must not be pooled, though no check here finds fault with them.
        """
        self._t = now = hop.end / self._rate_hz
        self._last_hop, t = hop, now - self._checks.delay_s
        checked, flags, (rms, _, active), counted = self._check_and_count(hop, t, left_out)
        hop = hop if self.pooling is None else self.pooling.hop(hop)
        status = self._status.update(flags[0], flags[1], checked.lost_share)
        if t - self._hop_s >= self._reset_at - 1e-9:
            self._quarantine.append(
                _Quarantined(t - self._hop_s / 2, checked.spectrum, rms, checked.wire51, hop.hum.left)
            )
        news = self._heed_heartbeat(hop.heartbeat, active) if hop.heartbeat.any() else []
        while self._quarantine and now - self._quarantine[0].t >= QUARANTINE_S:
            news += self._judge(self._quarantine.popleft(), hop.hum.left)
        values = self._verdict.values(hop.values, active, np.fmin(status.blinded_by, self._no_verdict))
        self._reasons = self._explain_twitches(values)
        values |= {
            "active": active,
            "repetitions": self._counting.repetitions.copy(),
            "sets": self._counting.sets.copy(),
            "quality": status.flags,
            "mains_hz": hop.hum.mains_hz,
        }
        return hop, values, [*self._with_sets(counted), *news, *self._announcer.news(now, values, hop.ticks)]

    def finish(self) -> list[Found]:
        """Return the repetitions and sets that the end of the signal completes.

        The hops still in quarantine are not judged, so that a set ends with the verdict that was last shown.
        """
        t, counted = self._t - self._checks.delay_s, []
        if self._last_hop is not None:
            nothing = replace(self._last_hop, ticks=missing_ticks(self._checks.per_hop, self._real))
            while t < self._t - self._hop_s / 2:
                t += self._hop_s
                counted += self._check_and_count(nothing, t, None)[-1]
        return self._with_sets(counted + self._counting.finish(t, self._activity.floor))

    def _check_and_count(
        self, hop: Hop, t: float, left_out: NDArray[np.bool_] | None
    ) -> tuple[CheckedHop, NDArray[np.int64], Floats, list[Repetition | SetSpan]]:
        """Take a hop through the stages before the verdict. What comes out ends at the earlier time `t`."""
        checked = self._checks.update(hop, self._activity.effort[: self._real])
        if self.pooling is not None:
            noisy = self._activity.noisy[: self._real]
            checked = self.pooling.checked(checked, noisy if left_out is None else noisy | left_out)
        self._activity = activity = self._detector.update(
            checked.amplitude, checked.spectrum, checked.quantum
        )
        hum_left = hop.hum.left if self.pooling is None else self.pooling.means(hop.hum.left, 0.0)
        flags, numbers = _appraise(checked, activity, hum_left, self._frequencies, self._no_verdict >= 0)
        counted = self._counting.update(t, checked.amplitude, activity.active, numbers[1], activity.floor)
        return checked, flags, numbers, counted

    def _judge(self, hop: _Quarantined, hum_left: Floats) -> list[Event]:
        rms = np.where(np.maximum(hop.hum_left, hum_left) > MOST_HUM * hop.rms**2, np.nan, hop.rms)
        changed = self._verdict.update(hop.t, self._t, hop.spectrum, rms, hop.wire51, self._activity.white)
        return [self._announcer.new_work(self._t, channel) for channel in changed]

    def _heed_heartbeat(self, shares: Floats, active: Floats) -> list[Event]:
        channels = np.flatnonzero(shares).tolist()
        for channel in channels:
            # The first seconds of this work still hold the beats, and would make too low a baseline.
            if active[channel] and shares[channel] > MOST_NOISE / 2 and self._verdict.is_young(channel):
                self._verdict.restart(channel)
                for hop in self._quarantine:
                    hop.rms[channel] = np.nan
        return [self._announcer.heartbeat(self._t, channel) for channel in channels]

    def _explain_twitches(self, values: dict[str, Floats]) -> Floats:
        """Repetitions that gave no block at all will never lead to a level, so waiting is the wrong
        advice."""
        reasons, counted = values["fatigue_reason"], self._counting.repetitions - self._counted_before
        brief = (counted > 2 * FEWEST_BLOCKS) & (values["baseline_progress"] < TONE)
        if brief.any():
            waiting = (reasons == REASON_CODES["no_work"]) | (reasons >= REASON_CODES["wait_1"])
            reasons[brief & waiting] = REASON_CODES["brief"]
        return reasons

    def _with_sets(self, counted: Sequence[Repetition | SetSpan]) -> list[Found]:
        return [each if isinstance(each, Repetition) else self._close_set(each) for each in counted]

    def _close_set(self, span: SetSpan) -> WorkSet:
        channel = self._places[span.channel]
        reason = self._reasons[channel]
        return self._verdict.sets.close(
            channel, span, reason if reason < REASON_CODES["no_work"] else REASON_CODES["brief"]
        )


@kernel
def _appraise(
    hop: CheckedHop, activity: Activity, hum_left: Floats, frequencies: Floats, amplitude_only: bool
) -> tuple[NDArray[np.int64], Floats]:
    """Return per channel the flags and the faults that make a hop unusable; then its RMS, MNF and activity.

    The RMS is NaN unless the hop is a clean contraction, which is all that the verdict may see.
    """
    flags, numbers = np.empty((2, len(hop.power)), np.int64), np.empty((3, len(hop.power)))
    for channel in range(len(hop.power)):
        power, spoilt = hop.power[channel], hop.spoilt[channel]
        noisy = NOISY * (activity.noisy[channel] and not amplitude_only)
        # Hum that only shows against rest does not trouble the contractions.
        hum = max(hum_left[channel], power if spoilt & HUM else 0.0)
        hums = hum > MOST_HUM * (activity.strongest[channel] ** 2 or power)
        flags[0, channel], flags[1, channel] = hop.faults[channel] | noisy, spoilt & ~HUM | HUM * hums | noisy
        ticks = total = moment = 0.0
        for row in range(len(activity.active)):
            ticks += activity.active[row, channel]
        for k in range(len(frequencies)):
            total, moment = (
                total + hop.spectrum[channel, k],
                moment + hop.spectrum[channel, k] * frequencies[k],
            )
        # The weak edges of a contraction are mostly noise.
        works = 2 * ticks > len(activity.active) and power > (1.5 * TONE * activity.effort[channel]) ** 2
        numbers[0, channel] = np.sqrt(power) if works and not (spoilt or noisy or amplitude_only) else np.nan
        numbers[1, channel], numbers[2, channel] = moment / total, ticks > 0
    return flags, numbers

"""Turns each hop into a verdict per channel: quality, activity, repetitions and fatigue, in that order."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.announcer import Announcer
from emg_stream.analysis.constants import MOST_HUM, MOST_NOISE, QUARANTINE_S, TONE
from emg_stream.analysis.fatigue.verdict import Verdict
from emg_stream.analysis.grid.pooling import Pooling
from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.analysis.lanes.ticks import missing_ticks
from emg_stream.analysis.quality.checks import CheckedHop, SignalChecks
from emg_stream.analysis.quality.status import StatusKeeper
from emg_stream.analysis.segments.activity import ActivityDetector
from emg_stream.analysis.segments.counting import Counting
from emg_stream.analysis.segments.repetitions import SetSpan
from emg_stream.dsp.simd import lean_kernel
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
        shape, millivolts = (checks.per_hop, count), info.unit == "mV"
        self._detector = ActivityDetector(shape, frequencies, checks.tick_s, millivolts, noise_rms)
        self._activity, self._flags = (
            self._detector.latest,
            (np.empty(count, np.int64), np.empty(count, np.int64)),
        )
        self._effort, self._mnf = self._activity.effort[:real], np.empty(count)
        self._status = StatusKeeper(count, self._hop_s, plan.slow.window / info.rate_hz)
        self._counting = Counting(names, checks.tick_s, checks.per_hop)
        refusal = math.nan if plan.no_verdict is None else float(REASON_CODES[plan.no_verdict])
        self._verdict, self._announcer = Verdict(count, frequencies, self._hop_s, refusal), Announcer(names)
        self._amplitude_only = plan.no_verdict is not None
        self._quarantine: deque[_Quarantined] = deque()
        self._places = {name: place for place, name in enumerate(names)}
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
        self._reset_at = self._t
        self._verdict.restart_all(self._counting.repetitions)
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
        checked, rms, active, counted = self._check_and_count(hop, t, left_out)
        hop = hop if self.pooling is None else self.pooling.hop(hop)
        status = self._status.update(*self._flags, checked.lost_share)
        if t - self._hop_s >= self._reset_at - 1e-9:
            self._quarantine.append(
                _Quarantined(t - self._hop_s / 2, checked.spectrum, rms, checked.wire51, hop.hum.left)
            )
        news = self._heed_heartbeat(hop.heartbeat, active) if np.count_nonzero(hop.heartbeat) else []
        while self._quarantine and now - self._quarantine[0].t >= QUARANTINE_S:
            news += self._judge(self._quarantine.popleft(), hop.hum.left)
        values = self._verdict.values(hop.values, active, status.blinded_by, self._counting.repetitions)
        values["active"], values["quality"], values["mains_hz"] = active, status.flags, hop.hum.mains_hz
        values["repetitions"], values["sets"] = self._counting.repetitions, self._counting.sets
        self._reasons = values["fatigue_reason"]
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
    ) -> tuple[CheckedHop, Floats, Floats, list[Repetition | SetSpan]]:
        """Take a hop through the stages before the verdict. What comes out ends at the earlier time `t`."""
        checked = self._checks.update(hop, self._effort)
        if self.pooling is not None:
            noisy = self._activity.noisy[: self._real]
            checked = self.pooling.checked(checked, noisy if left_out is None else noisy | left_out)
        activity = self._detector.update(checked.amplitude, checked.spectrum, checked.quantum)
        hum_left = hop.hum.left if self.pooling is None else self.pooling.means(hop.hum.left, 0.0)
        rms, active = np.empty(len(hum_left)), np.empty(len(hum_left))
        _appraise(
            checked.spectrum, checked.power, checked.faults, checked.spoilt, *activity[:4], hum_left,
            self._frequencies, self._amplitude_only, *self._flags, rms, self._mnf, active,
        )  # fmt: skip
        counted = self._counting.update(t, checked.amplitude, activity.active, self._mnf, activity.floor)
        return checked, rms, active, counted

    def _judge(self, hop: _Quarantined, hum_left: Floats) -> list[Event]:
        _leave_out_hum(hop.rms, hop.hum_left, hum_left)
        changed = self._verdict.update(
            hop.t, self._t, hop.spectrum, hop.rms, hop.wire51, self._activity.white
        )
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

    def _with_sets(self, counted: Sequence[Repetition | SetSpan]) -> list[Found]:
        return [each if isinstance(each, Repetition) else self._close_set(each) for each in counted]

    def _close_set(self, span: SetSpan) -> WorkSet:
        channel = self._places[span.channel]
        reason = self._reasons[channel]
        return self._verdict.sets.close(
            channel, span, reason if reason < REASON_CODES["no_work"] else REASON_CODES["brief"]
        )


@lean_kernel
def _leave_out_hum(rms: Floats, hum_then: Floats, hum_now: Floats) -> None:
    for channel in range(len(rms)):
        if np.maximum(hum_then[channel], hum_now[channel]) > MOST_HUM * rms[channel] ** 2:
            rms[channel] = np.nan


@lean_kernel
def _appraise(
    spectra: Floats,
    powers: Floats,
    faults: NDArray[np.int64],
    spoilers: NDArray[np.int64],
    active_ticks: NDArray[np.bool_],
    in_noise: NDArray[np.bool_],
    effort: Floats,
    strongest: Floats,
    hum_left: Floats,
    frequencies: Floats,
    amplitude_only: bool,
    flags: NDArray[np.int64],
    unusable: NDArray[np.int64],
    rms: Floats,
    mnf: Floats,
    active: Floats,
) -> None:
    """Join what the checks and the detector found, in the last five arrays.

    The RMS is NaN unless the hop is a clean contraction, which is all that the verdict may see.
    """
    for channel in range(len(powers)):
        power, spoilt, spectrum = powers[channel], spoilers[channel], spectra[channel]
        noisy = NOISY * (in_noise[channel] and not amplitude_only)
        # Hum that only shows against rest does not trouble the contractions.
        hum = max(hum_left[channel], power if spoilt & HUM else 0.0)
        hums = hum > MOST_HUM * (strongest[channel] ** 2 or power)
        flags[channel], unusable[channel] = faults[channel] | noisy, spoilt & ~HUM | HUM * hums | noisy
        ticks = total = moment = 0.0
        for row in range(len(active_ticks)):
            ticks += active_ticks[row, channel]
        for k in range(len(frequencies)):
            total, moment = total + spectrum[k], moment + spectrum[k] * frequencies[k]
        # The weak edges of a contraction are mostly noise.
        works = 2 * ticks > len(active_ticks) and power > (1.5 * TONE * effort[channel]) ** 2
        rms[channel] = np.sqrt(power) if works and not (spoilt or noisy or amplitude_only) else np.nan
        mnf[channel], active[channel] = moment / total, ticks > 0

"""Joins the stages of the verdict: blocks, slowing, level, baselines and trends."""

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import BLOCK_S, FEWEST_BLOCKS, TONE, Rule
from emg_stream.analysis.fatigue.baseline import INDICES, Baselines
from emg_stream.analysis.fatigue.blocks import BlockMaker
from emg_stream.analysis.fatigue.level import DI_THRESHOLD, MDF_THRESHOLD, MNF_THRESHOLD
from emg_stream.analysis.fatigue.sets import SetLog
from emg_stream.analysis.fatigue.slowing import Slowing
from emg_stream.analysis.fatigue.trend import TRENDS, Trends
from emg_stream.analysis.lanes.ticks import Records
from emg_stream.dsp.simd import lean_kernel
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import FATIGUED_LEVEL, REASON_CODES

KEYS = (
    "fatigue_level", "fatigue_onset", "slowing_pct", "slowing_pct_ci", "fatigue_index",
    "jasa", "fatigue_level_raw",
    *(f"{key}_ratio" for key in INDICES),
    *(f"{key}_slope{end}" for key in TRENDS for end in ("", "_ci", "_pct")),
    "indicators", "mdf_baseline", "baseline_progress", "fatigue_reason",
)  # fmt: skip
"""The rows of the table that `_tabulate` fills. Those before `indicators` are NaN without usable signal."""
_RATIOS, _SLOPES, _INDICATORS = (KEYS.index(key) for key in ("mdf_ratio", "mdf_slope", "indicators"))
_NO_WORK, _BRIEF, _VARIED, _FRESH, _WAIT, _NEW_WORK = (
    REASON_CODES[key] for key in ("no_work", "brief", "varied", "fresh", "wait_1", "new_work_1")
)
_STATE = np.dtype(
    [
        *[(name, "f8") for name in ("level", "onset", "slowing_pct", "slowing_pct_ci")],
        *[(name, "i8") for name in ("work", "blocks", "changed")],
    ]
)


class Verdict:
    """Takes every hop in order, once it has left quarantine."""

    def __init__(self, channels: int, frequencies: Floats, hop_s: float, refusal: float) -> None:
        """`refusal` is the code of a reason why the source can have no verdict at all, or NaN."""
        self._refusal, self._reasons, self._ended = refusal, np.empty(channels), np.empty(channels, np.int64)
        self._counted_before = np.zeros(channels)
        self._blocks, self._slowing = BlockMaker(channels, frequencies, hop_s), Slowing(channels, Rule())
        self.baselines, self._trends = Baselines(channels, len(frequencies)), Trends(channels)
        self.sets = SetLog(channels)
        self._states = np.zeros(channels, _STATE)
        for channel in range(channels):
            self._states[channel] = (*[np.nan] * 4, 0, 0, 0)

    def restart(self, channel: int) -> None:
        """Compare a channel with the work that follows."""
        for stage in (self._blocks, self._slowing, self.baselines):
            stage.restart(channel)
        self._states[channel] = (*[np.nan] * 4, 0, 0, 0)

    def restart_all(self, repetitions: Floats) -> None:
        """The same for every channel, which has made so many `repetitions` until now."""
        self._counted_before = repetitions
        for channel in range(len(repetitions)):
            self.restart(channel)

    def is_young(self, channel: int) -> bool:
        """Return whether so little of a channel's work has been compared that beginning again loses
        nothing."""
        return bool(self._states["blocks"][channel] <= FEWEST_BLOCKS)

    def update(
        self, t: float, now: float, spectra: Floats, rms: Floats, wire51: Floats, white: Floats
    ) -> list[int]:
        """Take the hop around `t` at time `now`, and return the channels whose verdict a new work has
        ended."""
        blocks = self._blocks.update(t, spectra, rms, wire51, white)
        if blocks is None:
            return []
        rows, judged = blocks.rows, self._slowing.update(blocks.rows)
        self.baselines.update(blocks, judged)
        self._trends.update(rows, judged)
        ended = _keep(rows, judged, now, self._states, self._reasons, self._ended)
        self.sets.add(rows, judged, self._reasons)
        return self._ended[:ended].tolist() if ended else []

    def values(
        self, window: dict[str, Floats], active: Floats, blinded_by: Floats, repetitions: Floats
    ) -> dict[str, Floats]:
        """Return the values of `KEYS`. `blinded_by` is the code of a fault that leaves no signal, or NaN."""
        table, base, trends = np.empty((len(KEYS), len(active))), self.baselines, self._trends
        # A field of one channel would count as contiguous and that of several not, which are two kernels.
        open_s = self._blocks.open_s.copy()
        _tabulate(
            self._states, open_s, base.values, base.ratios, trends.slopes, trends.intervals,
            trends.jasa, window["mdf"], window["mnf"], window["di"], active, blinded_by, self._refusal,
            repetitions, self._counted_before, table,
        )  # fmt: skip
        return dict(zip(KEYS, table, strict=False))


@lean_kernel
def _keep(
    blocks: Records, judged: Records, now: float, states: Records, reasons: Floats, ended: NDArray[np.int64]
) -> int:
    """Give each block's reason, and return how many channels are listed in `ended`."""
    count = 0
    for place in range(len(blocks)):
        state, new, level = states[blocks[place].channel], judged[place], judged[place].level
        reasons[place] = _FRESH + level if level >= 0 else _VARIED if new.blocks >= FEWEST_BLOCKS else _WAIT
        if not new.work:
            continue
        if new.work != state.work:
            state.onset = np.nan
            if state.blocks >= FEWEST_BLOCKS:
                state.changed, ended[count], count = True, blocks[place].channel, count + 1
        state.work, state.blocks, state.level = new.work, new.blocks, level
        state.slowing_pct, state.slowing_pct_ci = new.slowing_pct, new.slowing_pct_ci
        state.onset = np.fmin(state.onset, now) if level >= FATIGUED_LEVEL else np.nan
    return count


@lean_kernel
def _tabulate(
    states: Records,
    open_s: Floats,
    base: Floats,
    ratios: Floats,
    slopes: Floats,
    intervals: Floats,
    jasa: Floats,
    mdf: Floats,
    mnf: Floats,
    di: Floats,
    active: Floats,
    blinded_by: Floats,
    refusal: float,
    repetitions: Floats,
    counted_before: Floats,
    table: Floats,
) -> None:
    for channel in range(len(states)):
        state, out, ratio = states[channel], table[:, channel], ratios[:, channel]
        out[0], out[1], out[2], out[3] = state.level, state.onset, state.slowing_pct, state.slowing_pct_ci
        out[4], out[5], out[6] = 100 * (1 - ratio[0]), jasa[channel], np.nan
        if active[channel] and mdf[channel] > 0:
            out[6] = 1 * (mnf[channel] < MNF_THRESHOLD * base[1, channel]) + 1 * (
                di[channel] > DI_THRESHOLD * base[3, channel]
            )
            out[6] += mdf[channel] < MDF_THRESHOLD * base[0, channel]
        for which in range(len(ratio)):
            out[_RATIOS + which] = ratio[which]
        for which in range(len(slopes)):
            place = _SLOPES + 3 * which
            out[place], out[place + 1] = slopes[which, channel], intervals[which, channel]
            out[place + 2] = 100 * slopes[which, channel] / base[which, channel]
        indicators = (
            (ratio[1] < MNF_THRESHOLD) + 2 * (ratio[0] < MDF_THRESHOLD) + 4 * (ratio[3] > DI_THRESHOLD)
        )
        indicators += 8 * (state.level >= FATIGUED_LEVEL)
        left_s = (FEWEST_BLOCKS - state.blocks) * BLOCK_S[1] - open_s[channel]
        if state.blocks >= FEWEST_BLOCKS:
            reason, progress = _FRESH + state.level if state.level >= 0 else _VARIED, 1.0
        else:
            reason = (_NEW_WORK if state.changed else _WAIT) + max(np.ceil(left_s), 1.0) - 1
            reason = reason if state.blocks or open_s[channel] or active[channel] else _NO_WORK
            progress = min(1 - left_s / (FEWEST_BLOCKS * BLOCK_S[1]), 0.99)
            # Repetitions that gave no block will never lead to a level, so waiting is the wrong advice.
            if repetitions[channel] - counted_before[channel] > 2 * FEWEST_BLOCKS and progress < TONE:
                reason = _BRIEF
        refused = blinded_by[channel] if blinded_by[channel] >= 0 else refusal
        if refused >= 0 or state.blocks < FEWEST_BLOCKS:
            for row in range(_INDICATORS):
                out[row] = np.nan
            indicators = 0
        out[_INDICATORS], out[_INDICATORS + 1], out[_INDICATORS + 2] = indicators, base[0, channel], progress
        out[_INDICATORS + 3] = refused if refused >= 0 else reason

"""Judges whether a peak is a heartbeat, by comparing it with a template of the earlier ones.

Nothing is subtracted until several like peaks have come at a steady pace, because the peaks of a muscle alone
would pass for beats one by one.
"""

from typing import NamedTuple

import numpy as np

from emg_stream.analysis.constants import BEAT_LIKENESS, BEAT_S, BEATS_TO_LEARN, HEART_PERIOD_S
from emg_stream.analysis.lanes.ticks import Record
from emg_stream.dsp.simd import part
from emg_stream.model.stream import Floats

BEAT_STATE = np.dtype(
    [
        ("last_beat", "i8"),
        ("interval", "f8"),
        ("beats", "i8"),  # The beats in the template.
        ("steady", "i8"),  # How many of the latest peaks were like beats on time, less those that were not.
        ("removing", "?"),
    ],
    align=True,
)


class Sizes(NamedTuple):
    """`step` samples make one slow sample. `half` and `slack` count slow samples."""

    step: int
    half: int
    slack: int
    slow_rate_hz: float


@part
def _match(signal: Floats, first: int, slack: int, template: Floats) -> tuple[int, float, float]:
    """Return where a template fits best within `slack` of `first`, with the correlation and the scale."""
    best, best_product, own, power = first, -np.inf, 0.0, 0.0
    for place in range(first - slack, first + slack + 1):
        product = 0.0
        for k in range(len(template)):
            product += signal[place + k] * template[k]
        if product > best_product:
            best, best_product = place, product
    for k in range(len(template)):
        own, power = own + template[k] ** 2, power + signal[best + k] ** 2
    return best, best_product / np.sqrt(own * power), best_product / own


@part
def _learn(template: Floats, signal: Floats, first: int, scale: float, beats: int) -> None:
    """Average a beat into a template that follows the beats' size. The last 40 or so beats count."""
    share = 1.0 / min(beats, 8 * BEATS_TO_LEARN)
    for k in range(len(template)):
        template[k] += share * (signal[first + k] - scale * template[k]) + (scale - 1) * template[k] / 4


@part
def _count_beat(state: Record, at: int, like: bool, slow_rate_hz: float) -> None:
    """Keep the score of like beats on time."""
    if not like:
        state.steady = max(state.steady - 1, 0)
        return
    interval = (at - state.last_beat) / slow_rate_hz
    periods = interval / state.interval if state.interval else 1.0
    on_time = HEART_PERIOD_S[0] < interval < HEART_PERIOD_S[1] and abs(periods - 1) < 0.25
    state.steady = min(max(state.steady + (1 if on_time else -1), 0), 2 * BEATS_TO_LEARN)
    state.last_beat, state.interval = at, interval


@part
def take_peak(
    state: Record,
    band: Floats,
    signal: Floats,
    start: int,
    slow_template: Floats,
    template: Floats,
    sizes: Sizes,
    correction: Floats,
) -> float:
    """Judge the peak in the middle of `band` and `signal`, which begin at slow sample `start`.

    Return the beats' share of the power if their removal begins with this one, and else 0.
    """
    step, margin = sizes.step, sizes.slack + 1
    first, likeness, slow_scale = _match(band, margin, sizes.slack, slow_template)
    sure = state.steady >= BEATS_TO_LEARN - 1
    like = likeness > (BEAT_LIKENESS**2 if sure else BEAT_LIKENESS)
    recent = start + first - state.last_beat < HEART_PERIOD_S[1] * sizes.slow_rate_hz
    if recent and slow_scale < likeness / 2:
        return 0.0  # A peak of under half a beat's size is the muscle's, or another wave of the heart.
    _count_beat(state, start + first, like, sizes.slow_rate_hz)
    if not like:
        if not state.steady:
            state.beats, state.last_beat, state.interval = 1, start + margin, 0.0
            for k in range(len(slow_template)):
                slow_template[k] = band[margin + k]
            for k in range(len(template)):
                template[k] = signal[margin * step + k]
        return 0.0
    exact = _match(signal, first * step, step, template)[0]
    removed = kept = 0.0
    if state.steady >= BEATS_TO_LEARN - 1:
        for k in range(len(template)):
            # The ends are tapered, so that the subtraction leaves no step.
            beat = slow_scale * template[k] * min(1.0, 8 * min(k, len(template) - k) / len(template))
            correction[(start * step + exact + k) % len(correction)] -= beat
            removed, kept = removed + beat**2, kept + (signal[exact + k] - beat) ** 2
    state.beats += 1
    _learn(slow_template, band, first, slow_scale, state.beats)
    _learn(template, signal, exact, slow_scale, state.beats)
    if state.removing or not removed:
        return 0.0
    state.removing = True
    return removed / (removed + kept * state.interval / (2 * BEAT_S))

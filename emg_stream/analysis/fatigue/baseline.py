"""Chooses the hops that are fit to judge, and pools their spectra into a baseline and a recent average.

Each spectrum is scaled to a sum of 1 first, so that one strong or bad moment cannot outweigh the others.
"""

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.ticks import Record, Records, at
from emg_stream.dsp.simd import kernel, part
from emg_stream.model.stream import Floats

BASELINE_S = 6.0
_RECENT_S = 3.0
"""The time constant of the recent average, in active seconds: about one repetition."""
_LEAST_EFFORT, _FULL_EFFORT = 0.15, 0.5
"""A hop is judged from the first share of the recent contractions on, and counts fully from the second."""
_MOST_HUM = 0.03
"""This share of hum moves the median frequency by about 2%."""
_JUMP, _JUMP_S = 4.0, 0.75
"""Work this many times harder than any before shows that the baseline was posture or fidgeting."""
_GROWTH_PER_S = 0.15
"""Amplitude that grows no faster than this is no jump."""
_FREAK, _FREAK_S = 0.55, 2.0
"""A swinging cable drops the median frequency to this share for a moment. No muscle does."""
_DISTRUST = 0.1

BASE, RECENT = 0, 1
_POOL = np.dtype(
    [
        ("weight", "f8"),
        ("squares", "f8"),  # of the weights
        *[(name, "f8") for name in ("rms", "inverse_power", "clipped", "log_wire", "wire_weight")],  # means
        *[(name, "f8") for name in ("mdf", "mnf", "di", "top")],  # of the pooled spectrum
    ]
)
_STATE = np.dtype(
    [
        ("seconds", "f8"),  # pooled since the baseline began
        ("weight", "f8"),  # of the latest hop: 0 if it was left out
        *[(name, "f8") for name in ("rms", "mdf", "top", "clipped", "wire")],  # of the latest hop
        *[(name, "f8") for name in ("effort", "ceiling")],  # the strongest in the baseline, and since
        *[(name, "f8") for name in ("jump_s", "freak_s")],
    ]
)


def new_baseline(channels: int, bins: int) -> tuple[Records, Records, Floats]:
    """Return each channel's state, and its two pools with their spectra."""
    return np.zeros(channels, _STATE), np.zeros((channels, 2), _POOL), np.zeros((channels, 2, bins))


def distrust_recent(states: Records, pools: Records, chosen: NDArray[np.bool_]) -> None:
    """Let new hops replace the last seconds' at once, and begin an unfinished baseline again."""
    pools["weight"][chosen, RECENT] *= _DISTRUST
    pools["squares"][chosen, RECENT] *= _DISTRUST**2
    unfinished = chosen & (states["seconds"] < BASELINE_S)
    states["seconds"][unfinished] = states["effort"][unfinished] = 0.0


def moment_weights(frequencies: Floats, top: Floats) -> Floats:
    return np.array([frequencies, 1 / frequencies, frequencies**5, top])


@part
def _total(spectrum: Floats) -> float:
    total = 0.0
    for k in range(len(spectrum)):
        total += spectrum[k]
    return total


@kernel
def measure(spectrum: Floats, noise: float, moments: Floats) -> tuple[float, float, float, float]:
    """Return MDF, MNF, the Dimitrov index and the top density, with a share of white `noise` added."""
    added = noise * _total(spectrum) / len(spectrum) if noise else 0.0
    total = first = inverse = fifth = top = 0.0
    for k in range(len(spectrum)):
        power = max(spectrum[k] + added, 0.0)
        total, first, inverse = total + power, first + power * moments[0, k], inverse + power * moments[1, k]
        fifth, top = fifth + power * moments[2, k], top + power * moments[3, k]
    mdf, left = np.nan, total / 2
    for k in range(len(spectrum)):
        power = max(spectrum[k] + added, 0.0)
        if power >= left:
            mdf = moments[0, k] + (moments[0, 1] - moments[0, 0]) * (left / power - 0.5)
            break
        left -= power
    return mdf, first / total, inverse / fifth, top / total


@part
def _is_clean(history: Records, last: int, count: int, channel: int) -> bool:
    spoilt = False
    for number in range(last + 1 - count, last + 1):
        spoilt |= at(history, number, channel).spoilt
    return not spoilt


@part
def _is_fit(history: Records, last: int, count: int, channel: int, state: Record, hum: float) -> bool:
    """Whether the `count` ticks that a hop's segments cover are clean and mostly active."""
    active = clipped = 0.0
    for number in range(last + 1 - count, last + 1):
        tick = at(history, number, channel)
        active, clipped, hum = active + tick.active, clipped + tick.clipped, max(hum, tick.hum_left)
    state.clipped = clipped / count
    return active > count / 2 and hum <= _MOST_HUM * state.rms**2 and _is_clean(history, last, count, channel)


@part
def _is_jump(state: Record, may_restart: bool, hop_s: float) -> bool:
    """Hold back work far harder than any before. If it lasts, begin the baseline again."""
    jumped = may_restart and state.seconds > 0.0 and state.rms > _JUMP * state.ceiling
    state.jump_s = state.jump_s + hop_s if jumped else 0.0
    if state.jump_s >= _JUMP_S:
        state.seconds = state.jump_s = state.effort = state.ceiling = 0.0
    elif jumped:
        return True
    most = state.ceiling * (1 + _GROWTH_PER_S * hop_s) if state.seconds > 1.0 else np.inf
    state.ceiling = max(state.ceiling, min(state.rms, most))
    return False


@part
def _is_freak(state: Record, recent: Record, hop_s: float) -> bool:
    freak = state.seconds > 1.0 and state.mdf < _FREAK * recent.mdf
    state.freak_s = state.freak_s + hop_s if freak else 0.0
    return 0.0 < state.freak_s <= _FREAK_S


@part
def _pour(pool: Record, pooled: Floats, spectrum: Floats, hop: Record, kept: float, moments: Floats) -> None:
    """Add a hop to a weighted mean whose older weights shrink to `kept`."""
    pool.weight, pool.squares = kept * pool.weight + hop.weight, kept**2 * pool.squares + hop.weight**2
    share, scale = hop.weight / pool.weight, 1.0 / _total(spectrum)
    for k in range(len(pooled)):
        pooled[k] += share * (spectrum[k] * scale - pooled[k])
    pool.rms = (1 - share) * pool.rms + share * hop.rms
    pool.inverse_power = (1 - share) * pool.inverse_power + share / hop.rms**2
    pool.clipped += share * (hop.clipped - pool.clipped)
    pool.wire_weight *= kept
    if hop.wire > 0.0:
        pool.wire_weight += hop.weight
        pool.log_wire += hop.weight / pool.wire_weight * (np.log(hop.wire) - pool.log_wire)
    pool.mdf, pool.mnf, pool.di, pool.top = measure(pooled, 0.0, moments)


@kernel
def choose_hops(
    history: Records,
    last: int,
    spans: tuple[int, int],
    wire: Floats,
    states: Records,
    pools: Records,
    activity: Records,
    hum_left: Floats,
) -> None:
    """Weigh the hop that ends with tick `last`. `spans` are the ticks of its segments and of its window."""
    for channel in range(len(states)):
        state, effort = states[channel], activity[channel].effort
        state.weight, state.rms = 0.0, np.sqrt(at(history, last, channel).hop_power)
        strong = state.rms > _LEAST_EFFORT * max(effort, pools[channel, BASE].rms)
        if strong and _is_fit(history, last, spans[0], channel, state, hum_left[channel]):
            state.weight = min(state.rms / (_FULL_EFFORT * effort), 1.0)
            state.wire = wire[channel] if _is_clean(history, last, spans[1], channel) else np.nan


@kernel
def pool_hops(
    hop: Floats,
    states: Records,
    pools: Records,
    spectra: Floats,
    activity: Records,
    may_restart: Floats,
    moments: Floats,
    hop_s: float,
) -> None:
    """Pool the chosen channels of a hop of channels × bins, unless it breaks with the hops before it."""
    for channel in range(len(states)):
        state, effort = states[channel], activity[channel].effort
        if np.isnan(hop[channel, 0]):  # from before a reset
            state.weight = 0.0
        if not state.weight:
            continue
        state.mdf, _, _, state.top = measure(hop[channel], 0.0, moments)
        if _is_jump(state, may_restart[channel], hop_s) or _is_freak(state, pools[channel, RECENT], hop_s):
            state.weight = 0.0
            continue
        # As the effort grows, the baseline's earlier hops count for as little as they would now.
        kept = min(state.effort / effort, 1.0), np.exp(-hop_s / _RECENT_S) if state.seconds else 0.0
        for which in range(BASE if state.seconds < BASELINE_S else RECENT, RECENT + 1):
            _pour(pools[channel, which], spectra[channel, which], hop[channel], state, kept[which], moments)
        state.seconds, state.effort = state.seconds + hop_s, max(state.effort, effort)

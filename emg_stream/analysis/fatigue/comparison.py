"""Compares the recent spectrum with the baseline's.

Fatigue slows conduction, which compresses the whole spectrum by one factor. MDF and MNF fall by that factor
and the Dimitrov index rises by its sixth power, so the three together measure it better than any one alone.
"""

import numpy as np

from emg_stream.analysis.fatigue.baseline import BASE, BASELINE_S, RECENT, measure
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.simd import kernel, part
from emg_stream.model.stream import Floats

RATIOS = ("mdf_ratio", "mnf_ratio", "rms_ratio", "di_ratio", "wire51_ratio")
_NOISE_MARGIN = 1.3
"""The least noise seen is less than the usual noise."""
_TOP_ERROR = 0.2
_SCATTER_HOPS = 200.0
_MOST_SCATTER = 0.04**2
"""Chance moves the compression of one second of EMG by 3 to 4%. What varies more than that follows the
movement, and cancels over each repetition."""

_STATE = np.dtype(
    [
        *[(name, "f8") for name in RATIOS],
        ("compression", "f8"),  # of the recent spectrum against the baseline's
        ("error", "f8"),  # its standard error
        ("unclipped", "f8"),  # the share of samples that clipped in the baseline and no longer do
        *[(name, "f8") for name in ("hop_mdf", "hop_mnf", "hop_compression")],  # of the latest hop
        ("scatter", "f8"),  # the variance of the compression of one second
        *[(name, "f8") for name in ("steps", "step_variance", "white")],
    ]
)


def new_comparison(channels: int) -> Records:
    return np.zeros(channels, _STATE)


@part
def _compression(mdf: float, mnf: float, di: float) -> float:
    """Return by how much a spectrum has shrunk, as a natural logarithm: the mean of three estimates."""
    return (np.log(di) / 6 - np.log(mdf * mnf)) / 3


@part
def _noise_to_add(base: Record, top: float, inverse_power: float, white: float) -> float:
    """Return the share of white noise that gives a spectrum the same share as the baseline has.

    A stronger contraction dilutes the sensor's noise, which lowers the frequency measures as fatigue does.
    So noise is put back: as much as can have been diluted, but no more than the band's top has lost.
    """
    diluted, lost = white * (base.inverse_power - inverse_power), (base.top - top) / max(1 - base.top, 0.4)
    if not diluted * lost > 0.0:
        return 0.0
    return min(diluted, lost) if lost > 0.0 else max(max(diluted, lost), -0.5)


@part
def _bound_noise(state: Record, base: Record, recent: Record) -> None:
    """Where the muscle never rests, two levels of force bound the noise by how little the top differs."""
    dilution = base.inverse_power - recent.inverse_power
    if abs(dilution) > 0.5 * max(base.inverse_power, recent.inverse_power):
        bound = max((base.top - recent.top) / dilution, 0.0) + _TOP_ERROR * base.top / abs(dilution)
        state.white = min(state.white, bound)


@part
def _follow_scatter(state: Record, hop_compression: float, is_first: bool, hop_s: float) -> None:
    step, state.hop_compression = hop_compression - state.hop_compression, hop_compression
    state.steps = 0.0 if is_first else min(state.steps + 1, _SCATTER_HOPS)
    if state.steps:
        state.step_variance += (step * step - state.step_variance) / state.steps
    state.scatter = min(state.step_variance / 2 * hop_s, _MOST_SCATTER)


@kernel
def compare(
    states: Records,
    baselines: Records,
    pools: Records,
    spectra: Floats,
    hop: Floats,
    activity: Records,
    moments: Floats,
    hop_s: float,
) -> None:
    """Update each channel whose latest hop, of channels × bins, was pooled."""
    for channel in range(len(states)):
        state, latest = states[channel], baselines[channel]
        if not latest.weight:
            continue
        base, recent = pools[channel, BASE], pools[channel, RECENT]
        if latest.seconds < BASELINE_S:
            state.white = np.inf
        else:
            _bound_noise(state, base, recent)
        white = min(_NOISE_MARGIN * activity[channel].white, state.white)

        added = _noise_to_add(base, latest.top, 1 / latest.rms**2, white)
        mdf, mnf, di, _ = measure(hop[channel], added, moments)
        state.hop_mdf, state.hop_mnf = mdf, mnf
        _follow_scatter(state, _compression(mdf, mnf, di), latest.seconds <= hop_s, hop_s)

        added = _noise_to_add(base, recent.top, recent.inverse_power, white)
        mdf, mnf, di, _ = measure(spectra[channel, RECENT], added, moments)
        state.mdf_ratio, state.mnf_ratio, state.di_ratio = mdf / base.mdf, mnf / base.mnf, di / base.di
        state.compression = _compression(state.mdf_ratio, state.mnf_ratio, state.di_ratio)
        state.rms_ratio, state.unclipped = recent.rms / base.rms, max(base.clipped - recent.clipped, 0.0)
        state.wire51_ratio = np.exp(recent.log_wire - base.log_wire) if base.wire_weight else np.nan
        inverse_hops = base.squares / base.weight**2 + recent.squares / recent.weight**2
        state.error = np.sqrt(state.scatter / hop_s * inverse_hops)

"""Turns settings in milliseconds into windows in samples, for one stream."""

from dataclasses import dataclass

import numpy as np

from emg_stream.analysis.constants import LOWEST_TOP_HZ
from emg_stream.dsp.filters import HIGHEST_EDGE
from emg_stream.model.catalog import ALWAYS, ENVELOPE_COLUMNS, GLOBAL_COLUMNS, PERCENT_MVC, resolve_features
from emg_stream.model.errors import InputError
from emg_stream.model.grids import Grid, fit_layout
from emg_stream.model.profile import Profile
from emg_stream.model.results import Lane
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.verdict import VERDICT

_DEFAULT_SEGMENT = 256
_WIDEST_BIN_HZ = 20.0
"""Above 5120 Hz the default segment doubles, as wider bins would blur the median frequency."""
_FEWEST_BINS = 4
_THRESHOLD_MV = 0.01
_THRESHOLD_PER_NOISE = 3.0


@dataclass(frozen=True)
class Plan:
    """What both lanes need to know, fixed for a run."""

    info: StreamInfo
    settings: AnalysisSettings
    band: tuple[float, float]
    segment: int
    fast: Lane
    slow: Lane
    thresholds: Floats
    """The amplitude threshold of the features `zc` and `ssc`, per channel."""
    noise_rms: Floats | None
    mvc_rms: Floats | None
    grids: tuple[Grid, ...]
    no_verdict: str | None
    """The key in `REASONS` that says why this stream can give amplitude only."""


def make_plan(info: StreamInfo, settings: AnalysisSettings, profile: Profile | None = None) -> Plan:
    """Return the plan of a run.

    Fast windows are rounded to whole fast hops (frames) and slow ones to whole Welch steps, so that
    overlapping windows can reuse each other's sums and segments.
    """
    band = settings.band[0], min(settings.band[1], HIGHEST_EDGE * info.rate_hz)
    if settings.band == AnalysisSettings().band:
        # A slow sensor still gives an amplitude, from whatever band its rate leaves.
        band = min(band[0], band[1] / 3), band[1]
    segment = _segment(info.rate_hz, settings, band)
    columns = resolve_features([*settings.features, *ALWAYS])
    fast = [column for column in columns if column.lane == "fast"] + [PERCENT_MVC] * (profile is not None)
    slow = [column for column in columns if column.lane == "slow"] + list(VERDICT)

    def snapped(milliseconds: float, unit: int, least: int) -> int:
        return unit * max(least, int(milliseconds * info.rate_hz / 1000 / unit + 0.5))

    frame, step = snapped(settings.fast_hop_ms, 1, 3), segment // 2
    slow_window = snapped(settings.slow_window_ms, step, 2)
    noise_rms = mvc_rms = None
    if profile is not None:
        noise_rms, mvc_rms = np.array([(each.noise_rms, each.mvc_rms) for each in profile.fit(info)]).T.copy()
    return Plan(
        info,
        settings,
        band,
        segment,
        Lane(
            snapped(settings.fast_window_ms, frame, 1), frame, tuple(fast), ENVELOPE_COLUMNS * settings.grid
        ),
        Lane(
            slow_window,
            min(snapped(settings.slow_hop_ms, step, 1), slow_window),
            tuple(slow),
            GLOBAL_COLUMNS * settings.grid,
        ),
        _thresholds(info, settings, noise_rms),
        noise_rms,
        mvc_rms,
        fit_layout(settings.layout, info.channels, settings.velocity_channels),
        "envelope" if info.envelope else "low_rate" if band[1] < LOWEST_TOP_HZ else None,
    )


def _segment(rate_hz: float, settings: AnalysisSettings, band: tuple[float, float]) -> int:
    segment = settings.segment or _DEFAULT_SEGMENT
    while settings.segment is None and rate_hz / segment > _WIDEST_BIN_HZ:
        segment *= 2
    if settings.segment is None and HIGHEST_EDGE * rate_hz < LOWEST_TOP_HZ:
        # A hop is at least half a segment, and would otherwise last for seconds.
        segment = max(1 << int(np.log2(max(rate_hz / 2, 1))), 16)
    if segment & (segment - 1):
        raise InputError(f"A run needs a Welch segment that is a power of two, such as 256, not {segment}.")
    if band[1] - band[0] < _FEWEST_BINS * rate_hz / segment:
        raise InputError(
            f"At {rate_hz:g} Hz, too little of the band {settings.band[0]:g}-{settings.band[1]:g} Hz is left "
            "for a spectrum. Check --rate and --band; surface EMG needs about 1000 Hz."
        )
    return segment


def _thresholds(info: StreamInfo, settings: AnalysisSettings, noise_rms: Floats | None) -> Floats:
    if settings.threshold is not None:
        return np.full(len(info.channels), settings.threshold)
    default = _THRESHOLD_MV if info.unit == "mV" else 0.0
    if noise_rms is not None:
        # A muscle that failed its calibration has a noise of 0.
        return np.where(noise_rms > 0, _THRESHOLD_PER_NOISE * noise_rms, default)
    return np.full(len(info.channels), default)

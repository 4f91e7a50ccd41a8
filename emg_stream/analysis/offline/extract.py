"""Any features of one window, through the same kernels as a run."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from emg_stream.analysis.lanes.slow_features import OF_SAMPLES, OF_WAVELETS
from emg_stream.dsp.arrays import require_rate, samples_by_channels
from emg_stream.dsp.spectra import Spectrum, periodogram, welch
from emg_stream.dsp.spectral import SpectralMeasures, is_spectral
from emg_stream.dsp.timedomain import window_features
from emg_stream.dsp.timefrequency import SEGMENT
from emg_stream.dsp.wavelet import DEPTH, wavelet_index, wire51
from emg_stream.model.catalog import resolve_features
from emg_stream.model.errors import InputError
from emg_stream.model.settings import MeasureOptions
from emg_stream.model.stream import Floats

_QUARTER = 4


class WindowOptions(MeasureOptions):
    """The options of a run, and those that make sense only for a window on its own."""

    threshold_std: Annotated[float, Field(ge=0)] = 0.01
    """The threshold of `zc` and `ssc` as a share of the standard deviation, if `threshold` is unset."""
    spectrum: Literal["welch", "welch_quarter", "periodogram"] = "welch"


def extract_features(
    x: ArrayLike, rate_hz: float, features: str | Iterable[str] | None = None, **options: Any
) -> dict[str, Any]:
    """Return features of one window, which is not filtered first. Formulas are in docs/measures.md.

    `x` is one channel, which gives floats, or samples × channels, which gives an array per feature.
    `features` are keys or presets; None is all. A value that cannot be computed is NaN. Where the window is
    too short for wavelet level 5, `wire51_level` is added, with the level that stood in for it.
    """
    samples, single = samples_by_channels(x)
    rate_hz, chosen = require_rate(rate_hz), _parse(options)
    columns = resolve_features("all" if features is None else features)
    keys = [column.key for column in columns]
    values: dict[str, Floats] = {}
    if fast := [column.key for column in columns if column.lane == "fast"]:
        values |= window_features(samples, fast, rate_hz, _thresholds(samples, chosen), chosen)
    if spectral := [key for key in keys if is_spectral(key)]:
        values |= _spectral_features(samples, rate_hz, spectral, chosen)
    values |= {key: OF_SAMPLES[key](samples, rate_hz, chosen.band) for key in keys if key in OF_SAMPLES}
    for key in [key for key in keys if key in OF_WAVELETS]:
        values[key] = wire51(samples, rate_hz, OF_WAVELETS[key])
        if 2 <= (level := wavelet_index(len(samples), rate_hz, OF_WAVELETS[key]).depth) < DEPTH:
            keys.append(f"{key}_level")
            values[keys[-1]] = np.full(samples.shape[1], float(level))
    return {key: float(values[key][0]) if single else values[key] for key in keys}


def _parse(options: dict[str, Any]) -> WindowOptions:
    chosen = WindowOptions.parse(options)
    if chosen.threshold is not None and "threshold_std" in options:
        raise InputError("Give threshold or threshold_std, not both.")
    if chosen.segment is not None and chosen.spectrum != "welch":
        raise InputError(f'spectrum="{chosen.spectrum}" chooses its own segment. Leave one of the two out.')
    return chosen


def _thresholds(samples: Floats, options: WindowOptions) -> Floats:
    if options.threshold is not None:
        return np.full(samples.shape[1], options.threshold)
    return options.threshold_std * samples.std(axis=0)


def _spectrum(samples: Floats, rate_hz: float, options: WindowOptions) -> Spectrum | None:
    segment = options.segment or SEGMENT
    if len(samples) < segment:
        return None
    if options.spectrum == "periodogram":
        return periodogram(samples, rate_hz)
    if options.spectrum == "welch_quarter":
        segment = min(segment, len(samples) // _QUARTER)
    return welch(samples, rate_hz, segment=segment)


def _spectral_features(
    samples: Floats, rate_hz: float, keys: list[str], options: WindowOptions
) -> dict[str, Floats]:
    if (spectrum := _spectrum(samples, rate_hz, options)) is None:
        return {key: np.full(samples.shape[1], np.nan) for key in keys}
    frequencies = spectrum.frequencies
    inside = (frequencies >= options.band[0]) & (frequencies <= options.band[1])
    return SpectralMeasures(keys, frequencies[inside], frequencies[1], options)(spectrum.values[inside].T)

"""Muscle fatigue from surface EMG, as it happens.

The names in `__all__` are the public Python interface, and the only one. Each loads on first use.
"""

from importlib import import_module
from typing import Any

from emg_stream.model.version import __version__

_EXPORTS = {
    "EmgStreamError": "model.errors",
    "InputError": "model.errors",
    "PytrignoSource": "sources.trigno.pytrigno",
    "amplitude_spectrum": "dsp.spectra",
    "ceemdan": "dsp.emd",
    "emd": "dsp.emd",
    "extract_features": "analysis.offline.extract",
    "feature_correlations": "analysis.offline.ranking",
    "fit_force": "analysis.offline.force",
    "hilbert_huang": "dsp.hht",
    "live": "engine.live",
    "periodogram": "dsp.spectra",
    "plot_spectrum": "report.figures.spectra",
    "rank_features": "analysis.offline.ranking",
    "read_recording": "formats",
    "spectrogram": "dsp.spectra",
    "welch": "dsp.spectra",
}
__all__ = ["__version__"]
__all__ += list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return __all__

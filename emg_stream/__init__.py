"""Muscle fatigue from surface EMG, as it happens.

The names in `__all__` are the public Python interface, and the only one. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from emg_stream.model.compiled_code import choose_cache as _choose_cache
from emg_stream.model.version import __version__

_choose_cache()

__all__ = [
    "Address",
    "Analysis",
    "Chunk",
    "Device",
    "EmgStreamError",
    "Gap",
    "InputError",
    "Notice",
    "PytrignoSource",
    "Scheme",
    "Source",
    "SourceError",
    "StreamInfo",
    "__version__",
    "amplitude_spectrum",
    "analyze",
    "ceemdan",
    "emd",
    "extract_features",
    "feature_correlations",
    "fit_force",
    "hilbert_huang",
    "live",
    "periodogram",
    "plot_spectrum",
    "rank_features",
    "read_recording",
    "spectrogram",
    "welch",
]
_MODULES = {
    "Address": "sources.address",
    "Analysis": "report.python.analysis",
    "Chunk": "model.stream",
    "Device": "sources.device.base",
    "EmgStreamError": "model.errors",
    "Gap": "model.stream",
    "InputError": "model.errors",
    "Notice": "model.stream",
    "PytrignoSource": "sources.trigno.pytrigno",
    "Scheme": "sources.schemes",
    "Source": "model.stream",
    "SourceError": "model.errors",
    "StreamInfo": "model.stream",
    "amplitude_spectrum": "dsp.spectra",
    "analyze": "report.python.analyze",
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

# Editors and type checkers read these imports. Running them would load every library at each start.
if TYPE_CHECKING:
    from emg_stream.analysis.offline.extract import extract_features
    from emg_stream.analysis.offline.force import fit_force
    from emg_stream.analysis.offline.ranking import feature_correlations, rank_features
    from emg_stream.dsp.emd import ceemdan, emd
    from emg_stream.dsp.hht import hilbert_huang
    from emg_stream.dsp.spectra import amplitude_spectrum, periodogram, spectrogram, welch
    from emg_stream.engine.live import live
    from emg_stream.formats import read_recording
    from emg_stream.model.errors import EmgStreamError, InputError, SourceError
    from emg_stream.model.stream import Chunk, Gap, Notice, Source, StreamInfo
    from emg_stream.report.figures.spectra import plot_spectrum
    from emg_stream.report.python.analysis import Analysis
    from emg_stream.report.python.analyze import analyze
    from emg_stream.sources.address import Address
    from emg_stream.sources.device.base import Device
    from emg_stream.sources.schemes import Scheme
    from emg_stream.sources.trigno.pytrigno import PytrignoSource
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

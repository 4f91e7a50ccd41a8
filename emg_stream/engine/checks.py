"""Checks of this computer. Each returns what it found, or raises an error that says what to do."""

from importlib.metadata import version

from emg_stream.model.errors import EmgStreamError


def check_numba() -> str:
    import numpy as np

    from emg_stream.analysis.offline.extract import extract_features
    from emg_stream.engine.first_start.kernels import warm_up

    warm_up()
    tone = extract_features(np.sin(2 * np.pi * 125 * np.arange(1000) / 1000), 1000.0, ["rms", "mdf"])
    if not np.allclose([tone["rms"], tone["mdf"]], [0.5**0.5, 125], rtol=1e-3):
        raise EmgStreamError("The kernels measure a test tone wrongly. Run `pip install -U numba llvmlite`.")
    return f"{version('numba')}; the kernels are compiled and measure a test tone correctly"


def check_liblsl() -> str:
    from emg_stream.sources.liblsl import load_pylsl

    major, minor = divmod(load_pylsl().library_version(), 100)
    return f"{major}.{minor}, through pylsl {version('pylsl')}"

"""Maximal contractions from trials that were recorded apart from the work."""

from collections.abc import Iterable

from emg_stream.analysis.offline.amplitude import maximal_rms
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Recording
from emg_stream.model.settings import Settings
from emg_stream.report.findings.choices import Maximum
from emg_stream.report.findings.signals import hollow, take_signals


def measure_maxima(trials: Iterable[Recording], settings: Settings) -> tuple[dict[str, Maximum], list[str]]:
    """Return each channel's strongest contraction in any of the trials, and warnings."""
    best: dict[str, tuple[Maximum, bool]] = {}
    for trial in trials:
        peaks = []
        for signal in take_signals(*hollow(trial), settings.names):
            levels, clipped = maximal_rms(signal, settings.analysis(trial.settings))
            maxima = [Maximum(level, signal.info.unit, trial.path.name) for level in levels.tolist()]
            peaks += [
                each for each in zip(signal.info.channels, maxima, clipped, strict=True) if each[1].rms > 0
            ]
        if not peaks:
            raise InputError(
                f"{trial.path.name} has no half second of clean signal for a maximum. Check --mvc."
            )
        for name, maximum, was_clipped in peaks:
            if name not in best or maximum.rms > best[name][0].rms:
                best[name] = maximum, was_clipped
    warnings = [
        f"{name}: the maximal contraction is clipped, so its %MVC reads too high."
        for name, (_, was_clipped) in best.items()
        if was_clipped
    ]
    return {name: maximum for name, (maximum, _) in best.items()}, warnings

"""Reads the values of the flags of `analyze` that have a form of their own."""

import csv
import os
from collections.abc import Sequence

from emg_stream.cli.messages import tell
from emg_stream.formats import read_recording
from emg_stream.model.errors import InputError
from emg_stream.model.settings import Settings
from emg_stream.report.findings.choices import Maximum


def marker_of(text: str) -> tuple[float, str]:
    time, _, label = text.partition(":")
    if label[:1].isdigit() and label.replace(".", "").isdigit():
        raise InputError(
            f'Bad --marker, "{text}": that looks like minutes, so give seconds and a label, as in 90:lift.'
        )
    t = _number(time, f'Bad --marker, "{text}": give seconds and a label, as in 12.5:lift.')
    return t, label.strip() or f"{t:g} s"


def pair_of(text: str) -> tuple[str, str]:
    names = [name.strip() for name in next(csv.reader([" ".join(text.splitlines())]), [])]
    if len(names) != 2 or not all(names):
        raise InputError(f'Bad --pair, "{text}": give two channels, as in biceps,triceps.')
    return names[0], names[1]


def rest_of(text: str) -> tuple[float, float]:
    first, _, last = text.replace(",", "-").partition("-")
    advice = f'Bad --rest, "{text}": give two times in seconds, as in 0-1.5.'
    return _number(first, advice), _number(last, advice)


def maxima_of(items: Sequence[str], settings: Settings) -> dict[str, Maximum]:
    """Return each channel's maximum. A number wins over the trials, which are read like the recordings."""
    maxima: dict[str, Maximum] = {}
    if files := [item for item in items if "=" not in item or os.path.lexists(item)]:
        from emg_stream.report.findings.maxima import measure_maxima

        trials = (
            read_recording(path, channels=settings.channels, rate_hz=settings.rate, unit=settings.unit)
            for path in files
        )
        maxima, warnings = measure_maxima(trials, settings)
        for warning in warnings:
            tell(f"Warning: {warning}")
    for item in items:
        if item not in files:
            name, _, value = item.rpartition("=")
            advice = f'Bad --mvc, "{item}": give a file, or a channel and its RMS in mV, as in biceps=0.8.'
            maxima[name.strip()] = Maximum(_number(value, advice))
    return maxima


def _number(text: str, advice: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(advice) from None

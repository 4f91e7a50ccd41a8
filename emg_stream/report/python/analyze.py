"""The function `analyze`, and the checks of its arguments."""

import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from emg_stream.formats import read_recording
from emg_stream.formats.memory import recording_of
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Recording
from emg_stream.model.settings import AnalysisSettings, Settings
from emg_stream.report.findings.choices import Choices, Maximum
from emg_stream.report.findings.examination import examine
from emg_stream.report.findings.maxima import measure_maxima
from emg_stream.report.python.analysis import Analysis

if TYPE_CHECKING:
    import mne
    import pandas as pd

Data: TypeAlias = "ArrayLike | pd.DataFrame | mne.io.BaseRaw | str | os.PathLike[str]"
_KEYWORDS = {"pair": "pairs", "marker": "markers"}


def analyze(
    data: Data,
    rate: float | None = None,
    unit: str | None = None,
    *,
    channels: str | int | Sequence[str | int] = (),
    names: str | Sequence[str] = (),
    start: float | None = None,
    end: float | None = None,
    markers: Mapping[float, str] | Iterable[float | tuple[float, str]] = (),
    pairs: Iterable[tuple[str, str]] = (),
    mvc: "Mapping[str, float] | Data | list[Data] | None" = None,
    rest: tuple[float, float] | None = None,
    profile: str | os.PathLike[str] | None = None,
    zero_phase: bool = False,
    detector: Literal["live", "mad"] = "live",
    expected_reps: int | None = None,
    fresh: bool = False,
    **settings: Any,
) -> Analysis:
    """Analyse raw surface EMG as `emg-stream analyze` does, and return its tables.

    Args:
        data: An array of samples × channels, a pandas DataFrame, an MNE Raw, or the path of a file. NaN is a
            missing sample. The data is not changed.
        rate: The sample rate in Hz. An array needs it, and so does a DataFrame without a time column.
        unit: "V", "mV", "uV" or "counts". Results are in mV wherever the voltage is known.
        channels: The channels to analyse, by name, pattern or column number from 0.
        names: New names for the chosen channels, in order.
        start: Where the analysis begins. All times are seconds from the first sample of `data`.
        end: Where it ends.
        markers: Times, or times with labels, that divide the recording into segments beside its own markers.
        pairs: Pairs of channel names, left or affected side first, for co-contraction and symmetry.
        mvc: The maxima for %MVC. Either each channel's RMS in the unit of the results, or a trial of maximal
            contractions or a list of them. A trial is read like `data`.
        rest: A stretch of rest, for the threshold of onsets. By default the quietest parts are used.
        profile: A file from `emg-stream calibrate`.
        zero_phase: Band-pass forward and backward for the features and onsets.
        detector: "mad" finds repetitions by the classic offline threshold.
        expected_reps: Keep only this many repetitions, the strongest.
        fresh: Analyse one of our own recordings anew, instead of returning what the screen showed.
        **settings: Analysis settings as in a settings file, such as `band=(20, 450)`, `mains=50`,
            `features="all"` or `heartbeat="off"`.

    Raises:
        InputError: The data or an argument cannot be used. The message says why.
    """
    from threadpoolctl import threadpool_limits

    try:
        AnalysisSettings.parse(settings)
        given = {"rate": rate, "unit": unit, "channels": _listed(channels), "names": _listed(names)}
        chosen = Settings.parse(settings | given | {"profile": profile, "fresh": fresh})
        maxima, warnings = _maxima(mvc, chosen)
        choices = Choices(
            zero_phase=bool(zero_phase),
            detector=detector,
            expected_reps=int(expected_reps) if isinstance(expected_reps, Integral) else expected_reps,
            start=None if start is None else _number("start", start),
            end=None if end is None else _number("end", end),
            added_markers=_markers(markers),
            pairs=_pairs(pairs),
            mvc=maxima,
            rest=None if rest is None else _span(rest),
        )
        with threadpool_limits(1):
            found = examine(lambda: _read(data, chosen), chosen, choices, lambda share: None)
    except InputError as error:
        raise InputError(_with_keywords(str(error))) from None
    warnings = [_with_keywords(warning) for warning in (*warnings, *found.warnings)]
    for warning in warnings:
        logging.getLogger("emg_stream").warning("%s", warning)
    source = os.path.realpath(data) if isinstance(data, str | os.PathLike) else None
    return Analysis(replace(found, warnings=warnings, source=source))


def _read(data: Any, settings: Settings) -> Recording:
    if isinstance(data, str | os.PathLike):
        return read_recording(
            Path(data), channels=settings.channels, rate_hz=settings.rate, unit=settings.unit
        )
    return recording_of(data, settings.channels, settings.rate, settings.unit)


def _with_keywords(message: str) -> str:
    """Name arguments as a Python caller writes them, in a message that was worded for the command."""
    return re.sub(
        r"(?<![^\s(`])--([a-z][a-z-]*)(?: HZ)?",
        lambda flag: f"{_KEYWORDS.get(flag[1], flag[1]).replace('-', '_')}=",
        message,
    )


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"Bad {name}, {value!r}: give a number.")
    return float(value)


def _span(rest: Any) -> tuple[float, float]:
    if len(times := _listed(rest)) != 2:
        raise InputError(f"Bad rest, {rest!r}: give two times in seconds, such as (0, 1).")
    return _number("rest", times[0]), _number("rest", times[1])


def _markers(markers: Any) -> tuple[tuple[float, str], ...]:
    items = [_listed(each) for each in _listed(markers.items() if hasattr(markers, "items") else markers)]
    if not all(len(each) in (1, 2) and isinstance(each[0], Real) for each in items):
        raise InputError('Bad markers: give times in seconds, with or without labels, as in {10: "lift"}.')
    return tuple((float(t), str(label[0]) if label else f"{float(t):g} s") for t, *label in items)


def _pairs(pairs: Any) -> tuple[tuple[str, str], ...]:
    items = _listed(pairs)
    items = [items] if items and all(isinstance(each, str) for each in items) else list(map(_listed, items))
    if not all(len(each) == 2 and all(isinstance(name, str) for name in each) for each in items):
        raise InputError('Bad pairs: give two channel names for each, as in [("biceps", "triceps")].')
    return tuple((first, second) for first, second in items)


def _maxima(mvc: Any, settings: Settings) -> tuple[dict[str, Maximum], list[str]]:
    if mvc is None:
        return {}, []
    if isinstance(mvc, Mapping):
        return {str(name): Maximum(_number("mvc", rms)) for name, rms in mvc.items()}, []
    trials = mvc if isinstance(mvc, list | tuple) else [mvc]
    if any(isinstance(each, Real) for each in trials):
        raise InputError('Bad mvc: give each maximum with its channel, as in {"biceps": 0.8}, or a trial.')
    return measure_maxima((_read(each, settings) for each in trials), settings)

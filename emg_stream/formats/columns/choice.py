"""Builds a recording from a file's columns: picks the raw EMG, and collects warnings for the user."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from emg_stream.formats.columns import shapes
from emg_stream.formats.columns.gaps import share_axis
from emg_stream.formats.columns.vocabulary import NOT_EMG
from emg_stream.formats.survey import UNMARKED, Column, Evidence, Request, Survey
from emg_stream.model.recording import Channel, LeftOut, Recording
from emg_stream.model.stream import Floats
from emg_stream.model.units import MILLIVOLTS_PER

LOWEST_FULL_RATE_HZ = 900
"""Twice the upper edge of the EMG band."""
_SAME_RATE = 5e-4
_LARGEST_VALUE = 1e30


def choose(
    path: Path, survey: Survey, request: Request, rate_hz: float | None, unit: str | None
) -> Recording:
    read = [column for column in survey.columns if column.values is not None]
    for column in read:
        _judge_values(column)
    shaped = drop_by_shape([column for column in read if not column.left_out])
    drop_unmarked([column for column in read if not column.left_out], survey.many_devices)
    chosen = request.chosen(read) if read else []
    _share_rates(chosen)
    share_axis(survey, chosen)
    warnings = [*survey.warnings, *_override(chosen, rate_hz, unit), *_warnings(chosen)]
    unmarked = [] if request.channels else [column for column in read if column.left_out == UNMARKED]
    if unmarked:
        warnings.append(f"{listed(unmarked)}: left out, as nothing marks it as EMG. --channels adds it.")
    for column in [] if request.channels else shaped:
        warnings.append(f"{listed([column])}: left out, as it {column.left_out}. --channels adds it.")
    doubtful = [c for c in survey.columns if c.left_out in NOT_EMG and c.unit == "mV"]
    if doubtful and not request.channels:
        warnings.append(f"{listed(doubtful)}: in mV, but left out for its name. --channels adds it.")
    guessed = len(chosen) > 1 and any(column.evidence <= Evidence.NUMBERED for column in chosen)
    taken = set(chosen)
    return Recording(
        path,
        survey.format,
        tuple(_channel(column) for column in chosen),
        tuple(LeftOut(c.name, c.index, c.left_out or "not chosen") for c in survey.columns if c not in taken),
        tuple(dict.fromkeys(warnings)),
        tuple(sorted(survey.events, key=lambda event: event.t)),
        survey.settings,
        survey.profile,
        ambiguous=not request.channels and (guessed or bool(unmarked)),
        started=survey.started,
        sampled_together=survey.sampled_together,
        axis=survey.axis,
        live=survey.live,
    )


def listed(columns: Sequence[Column]) -> str:
    more = f" and {len(columns) - 3} more" if len(columns) > 3 else ""
    return ", ".join(f'"{column.name[:60]}"' for column in columns[:3]) + more


def _values(column: Column) -> Floats:
    assert column.values is not None
    return column.values


def _channel(c: Column) -> Channel:
    return Channel(c.name, c.index, c.rate_hz, c.unit, _values(c), c.named, c.absent)


def _judge_values(column: Column) -> None:
    values = _values(column)
    if column.left_out and column.axis:
        return
    # The sum of squares is NaN or huge if any value is missing or absurd, so one pass checks them all.
    known = column.finite and not column.absent
    if not known and not np.einsum("i,i", values, values) < _LARGEST_VALUE**2:
        values[np.abs(values) > _LARGEST_VALUE] = np.nan
        missing = np.count_nonzero(np.isnan(values))
        if missing == len(values):
            column.values = values = values[:0]
        elif missing:
            missing += sum(count for _, count in column.cuts)
            column.notes.append(f"{missing:,} missing samples are kept as gaps.")
    if not len(values):
        column.left_out = column.left_out or "empty"
    elif not column.left_out and column.evidence is Evidence.NONE and not column.presumed:
        seen = shapes.excerpt(values)
        if shapes.is_label(seen) and (np.any(seen) or shapes.is_label(values[np.isfinite(values)])):
            column.left_out = "whole numbers that seldom change, like a label"
        else:
            column.left_out = shapes.not_a_signal(values)


def drop_by_shape(columns: list[Column]) -> list[Column]:
    """Leave out, and return, the counters and triggers among columns whose own name does not say EMG.

    If that would leave nothing, the signal is a test pattern, and all is kept.
    """
    unproven = (c for c in columns if c.presumed or Evidence.NONE < c.evidence < Evidence.MUSCLE)
    found = {c: why for c in unproven if c.values is not None and (why := shapes.not_a_signal(c.values))}
    if len(found) == len(columns):
        return []
    for column, reason in found.items():
        column.left_out = reason
    return list(found)


def drop_unmarked(columns: list[Column], many_devices: bool) -> None:
    stated = any(column.evidence is Evidence.STATED for column in columns)
    if not stated and not any(column.unit in MILLIVOLTS_PER for column in columns):
        return
    needed = Evidence.MUSCLE if stated and many_devices else Evidence.NUMBERED
    for column in columns:
        if column.evidence < needed:
            column.left_out = UNMARKED


def _share_rates(columns: list[Column]) -> None:
    """Where rates differ only by rounding, use that of the longest channel, which is the most exact."""
    known: list[float] = []
    for column in sorted(columns, key=lambda column: -len(_values(column))):
        if own := column.rate_hz:
            column.rate_hz = next((rate for rate in known if abs(rate - own) <= _SAME_RATE * rate), own)
            known += [] if column.rate_hz in known else [own]


def _override(columns: list[Column], rate_hz: float | None, unit: str | None) -> list[str]:
    warnings = []
    for column in columns:
        if rate_hz:
            if column.rate_hz and abs(column.rate_hz - rate_hz) > 0.01 * rate_hz:
                warnings.append(f"The file gives {column.rate_hz:g} Hz; --rate replaces it with {rate_hz:g}.")
            column.rate_hz, column.rate_notes = rate_hz, []
        if unit:
            if column.unit not in (None, unit) and not column.unit_notes:
                warnings.append(f"The file gives {column.unit}; --unit replaces it with {unit}.")
            column.unit, column.unit_notes = unit, []
    return warnings


def _too_slow(column: Column) -> bool:
    return (column.rate_hz or np.inf) < LOWEST_FULL_RATE_HZ


_CHECKS: dict[str, Callable[[Column], bool]] = {
    "looks rectified or smoothed already. Fatigue measures need raw EMG; export that instead.": (
        lambda column: shapes.is_envelope(shapes.excerpt(_values(column)))
    ),
    "each value is repeated over several rows, so the true rate is lower and spectra will mislead.": (
        lambda column: shapes.is_held(shapes.excerpt(_values(column)))
    ),
    f"below {LOWEST_FULL_RATE_HZ} Hz the rate is too low for fatigue spectra: part of the EMG band is "
    "missing, and median frequencies are not comparable with other systems'.": _too_slow,
}


def _warnings(columns: list[Column]) -> list[str]:
    concerned: dict[str, list[Column]] = {}
    for column in columns:
        forced = (
            [f"used as asked, though it was left out ({column.left_out})."]
            if column.left_out not in (None, UNMARKED)
            else []
        )
        found = [note for note, applies in _CHECKS.items() if applies(column)]
        for note in [*forced, *column.rate_notes, *column.unit_notes, *column.notes, *found]:
            concerned.setdefault(note, []).append(column)
    warnings = [f"{listed(group)}: {note}" for note, group in concerned.items()]
    voltages = [column.unit in MILLIVOLTS_PER for column in columns]
    if any(voltages) and not all(voltages):
        warnings.append(
            "Only some channels have a voltage unit, so results have none. Choose with --channels."
        )
    return warnings

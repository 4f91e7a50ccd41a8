"""Puts the samples that a file lacks on the time axis. A long pause takes no more memory than a short one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.survey import Column, Survey
from emg_stream.model.stream import Floats
from emg_stream.model.time_axis import LONGEST_FILLED_S, SETTLED_S, TimeAxis

LONGEST_PAUSE_S = 86_400.0
"""A longer jump is taken for a clock that was set."""
TOO_FAR = "jumps further than a pause explains"
_SPARE_ROWS = 2**23
"""So many rows of NaN are always granted, and ten times the signal's own if that is more."""
_SPARE_SAMPLES = 2**25
"""The same over all channels together, where they cannot share a time axis. It is 256 MiB."""


def plausible(gaps: Mapping[int, int], rate_hz: float, rows: int) -> dict[int, int]:
    """Return the gaps that can be pauses or losses. Each maps a row to the samples missing before it."""
    kept = {row: count for row, count in gaps.items() if 0 < count <= LONGEST_PAUSE_S * rate_hz}
    filled = sum(_filled(count, rate_hz) for count in kept.values())
    return kept if filled <= max(10 * rows, min(_SPARE_ROWS, 7200 * rate_hz)) else {}


def add_gaps(column: Column, gaps: Mapping[int, int]) -> None:
    """Insert NaN into a column that has its values and its rate. A long gap gets only its start."""
    assert column.values is not None
    filled, cuts, inserted = {}, [], 0
    for row, count in sorted(gaps.items()):
        if row < len(column.values):
            filled[row] = _filled(count, column.rate_hz or np.inf)
            inserted += filled[row]
            cuts += [(row + inserted, count - filled[row])] * (count > filled[row])
    column.values, column.absent, column.cuts = with_gaps(column.values, filled), inserted, tuple(cuts)


def with_gaps(values: Floats, gaps: Mapping[int, int]) -> Floats:
    """Insert NaN for the samples that are missing."""
    inside = {row: count for row, count in gaps.items() if row < len(values)}
    if not inside:
        return values
    limits.check(length := len(values) + sum(inside.values()), limits.SAMPLES, "samples with its gaps")
    # np.insert would need an index for each missing sample, which takes several times the result's memory.
    out, first, shift = np.full(length, np.nan), 0, 0
    for row, count in sorted(inside.items()):
        out[first + shift : row + shift] = values[first:row]
        first, shift = row, shift + count
    out[first + shift :] = values[first:]
    return out


def share_axis(survey: Survey, chosen: Sequence[Column]) -> None:
    """A recording has one time axis. Channels that need several get their gaps in full, if that fits."""
    cut = [column for column in chosen if column.cuts]
    if not cut:
        return
    axis, rate_hz = TimeAxis(cut[0].cuts), cut[0].rate_hz or 1.0
    if len({(column.cuts, column.rate_hz) for column in chosen}) == 1:
        survey.axis = axis
    elif _fit_in_full(chosen):
        for column in cut:
            assert column.values is not None
            column.values = with_gaps(column.values, dict(column.cuts))
            column.absent += sum(count for _, count in column.cuts)
    else:
        survey.events = [replace(e, t=axis.row_of(round(e.t * rate_hz)) / rate_hz) for e in survey.events]
        survey.warnings.append(
            f"Long pauses were shortened to {SETTLED_S:g} s, so later times are too early. To keep them, "
            "choose channels of one rate with --channels."
        )


def _fit_in_full(columns: Sequence[Column]) -> bool:
    """Channels of one rate become one array, so each costs as much as the longest of them."""
    lengths: dict[float | None, list[int]] = {}
    own = 0
    for column in columns:
        assert column.values is not None
        own += len(column.values) - column.absent
        lengths.setdefault(column.rate_hz, []).append(len(column.values) + TimeAxis(column.cuts).left_out)
    total = sum(len(each) * max(each) for each in lengths.values())
    return total <= min(own + max(10 * own, _SPARE_SAMPLES), limits.SAMPLES)


def _filled(count: int, rate_hz: float) -> int:
    return count if count <= LONGEST_FILLED_S * rate_hz else max(round(SETTLED_S * rate_hz), 1)

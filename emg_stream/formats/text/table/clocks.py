"""Giving each column of a table its time column, and from that its length, rate and gaps."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.columns import shapes
from emg_stream.formats.columns.gaps import add_gaps
from emg_stream.formats.columns.names import mark_counter, mark_time
from emg_stream.formats.columns.timing import Timing, read_clock
from emg_stream.formats.survey import Axis, Column, Evidence
from emg_stream.model.stream import Floats

_FOOTER_ROWS = 8


def clocks_by_column(columns: Sequence[Column]) -> dict[Column, list[Column]]:
    """Return each column's time columns: the nearest before it, or after it where time comes last."""
    order = [column for column in columns if column.axis is not Axis.COUNTER and column.left_out != "empty"]
    if order and order[-1].axis and not order[0].axis:
        order.reverse()
    first = next((at for at, column in enumerate(order) if column.axis), len(order))
    current = list(takewhile(lambda column: column.axis, order[first:]))
    clocks, previous = {}, None
    for column in order:
        if column.axis:
            current = [*current, column] if previous and previous.axis else [column]
        else:
            clocks[column] = current
        previous = column
    return clocks


def find_unnamed_clock(columns: Sequence[Column]) -> None:
    """Where no title says time, take the first column that rises steadily and is no counter."""
    if any(column.axis is Axis.TIME for column in columns):
        return
    for column in columns:
        if column.values is None or column.left_out or column.evidence is not Evidence.NONE:
            continue
        seen = column.values[:20_000][np.isfinite(column.values[:20_000])]
        if shapes.rises(seen):
            if np.all(np.diff(seen) == 1) and seen[0] < 1e12:
                mark_counter(column)
            else:
                mark_time(column)
                return


def drop_blank_rows(columns: Sequence[Column]) -> None:
    """Drop the rows that have neither a time nor a value.

    Such a row is not a sample. If a sample is really missing there, the next time stamp shows it.
    """
    read = [(column, column.values) for column in columns if column.values is not None]
    stamps = next((values for column, values in read if column.axis is Axis.TIME), None)
    if stamps is None:
        return
    blank = np.flatnonzero(np.isnan(stamps))
    for _, values in read:
        blank = blank[np.isnan(values[blank])]
    if blank.size and blank[0] < len(stamps) - len(blank):
        for column, values in read:
            column.values = np.delete(values, blank)


def apply_clocks(columns: Sequence[Column]) -> None:
    readings = _Readings()
    clocks = clocks_by_column(columns)
    everywhere = [column for column in columns if column.axis is Axis.TIME and column.values is not None]
    total = 0
    for column in columns:
        if column.values is None or column.axis:
            continue
        own = [clock for clock in clocks.get(column, []) if clock.values is not None]
        # A column with "time" in its name may not be a clock, so the other time columns of the same length
        # are candidates too. That is not done where names repeat or there are many time columns, because each
        # channel then has its own.
        if len(everywhere) <= 3 and len({clock.name for clock in everywhere}) == len(everywhere):
            length = _length(column.values)
            own += [
                clock for clock in everywhere if clock.values is not None and _length(clock.values) == length
            ]
        trusted = (
            clock
            for clock in sorted(own, key=lambda clock: not clock.tick_s)
            if readings.of(clock)[1].rate_hz
        )
        clock = next(trusted, own[0] if own else None)
        _place(column, clock, *(readings.of(clock) if clock else (0, Timing())))
        total += len(column.values)
        limits.check(total, limits.SAMPLES, "samples with its gaps")
    for column in columns:
        if column.axis and column.values is not None:
            column.values = column.values[: _length(column.values)]


class _Readings:
    """A cache of `read_clock`, because sensors at the same rate have identical time columns."""

    def __init__(self) -> None:
        self._known: list[tuple[Floats, float | None, Timing]] = []
        self._of: dict[Column, tuple[int, Timing]] = {}

    def of(self, clock: Column) -> tuple[int, Timing]:
        """Return how many rows the clock covers, and its reading."""
        if clock not in self._of:
            assert clock.values is not None
            stamps = clock.values[: _length(clock.values)]
            # EMGworks may pad a short channel with zeros, in its time column as well as in its values.
            if len(stamps) > 2 and stamps[-1] == 0 and stamps[1] > 0:
                stamps = stamps[: len(stamps) - int(np.argmax(stamps[::-1] != 0))]
            same = (
                t for s, tick, t in self._known[-8:] if tick == clock.tick_s and np.array_equal(s, stamps)
            )
            if not (timing := next(same, None)):
                timing = read_clock(stamps, clock.tick_s)
                self._known.append((stamps, clock.tick_s, timing))
            self._of[clock] = len(stamps), timing
        return self._of[clock]


def _length(values: Floats) -> int:
    """The length without the padding at the end."""
    if not len(values) or not np.isnan(values[-1]):
        return len(values)
    filled = ~np.isnan(values[::-1])
    return len(values) - int(filled.argmax()) if filled.any() else 0


def _place(column: Column, clock: Column | None, rows: int, timing: Timing) -> None:
    assert column.values is not None
    values = column.values[: _length(column.values)]
    if timing.rate_hz and rows < len(values):
        if not np.any(np.nan_to_num(values[rows:])):
            values = values[:rows]
        elif len(values) - rows <= _FOOTER_ROWS:
            column.notes.append(f"the last {len(values) - rows} rows have no time, and were left out.")
            values = values[:rows]
    column.values = values
    if clock and _settle_rate(column, clock, timing, own_rows=rows <= 1.02 * len(values)):
        add_gaps(column, timing.gaps)
        if rows > 1.5 * len(values) > 0 and column.rate_hz == timing.rate_hz:
            column.notes.append(
                "ends long before its time column. If it has a slower rate of its own, give that with --rate."
            )
    elif not clock and not column.rate_hz:
        column.rate_notes.append("the file gives neither a sample rate nor a time column.")
    _thin_out(column)


def _settle_rate(column: Column, clock: Column, timing: Timing, own_rows: bool) -> bool:
    """Weigh the header's rate against the time column's. True if the time column's gaps apply."""
    stated, measured = column.rate_hz, timing.rate_hz
    title = (
        f'the time column "{clock.name[:60]}"' if column.named and len(clock.name) < 25 else "the time column"
    )
    if stated and (not measured or (not own_rows and abs(measured - stated) > 0.01 * stated)):
        return False
    if stated and measured and timing.steady and 5e-4 < abs(measured / stated - 1) <= column.rate_rounding:
        stated = None
    if stated and measured and abs(measured - stated) > 0.01 * stated:
        column.rate_hz = measured if timing.steady else stated
        column.rate_notes.append(
            f"the header says {stated:g} Hz and {title} {measured:g} Hz. "
            f"{column.rate_hz:g} Hz is used; --rate sets another."
        )
        return timing.steady
    column.rate_hz = stated or measured
    column.notes += [f"{title} {join}; the parts were put end to end." for join in timing.joins]
    column.rate_notes += [f"{title} {remark}." for remark in timing.remarks if not stated]
    return measured is not None


def _thin_out(column: Column) -> None:
    """If only every nth row of a column is filled, keep those rows and divide its rate by n."""
    assert column.values is not None
    values = column.values
    if len(values) < 20 or np.count_nonzero(np.isnan(values[:20])) < 10 or not column.rate_hz or column.cuts:
        return
    filled = np.flatnonzero(~np.isnan(values))
    spacing = np.diff(filled)
    if (
        len(spacing) >= 8
        and (step := int(spacing.min())) > 1
        and not np.any(spacing % step)
        and np.median(spacing) == step
    ):
        column.values, column.rate_hz, column.absent = (
            values[filled[0] % step :: step].copy(),
            column.rate_hz / step,
            0,
        )

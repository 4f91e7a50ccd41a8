"""Reads a text table in four steps: its layout, its dialect, its numbers and their timing."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from emg_stream.formats.columns.names import mark_time, plain_unit
from emg_stream.formats.columns.vocabulary import TICKS, WIRELESS
from emg_stream.formats.survey import Axis, Column, Request, Survey
from emg_stream.formats.text import results
from emg_stream.formats.text.dialects import describe_table, vicon
from emg_stream.formats.text.table import body, clocks, parser
from emg_stream.formats.text.table.cells import Kind, number
from emg_stream.formats.text.table.layout import Layout, find_layout
from emg_stream.formats.text.table.start import NoTableError
from emg_stream.model.stream import Floats
from emg_stream.model.units import parse_unit

_ODD_LINES = {
    parser.OTHER_TABLE: 'Another table begins after data row {row:,}, at "{text}". It was not read.',
    parser.SKIPPED: 'Lines of text among the numbers were skipped, first "{text}" after data row {row:,}.',
    parser.MISCOUNTED: "Rows with too many or too few cells are kept as gaps, first after data row {row:,}.",
    parser.WIDER: "Rows have more cells than the table's start, first after data row {row:,}. "
    "The cells at their end were not read.",
    parser.CUT: 'The file seems cut short, so its last value, "{text}", was left out.',
}


def read_table(blocks: Iterator[bytes], request: Request, tail: Floats | None = None) -> Survey:
    """`tail` holds further rows × columns that follow the text, from a workbook."""
    first = next(blocks, b"")
    if own := results.recognise(first):
        return own
    layout, blocks = find_layout(chain([first], blocks))
    if vicon.devices_may_follow(layout):
        # With no table of devices in the file, the first table is all there is to show.
        with suppress(NoTableError):
            layout, blocks = find_layout(vicon.from_devices_on(blocks))
    survey = describe_table(layout)
    survey.warnings += layout.warnings
    survey.sampled_together = not WIRELESS.search(" ".join([survey.format, *layout.lines[-6:]]))
    survey.columns = [c for c in survey.columns if c.named or layout.kinds[c.index] is not Kind.BLANK]
    for column in survey.columns:
        _judge_cells(column, layout)
    signals = request.worth_reading(survey.columns)
    if not signals:
        return survey
    times = [column for column in survey.columns if column.axis is Axis.TIME]
    of_column = clocks.clocks_by_column(survey.columns)
    needed = {*signals, *(times if len(times) <= 3 else (t for c in signals for t in of_column.get(c, [])))}
    read = [column for column in survey.columns if column in needed]
    arrays, flaws = body.read_body(blocks, layout, [column.index for column in read])
    for column, values in zip(read, arrays, strict=True):
        if tail is not None and parser.OTHER_TABLE not in flaws.lines and column.index < tail.shape[1]:
            values = np.concatenate([values, tail[:, column.index]])
        column.values = values[layout.header_numbers :]
        _note_unreadable(column, flaws)
    del arrays
    if parser.OTHER_TABLE in flaws.lines and survey.format == "vicon-nexus":
        # Nexus files normally hold several tables, so another one deserves no warning.
        flaws.lines = {}
    for kind, (row, text) in flaws.lines.items():
        survey.warnings.append(_ODD_LINES[kind].format(row=row, text=text[:40]))
    clocks.find_unnamed_clock(survey.columns)
    clocks.drop_blank_rows(survey.columns)
    clocks.apply_clocks(survey.columns)
    return survey


def _judge_cells(column: Column, layout: Layout) -> None:
    kind, suffix = layout.kinds[column.index], plain_unit(layout.suffixes[column.index])
    column.unit, column.tick_s = column.unit or parse_unit(suffix), column.tick_s or TICKS.get(suffix)
    if suffix and not column.unit and not column.left_out:
        column.left_out = f"measured in {suffix}, which is no voltage"
    if not column.named and layout.rows and max(len(layout.rows[-1]), len(layout.sample[0])) <= column.index:
        column.left_out = "has no title, and starts later than the table"
    if kind is Kind.NUMBER and column.axis is Axis.TIME and _swings(column, layout):
        # Values that swing up and down are not times, whatever the title says. "T" may be the triceps, and a
        # comment above a single column may happen to mention the time.
        column.axis = column.left_out = None
    elif kind is Kind.CLOCK and (column.axis or not column.left_out):
        mark_time(column, 1.0)
    elif kind is Kind.TEXT and (column.axis or not column.left_out):
        cells = (row[column.index] for row in layout.sample if column.index < len(row))
        column.left_out = f'text, such as "{next(filter(None, cells))[:30]}"'


def _swings(column: Column, layout: Layout) -> bool:
    cells = (row[column.index] for row in layout.sample if column.index < len(row))
    steps = np.diff([number(cell, layout.marks[column.index]) or 0.0 for cell in cells])
    falls = np.count_nonzero(steps < 0)
    return bool(falls > max(8, len(steps) / 5) and abs(steps.sum()) < 0.2 * np.abs(steps).sum())


def _note_unreadable(column: Column, flaws: parser.Flaws) -> None:
    if count := flaws.unreadable[column.index]:
        assert column.values is not None
        row, text = flaws.examples[column.index]
        where = f'"{text[:30]}" in data row {row + 1:,}'
        column.notes.append(f"{count:,} cells hold no number, first {where}.")
        if count > np.count_nonzero(~np.isnan(column.values)) and not column.left_out:
            column.left_out = f"mostly text, such as {where}"

"""A text table from start to end: layout, dialect, numbers, time."""

from collections.abc import Iterator

import numpy as np

from emg_stream.formats.dialects import describe_table
from emg_stream.formats.names import mark_time
from emg_stream.formats.survey import Axis, Column, Request, Survey
from emg_stream.formats.table import body, clocks
from emg_stream.formats.table.cells import Kind
from emg_stream.formats.table.layout import Layout, find_layout

_ODD_LINES = {
    body.OTHER_TABLE: 'Another table begins after data row {row:,}, at "{text}". It was not read.',
    body.SKIPPED: 'Lines of text among the numbers were skipped, first "{text}" after data row {row:,}.',
    body.OVERLONG: "Rows with too many numbers are kept as gaps, the first after data row {row:,}.",
    body.CUT: 'The file seems cut short, so its last value, "{text}", was left out.',
}


def read_table(blocks: Iterator[bytes], request: Request) -> Survey:
    layout, blocks = find_layout(blocks)
    survey = describe_table(layout)
    survey.warnings += layout.warnings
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
        column.values = values
        _note_unreadable(column, flaws)
    del arrays
    if body.OTHER_TABLE in flaws.lines and survey.format == "vicon-nexus":
        # Further tables are this layout's rule.
        flaws.lines = {}
    for kind, (row, text) in flaws.lines.items():
        survey.warnings.append(_ODD_LINES[kind].format(row=row, text=text[:40]))
    clocks.find_unnamed_clock(survey.columns)
    clocks.drop_blank_rows(survey.columns)
    clocks.apply_clocks(survey.columns)
    return survey


def _judge_cells(column: Column, layout: Layout) -> None:
    kind = layout.kinds[column.index]
    if kind is Kind.CLOCK and (column.axis or not column.left_out):
        mark_time(column, 1.0)
    elif kind is Kind.TEXT and (column.axis or not column.left_out):
        cells = (row[column.index] for row in layout.sample if column.index < len(row))
        column.axis, column.left_out = None, f'text, such as "{next(filter(None, cells))[:30]}"'


def _note_unreadable(column: Column, flaws: body.Flaws) -> None:
    if count := flaws.unreadable[column.index]:
        assert column.values is not None
        row, text = flaws.examples[column.index]
        where = f'"{text[:30]}" in data row {row + 1:,}'
        column.notes.append(f"{count:,} cells hold no number, first {where}.")
        if count > np.count_nonzero(~np.isnan(column.values)) and not column.left_out:
            column.left_out = f"mostly text, such as {where}"

"""The tables as pandas DataFrames. Text is as it was given, with no guard against spreadsheets."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from emg_stream.report.findings.collect import Run
from emg_stream.report.tables.csv_files import feature_tables
from emg_stream.report.tables.rows import TEXT_KEYS, Table

if TYPE_CHECKING:
    import pandas as pd


def from_rows(table: Table) -> "pd.DataFrame":
    columns = {key: pa.array([row.get(key) for row in table.rows], from_pandas=True) for key in table.keys}
    # A column without any value has no type of its own, and would be useless in a calculation.
    for key, column in columns.items():
        if pa.types.is_null(column.type):
            columns[key] = column.cast(pa.string() if key in TEXT_KEYS else pa.float64())
    return pa.table(columns).to_pandas()


def from_windows(runs: Sequence[Run]) -> "pd.DataFrame":
    tables = [pa.table(table) for run in runs for table in feature_tables(run, str)]
    return pa.concat_tables(tables).to_pandas()

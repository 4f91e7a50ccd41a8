"""The tables as pandas DataFrames. Text is as it was given, with no guard against spreadsheets."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from emg_stream.report.findings.collect import Run
from emg_stream.report.tables import arrays
from emg_stream.report.tables.csv_files import feature_tables
from emg_stream.report.tables.rows import TEXT_KEYS, Table

if TYPE_CHECKING:
    import pandas as pd


def from_rows(table: Table) -> "pd.DataFrame":
    columns = {
        key: arrays.column([row.get(key) for row in table.rows], key in TEXT_KEYS) for key in table.keys
    }
    return pa.table(columns).to_pandas()


def from_windows(runs: Sequence[Run]) -> "pd.DataFrame":
    tables = [pa.table(table) for run in runs for table in feature_tables(run, str)]
    return pa.concat_tables(tables).to_pandas()

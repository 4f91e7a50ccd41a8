"""The sheets of an Excel 97-2003 workbook.

xlrd reads them, because calamine allocates whatever a damaged record of this format claims.
"""

from io import StringIO
from typing import Any

import xlrd


class OldWorkbook:
    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=content, logfile=StringIO(), on_demand=True, ragged_rows=True
        )
        self.sheet_names: list[str] = self._book.sheet_names()

    def rows(self, name: str) -> list[list[Any]]:
        sheet = self._book.sheet_by_name(name)
        rows = [sheet.row_values(at) for at in range(sheet.nrows)]
        for at, row in enumerate(rows):
            kinds = sheet.row_types(at)
            if max(kinds, default=0) > xlrd.XL_CELL_NUMBER:
                row[:] = map(self._value, row, kinds)
            row += [""] * (sheet.ncols - len(row))
        return rows

    def _value(self, value: Any, kind: int) -> Any:
        if kind == xlrd.XL_CELL_DATE and 0 <= value < 1e6:
            moment = xlrd.xldate_as_datetime(value, self._book.datemode)
            return moment.time() if value < 1 else moment
        return "#N/A" if kind == xlrd.XL_CELL_ERROR else value

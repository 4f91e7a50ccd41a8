"""A table of plain texts, of which one row can be chosen."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem


class Listing(QTableWidget):
    def __init__(self, widths: dict[str, int | None]) -> None:
        """`widths` has each column's title. The columns without a width share what is left."""
        super().__init__(0, len(widths))
        self.setHorizontalHeaderLabels(list(widths))
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        head, side = self.horizontalHeader(), self.verticalHeader()
        assert head is not None
        assert side is not None
        side.hide()
        side.setDefaultSectionSize(30)
        head.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        head.setSectionsClickable(False)
        head.setHighlightSections(False)
        for place, width in enumerate(widths.values()):
            if width is None:
                head.setSectionResizeMode(place, QHeaderView.ResizeMode.Stretch)
            else:
                head.resizeSection(place, width)

    @property
    def chosen(self) -> int | None:
        return next((index.row() for index in self.selectedIndexes()), None)

    def show_rows(self, rows: Sequence[Sequence[str]], chosen: int | None = None) -> None:
        """Replace the rows without emitting a signal."""
        self.blockSignals(True)
        self.setRowCount(0)
        self.setRowCount(len(rows))
        for number, texts in enumerate(rows):
            for place, text in enumerate(texts):
                self.setItem(number, place, QTableWidgetItem(text))
        if chosen is not None:
            self.selectRow(chosen)
        self.blockSignals(False)

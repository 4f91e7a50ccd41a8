"""The source's channels: which to use, what to call them, and how good each signal is."""

import math
from collections.abc import Collection, Mapping, Sequence

from PyQt6.QtCore import QModelIndex, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import (
    QCompleter,
    QHeaderView,
    QLineEdit,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.state.reading import reading_of
from emg_stream.dashboard.widgets.standard import NameCells
from emg_stream.dashboard.widgets.theme import theme

USE, NAME, LEVEL, QUALITY = range(4)
_SHARE = Qt.ItemDataRole.UserRole
_DECADES = 2.5
_MUSCLES = (
    "biceps", "triceps", "brachioradialis", "anterior deltoid", "middle deltoid", "posterior deltoid",
    "upper trapezius", "lower trapezius", "infraspinatus", "serratus anterior", "pectoralis major",
    "latissimus dorsi", "wrist flexors", "wrist extensors", "erector spinae", "rectus abdominis",
    "external oblique", "gluteus maximus", "gluteus medius", "rectus femoris", "vastus lateralis",
    "vastus medialis", "biceps femoris", "semitendinosus", "tibialis anterior", "peroneus longus",
    "medial gastrocnemius", "lateral gastrocnemius", "soleus",
)  # fmt: skip


class _Cells(NameCells):
    """Suggests muscles while a name is typed, and draws a bar beside each level."""

    def createEditor(
        self, parent: QWidget | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> QWidget:
        editor = QLineEdit(parent)
        completer = QCompleter([muscle + side for muscle in _MUSCLES for side in ("", " L", " R")], editor)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        editor.setCompleter(completer)
        editor.setMaxLength(80)
        return editor

    def paint(self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        box = QRectF(option.rect)
        if painter is not None and option.widget.currentIndex().row() == index.row():
            painter.fillRect(box, QColor(theme().selected))
        if painter is not None and index.column() == NAME:
            painter.fillRect(box.adjusted(2, 3, -2, -4), QColor(theme().raised))
        super().paint(painter, option, index)
        if painter is not None and (share := index.data(_SHARE)) is not None:
            bar = QRectF(box.left() + 90, box.center().y() - 5, box.width() - 100, 9)
            painter.fillRect(bar, QColor(theme().raised))
            painter.fillRect(bar.adjusted(0, 0, (share - 1) * bar.width(), 0), QColor(theme().accent))


class ChannelTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, 4)
        self.setHorizontalHeaderLabels(["Channel", "Muscle (click to name)", "Level (RMS)", "Signal quality"])
        self.setItemDelegate(_Cells(self))
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setEditTriggers(self.EditTrigger.AllEditTriggers)
        head, side = self.horizontalHeader(), self.verticalHeader()
        assert head is not None
        assert side is not None
        side.hide()
        side.setDefaultSectionSize(32)
        head.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        head.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        head.setSectionsClickable(False)
        self.channels: Sequence[str] = ()

    def cell(self, channel: int, place: int) -> QTableWidgetItem:
        item = self.item(channel, place)
        assert item is not None
        return item

    def list_channels(
        self, channels: Sequence[str], names: Mapping[str, str], unused: Collection[str]
    ) -> None:
        self.channels = channels
        self.setRowCount(0)
        self.setRowCount(len(channels))
        flag = Qt.ItemFlag
        for number, channel in enumerate(channels):
            cells = ((channel, flag.ItemIsUserCheckable), (names.get(channel, channel), flag.ItemIsEditable))
            for place, (text, more) in enumerate((*cells, ("", flag.NoItemFlags), ("", flag.NoItemFlags))):
                item = QTableWidgetItem(text)
                item.setFlags(flag.ItemIsEnabled | more)
                self.setItem(number, place, item)
            self.use(number, channel not in unused)
        self.setCurrentCell(0, USE)

    def use(self, channel: int, used: bool) -> None:
        self.cell(channel, USE).setCheckState(Qt.CheckState.Checked if used else Qt.CheckState.Unchecked)

    def show_muscles(self, muscles: Mapping[int, str]) -> None:
        for channel in range(len(self.channels)):
            self.use(channel, channel in muscles)
            self.cell(channel, NAME).setText(muscles.get(channel, self.name(channel)))

    def name(self, channel: int) -> str:
        return " ".join(self.cell(channel, NAME).text().split()) or self.channels[channel]

    def muscles(self) -> dict[int, str]:
        # Move out of the name cell, which commits a name that is still being typed.
        self.setCurrentCell(self.currentRow(), USE)
        used = (
            c for c in range(len(self.channels)) if self.cell(c, USE).checkState() == Qt.CheckState.Checked
        )
        return {channel: self.name(channel) for channel in used}

    def show_levels(self, history: History | None, positions: Mapping[int, int]) -> None:
        """Update the visible rows. `positions` maps each measured channel to its index in `history`."""
        first, last = max(self.rowAt(0), 0), self.rowAt(self.height())
        for channel in range(first, self.rowCount() if last < 0 else last + 1):
            level, share, text, colour = "", None, "not in this run" if history else "no signal", "muted"
            if history is not None and (position := positions.get(channel)) is not None:
                rms, unit = history.rms[position], history.start.info.unit
                full = 1.0 if unit == "mV" else history.peak.max()
                share = (
                    min(max(1 + math.log10(rms / full) / _DECADES, 0.0), 1.0) if rms > 0 and full > 0 else 0.0
                )
                level, reading = wording.amplitude(rms, unit), reading_of(history, position)
                text, colour = reading.quality, reading.quality_colour
            self.cell(channel, LEVEL).setText(level)
            self.cell(channel, LEVEL).setData(_SHARE, share)
            self.cell(channel, QUALITY).setText(text)
            self.cell(channel, QUALITY).setForeground(QColor(getattr(theme(), colour)))

"""Standard controls, made the same way everywhere."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

from PyQt6.QtCore import QModelIndex, Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSpinBox,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolButton,
    QWidget,
)

from emg_stream.dashboard.wording import shortened

Part: TypeAlias = QWidget | QLayout | None
"""An item of a row or a column. None stands for empty space that stretches."""
W = TypeVar("W", bound=QWidget)


class _PushButton(QPushButton):
    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        """Leave the focus with nobody. A button that disables itself would pass it on to a text field."""
        if focused := QApplication.focusWidget():
            focused.clearFocus()
        super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        """A double click is one click. Its second half would undo the first, or hit what took its place."""


class ToolButton(QToolButton):
    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        """A double click is one click, as on a push button."""


class NameCells(QStyledItemDelegate):
    """Shortens the names in a table's first two columns so that they keep their side."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().initStyleOption(option, index)
        if index.column() < 2 and option.rect.width() > 0:
            room = option.rect.width() - 44
            option.text = shortened(
                option.text, lambda text: option.fontMetrics.horizontalAdvance(text) <= room
            )


def with_role(widget: W, role: str) -> W:
    """Set the widget's `role` property, which selects its rule in the theme's style sheet."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished) and (style := widget.style()):
            style.unpolish(widget)
            style.polish(widget)
    return widget


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Return a label that never reads its text as markup."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    made.setText(text)
    return with_role(made, role)


def button(text: str, action: Callable[[], object], role: str = "") -> QPushButton:
    made = _PushButton(text)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: action())
    return with_role(made, role)


def choice(options: Mapping[Any, str], current: Any = None) -> QComboBox:
    made = QComboBox()
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(8)
    fill(made, options, current)
    return made


def fill(box: QComboBox, options: Mapping[Any, str], current: Any = None) -> None:
    """Replace the box's options without emitting a signal. `options` maps each value to its text."""
    box.blockSignals(True)
    box.clear()
    for value, text in options.items():
        box.addItem(text, value)
    box.setCurrentIndex(list(options).index(current) if current in options else 0)
    box.blockSignals(False)


def select(box: QComboBox, value: Any) -> None:
    box.setCurrentIndex(max(box.findData(value), 0))


def number_field(least: int, most: int, unit: str) -> QSpinBox:
    made = QSpinBox()
    made.setRange(least, most)
    made.setSuffix(unit)
    return made


def lock(control: QWidget, locked: bool) -> None:
    focused = QApplication.focusWidget()
    if locked and focused is not None and (focused is control or control.isAncestorOf(focused)):
        # Qt would hand the focus to the next control, where the space bar would press it.
        focused.clearFocus()
    control.setEnabled(not locked)


def fields(titled: Mapping[str, QWidget | QLayout]) -> QFormLayout:
    form = QFormLayout()
    form.setContentsMargins(0, 0, 0, 0)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, field in titled.items():
        form.addRow(label(title, "muted"), field)
    return form


def row(*parts: Part, margin: int = 0, spacing: int = 8) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 8) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, margin, spacing)


def framed(layout: QLayout, role: str = "panel") -> QFrame:
    frame = QFrame()
    frame.setLayout(layout)
    return with_role(frame, role)


def sidebar(layout: QLayout, width: int) -> QScrollArea:
    """Return a panel that scrolls on a screen too low for it."""
    area = QScrollArea()
    area.setWidget(framed(layout))
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setFixedWidth(width)
    return area


def _box(direction: QBoxLayout.Direction, parts: tuple[Part, ...], margin: int, spacing: int) -> QBoxLayout:
    box = QBoxLayout(direction)
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        else:
            box.addWidget(part)
    return box

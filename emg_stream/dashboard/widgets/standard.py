"""Standard controls, made the same way everywhere."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QBoxLayout, QComboBox, QFrame, QLabel, QLayout, QPushButton, QScrollArea, QWidget

Part: TypeAlias = QWidget | QLayout | None
"""An item of a row or a column. None stands for empty space that stretches."""
W = TypeVar("W", bound=QWidget)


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
    made = QPushButton(text)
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

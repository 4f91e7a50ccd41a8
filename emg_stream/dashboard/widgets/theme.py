"""The two colour themes. Fatigue levels use the Okabe-Ito palette, and always come with their words."""

from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QWidget

LEVEL_COLOURS = ("#3fc1a0", "#f0e442", "#e69f00", "#f0703c")
ON_LEVEL = "#10151c"
"""The colour of text on any of the `LEVEL_COLOURS`."""
ALARM = "#c23a0a"
"""The background of the stop screen and the active record button, which both have white text."""


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    panel: str
    raised: str
    field: str
    edge: str
    line: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    selected: str
    signal: str
    active: str
    shade: str
    good: str
    warning: str
    danger: str
    behind_warning: str
    behind_danger: str


THEMES = {
    "dark": Theme(
        "dark", window="#0e1218", panel="#171d26", raised="#252e3b", field="#10151c", edge="#384455",
        line="#2c3644", text="#e8edf4", muted="#9ba8b9", faint="#5c6a7d", accent="#56b4e9",
        on_accent="#08141d", selected="#1b3044", signal="#3f86b3", active="#1d2735", shade="#283548",
        good="#3fc1a0", warning="#f2b134", danger="#ff8a5c",
        behind_warning="#3a2f14", behind_danger="#47211a",
    ),
    "light": Theme(
        "light", window="#dfe5ec", panel="#ffffff", raised="#e9edf3", field="#ffffff", edge="#b4bfcc",
        line="#d3dae3", text="#16202c", muted="#526071", faint="#9aa6b5", accent="#0068a8",
        on_accent="#ffffff", selected="#e4f0fa", signal="#5fa6d4", active="#f1f4f8", shade="#e0e7f0",
        good="#007a5a", warning="#945c00", danger="#b8360a",
        behind_warning="#fdf1d3", behind_danger="#fde3da",
    ),
}  # fmt: skip

_STYLE = """
* {{ font-size: 13px; }}
QToolTip {{ color: {text}; background: {raised}; border: 1px solid {line}; padding: 4px; }}
QFrame[role="panel"] {{ background: {panel}; border-radius: 6px; }}
QFrame[role="bar"] {{ background: {panel}; border-bottom: 1px solid {line}; }}
QLabel[role="muted"] {{ color: {muted}; }}
QLabel[role="good"] {{ color: {good}; }}
QLabel[role="warning"] {{ color: {warning}; font-weight: 600; }}
QLabel[role="danger"] {{ color: {danger}; font-weight: 600; }}
QLabel[role="strong"] {{ font-weight: 600; }}
QLabel[role="small"] {{ color: {muted}; font-size: 11px; }}
QLabel[role="title"] {{ font-size: 20px; font-weight: 600; }}
QLabel[role="heading"] {{ font-size: 16px; font-weight: 600; }}
QPushButton, QToolButton {{
    color: {text}; background: {raised}; border: 1px solid {line}; border-radius: 5px; padding: 6px 11px;
}}
QPushButton:hover, QToolButton:hover, QPushButton:focus {{ border-color: {accent}; }}
QPushButton:checked, QToolButton:checked, QPushButton[role="primary"] {{
    color: {on_accent}; background: {accent}; border-color: {accent};
}}
QPushButton[role="primary"] {{ font-weight: 600; padding: 7px 22px; }}
QPushButton[role="primary"]:focus {{ border-color: {text}; }}
QToolButton[role="record"]:checked {{ color: white; background: {alarm}; border-color: {alarm}; }}
QPushButton:disabled, QToolButton:disabled {{ color: {faint}; background: {panel}; border-color: {line}; }}
QToolButton[role="tab"] {{
    color: {muted}; background: none; border: none; border-bottom: 3px solid transparent;
    border-radius: 0; padding: 12px 8px 9px; font-size: 14px; font-weight: 600;
}}
QToolButton[role="tab"]:hover {{ color: {text}; }}
QToolButton[role="tab"]:checked {{ color: {text}; border-bottom-color: {accent}; }}
QToolButton[role="tab"]:disabled {{ color: {faint}; }}
QLineEdit, QComboBox, QSpinBox, QPlainTextEdit {{
    color: {text}; background: {field}; border: 1px solid {edge}; border-radius: 4px; padding: 4px 6px;
}}
QLineEdit:focus, QComboBox:focus, QSpinBox:focus, QPlainTextEdit:focus {{ border-color: {accent}; }}
QLineEdit:disabled, QComboBox:disabled, QSpinBox:disabled {{
    color: {muted}; background: {panel}; border-color: {line};
}}
QComboBox::drop-down, QSpinBox::up-button, QSpinBox::down-button {{ border: none; width: 22px; }}
QComboBox::down-arrow, QSpinBox::down-arrow {{ image: url("{icons}/down.svg"); width: 11px; height: 11px; }}
QSpinBox::up-arrow {{ image: url("{icons}/up.svg"); width: 11px; height: 11px; }}
QCheckBox::indicator, QTableView::indicator {{
    width: 15px; height: 15px; background: {field}; border: 1px solid {faint}; border-radius: 3px;
}}
QCheckBox::indicator:checked, QTableView::indicator:checked {{
    image: url("{icons}/tick.svg"); background: #0b7cc0; border-color: #0b7cc0;
}}
QScrollArea {{ border: none; }}
QTableView {{ border: none; background: {panel}; outline: none; }}
QTableView::item {{ border-bottom: 1px solid {line}; padding: 0 6px; }}
QTableView::item:selected {{ color: {text}; background: {selected}; }}
QHeaderView::section {{
    color: {muted}; background: {panel}; border: none; border-bottom: 1px solid {line}; padding: 6px 9px;
}}
QFrame[role="note"], QFrame[role="caution"], QFrame[role="error"] {{
    background: {selected}; border-left: 5px solid {accent};
}}
QFrame[role="hint"] {{ border-left: 5px solid {window}; }}
QFrame[role="caution"] {{ background: {behind_warning}; border-left-color: {warning}; }}
QFrame[role="error"] {{ background: {behind_danger}; border-left-color: {danger}; }}
"""

_ICONS = Path(__file__).with_name("icons")
_current = THEMES["dark"]


def theme() -> Theme:
    return _current


def apply_theme(name: str, window: QWidget) -> None:
    """Make `name` the theme that widgets paint in, and style the window's standard controls."""
    global _current
    _current = chosen = THEMES[name]
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.raised), QColor(chosen.window))
    for colour, roles in (
        (chosen.text, (role.WindowText, role.Text, role.ButtonText)),
        (chosen.field, (role.Base,)),
        (chosen.accent, (role.Highlight, role.Accent)),
        (chosen.on_accent, (role.HighlightedText,)),
        (chosen.muted, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.faint))
    QApplication.setPalette(palette)
    window.setStyleSheet(_STYLE.format(alarm=ALARM, icons=_ICONS.as_posix(), **vars(chosen)))

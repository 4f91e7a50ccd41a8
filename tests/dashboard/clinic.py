"""A therapist's steps in the window, for the tests of people, protocols and filing."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QTableWidget,
    QWidget,
)

from emg_stream.dashboard.widgets.standard import select
from tests.dashboard.rig import settle


def dialog(user, kind):
    user.wait(lambda: isinstance(QApplication.activeModalWidget(), kind))
    return QApplication.activeModalWidget()


def click_row(user, listing, number):
    user.wait(lambda: listing.rowCount() > number)
    place = listing.visualItemRect(listing.item(number, 0)).center()
    user.qtbot.mouseClick(listing.viewport(), Qt.MouseButton.LeftButton, pos=place)


def begin_visit(user, protocol=""):
    """Begin a visit of the first person listed, on the rig, as far as the feedback view."""
    window = user.window
    click_row(user, window.people.list, 0)
    user.click(window.people.record.begin_button)
    settle(window)
    user.connect("trigno")
    settle(window)
    user.click(window.start.start_button)
    settle(window)
    select(window.feedback.protocol, protocol)


def texts_in(window):
    """Every text that a widget holds, also a hidden one's."""
    texts = [window.windowTitle()]
    for each in window.findChildren(QWidget):
        texts += [each.toolTip(), each.accessibleName()]
        if isinstance(each, QLabel | QLineEdit | QAbstractButton):
            texts.append(each.text())
        elif isinstance(each, QPlainTextEdit):
            texts.append(each.toPlainText())
        elif isinstance(each, QComboBox):
            texts += map(each.itemText, range(each.count()))
        elif isinstance(each, QTableWidget):
            cells = (each.item(r, c) for r in range(each.rowCount()) for c in range(each.columnCount()))
            texts += [cell.text() for cell in cells if cell]
    return "\n".join(texts)

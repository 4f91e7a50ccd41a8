"""Shows a message to a user who has no terminal, even when Qt is what failed."""

import ctypes
import os
import stat
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_TITLE = "emg-stream"
_ERROR_ICON, _INFORMATION_ICON, _IN_FRONT = 0x10, 0x40, 0x10000
_QT_BOX = (
    "import sys; from PyQt6.QtCore import Qt; from PyQt6.QtWidgets import QApplication, QMessageBox as Box;"
    "app = QApplication([]); box = Box(Box.Icon.Warning, *sys.argv[1:]);"
    "box.setTextFormat(Qt.TextFormat.PlainText); box.exec()"
)
_APPLE_BOX = "on run argv\ndisplay alert (item 1 of argv) message (item 2 of argv)\nend run"


def stderr_is_read() -> bool:
    """Whether stderr leads to a terminal or a program. A desktop gives none, or one that nobody sees."""
    try:
        return sys.stderr.isatty() or stat.S_ISFIFO(os.fstat(sys.stderr.fileno()).st_mode)
    except (AttributeError, OSError, ValueError):
        return False


def show_notice(text: str, trouble: bool = True) -> None:
    """Show a message box, and wait until it is closed."""
    if os.environ.get("QT_QPA_PLATFORM") == "offscreen":
        return  # Nobody is there to close it.
    if sys.platform == "win32":
        icon = _ERROR_ICON if trouble else _INFORMATION_ICON
        ctypes.windll.user32.MessageBoxW(None, text, _TITLE, icon | _IN_FRONT)
        return
    for command in (
        ["osascript", "-e", _APPLE_BOX, _TITLE, text],
        [sys.executable, "-P", "-c", _QT_BOX, _TITLE, text],
        ["zenity", "--warning", "--no-markup", "--title", _TITLE, "--text", text],
        ["xmessage", "-center", text],
    ):
        with suppress(OSError):
            if subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0:
                return


@contextmanager
def last_words(after_a_crash: str) -> Iterator[Callable[[str], None]]:
    """Have a message shown if this process dies in the block. Yield a function that leaves another message.

    A crash in Qt or a driver runs no more Python here. So a second process waits for the pipe to close, and
    shows the last message that came through it.
    """
    watcher = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
    )
    assert watcher.stdin is not None
    pipe, messages = watcher.stdin, [""]

    def send(text: str) -> None:
        with suppress(OSError):
            pipe.write(b"\0" + text.encode(errors="backslashreplace"))

    send(after_a_crash)
    try:
        yield messages.append
    finally:
        send(messages[-1])
        pipe.close()
        watcher.wait()


if __name__ == "__main__" and (last := sys.stdin.buffer.read().rpartition(b"\0")[2]):
    show_notice(last.decode(errors="replace"))

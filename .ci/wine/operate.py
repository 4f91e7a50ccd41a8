"""Does to a program what a user would. This runs on Windows.

python operate.py ctrl-c|close-console RECORDING ARGUMENT...    end a run once it records
python operate.py close|crash PROGRAM                           double-click it, and end it once it shows

It prints what it saw as JSON.
"""

import ctypes
import json
import os
import subprocess
import sys
import time
from ctypes import wintypes
from pathlib import Path

kernel, user = ctypes.windll.kernel32, ctypes.windll.user32
CTRL_C, CTRL_CLOSE, WM_CLOSE, EVERY_RIGHT = 0, 2, 0x10, 0x1FFFFF
DIALOG = "#32770"


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
    return value


def end_a_run(how, recording, arguments):
    path, launcher = Path(recording), Path(sys.executable).parent.with_name("emg-stream.exe")
    program = [launcher] if how == "ctrl-c" else [sys.executable, "-m", "emg_stream"]
    kernel.FreeConsole()
    assert kernel.AllocConsole()
    kernel.SetConsoleCtrlHandler(None, False)
    with open("CONIN$") as keys, open("CONOUT$", "w") as screen:  # noqa: PTH123
        process = subprocess.Popen([*program, *arguments], stdin=keys, stdout=screen, stderr=screen)
    wait_for(lambda: process.poll() is not None or (path.exists() and path.stat().st_size > 100_000))
    assert process.poll() is None, "it ended by itself"
    if how == "ctrl-c":
        kernel.SetConsoleCtrlHandler(None, True)
        assert kernel.GenerateConsoleCtrlEvent(CTRL_C, 0)
    else:
        # Wine sends no event when a console closes. Windows runs the handlers on a new thread, and ends the
        # process when they return.
        routine, handle = (
            ctypes.windll.kernelbase.CtrlRoutine,
            kernel.OpenProcess(EVERY_RIGHT, 0, process.pid),
        )
        thread = kernel.CreateRemoteThread(handle, None, None, routine, ctypes.c_void_p(CTRL_CLOSE), 0, None)
        assert thread
        kernel.WaitForSingleObject(thread, 60_000)
        if kernel.WaitForSingleObject(handle, 500):
            process.kill()
    return {"status": process.wait(120)}


def text_of(window, getter=user.GetWindowTextW):
    text = ctypes.create_unicode_buffer(2000)
    getter(window, text, len(text))
    return text.value


def children(parent=None):
    window = None
    while window := user.FindWindowExW(parent, window, None, None):
        if user.IsWindowVisible(window):
            yield window


def find(kind):
    ours = (window for window in children() if "emg-stream" in text_of(window))
    return next((window for window in ours if text_of(window, user.GetClassNameW).startswith(kind)), None)


def use_the_window(how, program):
    os.startfile(program)
    window, seen = wait_for(lambda: find("Qt") or find(DIALOG)), {}
    seen["window"] = not find(DIALOG)
    number = wintypes.DWORD()
    user.GetWindowThreadProcessId(window, ctypes.byref(number))
    process = kernel.OpenProcess(EVERY_RIGHT, 0, number)
    if how == "crash":
        kernel.TerminateProcess(process, 3)
        wait_for(lambda: find(DIALOG))
    elif seen["window"]:
        user.PostMessageW(window, WM_CLOSE, 0, 0)
        wait_for(lambda: find(DIALOG) or not kernel.WaitForSingleObject(process, 0))
    if dialog := find(DIALOG):
        seen["dialog"] = " ".join(map(text_of, children(dialog)))
        user.PostMessageW(dialog, WM_CLOSE, 0, 0)
        wait_for(lambda: not find(DIALOG))
    return seen


if __name__ == "__main__":
    how, target, *rest = sys.argv[1:]
    print(
        json.dumps(use_the_window(how, target) if how in ("close", "crash") else end_a_run(how, target, rest))
    )

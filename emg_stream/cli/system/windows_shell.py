"""The two things that shortcuts need from the shell of Windows.

They are called directly, because clinics often block PowerShell and its scripting host.
"""

import ctypes
import sys
import uuid
from pathlib import Path

assert sys.platform == "win32"

PROGRAMS, DESKTOP = 0x02, 0x10
_CREATE = 0x8000
_IN_PROCESS = 1
_SHELL_LINK = uuid.UUID("00021401-0000-0000-c000-000000000046")
_I_SHELL_LINK = uuid.UUID("000214f9-0000-0000-c000-000000000046")
_I_PERSIST_FILE = uuid.UUID("0000010b-0000-0000-c000-000000000046")
# Each method's place in its interface's table.
_QUERY_INTERFACE, _RELEASE, _SAVE = 0, 2, 6
_SET_DESCRIPTION, _SET_WORKING_DIRECTORY, _SET_ARGUMENTS, _SET_ICON_LOCATION, _SET_PATH = 7, 9, 11, 17, 20


def shell_folder(which: int) -> Path:
    """Return one of this user's folders, wherever OneDrive or a policy has moved it."""
    path = ctypes.create_unicode_buffer(260)
    ctypes.oledll.shell32.SHGetFolderPathW(None, which | _CREATE, None, 0, path)
    return Path(path.value)


def write_link(path: Path, program: Path, arguments: str, icon: Path, description: str) -> None:
    """Write a .lnk file, or raise OSError."""
    link, file, ole = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.oledll.ole32
    ole.CoInitialize(None)
    try:
        ole.CoCreateInstance(
            _SHELL_LINK.bytes_le, None, _IN_PROCESS, _I_SHELL_LINK.bytes_le, ctypes.byref(link)
        )
        _call(link, _SET_PATH, str(program))
        _call(link, _SET_ARGUMENTS, arguments)
        _call(link, _SET_WORKING_DIRECTORY, str(Path.home()))
        _call(link, _SET_DESCRIPTION, description)
        _call(link, _SET_ICON_LOCATION, str(icon), 0)
        _call(link, _QUERY_INTERFACE, _I_PERSIST_FILE.bytes_le, ctypes.byref(file))
        _call(file, _SAVE, str(path), 1)
    finally:
        for interface in filter(None, (file, link)):
            _call(interface, _RELEASE)
        ctypes.windll.ole32.CoUninitialize()


def _call(interface: ctypes.c_void_p, method: int, *arguments: object) -> None:
    ctypes.WINFUNCTYPE(ctypes.HRESULT, *[ctypes.c_void_p] * len(arguments))(method, "")(interface, *arguments)

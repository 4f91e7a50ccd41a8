import sys
from pathlib import PureWindowsPath

import pytest

from emg_stream.model.errors import InputError
from emg_stream.model.saving import check_name


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("con.xdf", "name con for a device"),
        (r"C:\data\NUL .tar.gz", "name NUL for a device"),
        (r"com1\trial.xdf", "name com1 for a device"),
        ("trial 10:30.xdf", "no ':'"),
        ("why?.csv", r"no '\?'"),
        (r"reports.\a.csv", "a dot or a space"),
    ],
)
def test_windows_refuses_a_name_that_it_would_take_for_something_else(monkeypatch, path, words):
    monkeypatch.setattr(sys, "platform", "linux")
    check_name(PureWindowsPath(path))
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match=words):
        check_name(PureWindowsPath(path))


def test_windows_takes_ordinary_names(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    for path in (r"C:\a b\control.xdf", r"..\com10.csv", r"\\server\share\ż.xdf", r"\\?\C:\a.xdf", "D:a.xdf"):
        assert check_name(PureWindowsPath(path)) is None

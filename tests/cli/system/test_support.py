import getpass
import platform

import pytest

from emg_stream import read_recording
from emg_stream.cli.system.support import support_text
from emg_stream.model.errors import InputError
from emg_stream.model.fault_log import log_fault, log_path, open_log


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EMG_STREAM_HOME", str(tmp_path / "secret home"))


def test_the_support_file_has_the_faults_and_no_names(tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "node", lambda: "secret-pc")
    monkeypatch.setattr(getpass, "getuser", lambda: "secretuser")
    with pytest.raises(InputError) as caught:
        read_recording(tmp_path / "secret patient.csv")
    assert str(log_path()) in log_fault(caught.value)
    with open_log() as log:
        log.write('Marker: secret\n  File "C:\\Users\\secret\\secret.py", line 3, in secret\n')
        log.write(
            "Windows fatal exception: access violation\n"
            '  File "D:\\secret\\site-packages\\a\\b.py", line 7 in c\n'
        )
    assert "secret patient" in log_path().read_text("utf-8")
    checks = [r"FAIL liblsl  It names D:\Secret one\a secret.cfg", "FAIL Qt      secretuser on SECRET-PC:0"]
    text = support_text("emg-stream", checks)
    assert "secret" not in text.lower()
    for kept in (
        ": InputError",
        "reader.py line",
        "access violation",
        r"a\b.py line 7",
        "FAIL liblsl  It names",
        "numba ",
    ):
        assert kept in text


def test_a_full_log_is_set_aside():
    with open_log() as log:
        log.write("x" * 1_100_000)
    log_fault(KeyError("new"))
    assert log_path().stat().st_size < 1000
    assert log_path().with_suffix(".old.log").stat().st_size == 1_100_000

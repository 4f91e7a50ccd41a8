"""The Delsys API, against a stand-in for its object."""

import sys
import traceback
from types import SimpleNamespace

import numpy as np
import pytest

from emg_stream import live
from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.sources.delsys import source
from emg_stream.sources.delsys.simulator import AeroPyStandIn
from tests.sources.live import RATE, at_least, coded, connect, record
from tests.sources.rigs import install_delsys

KEY, LICENCE = "MIIBKj-secret-key-0042", "<License>secret-signature</License>"


@pytest.fixture
def api():
    return AeroPyStandIn(coded(RATE, 1e-3, 3))


@pytest.fixture
def address(api, monkeypatch, tmp_path):
    return install_delsys(monkeypatch, tmp_path, api, KEY, LICENCE)[0]


@pytest.mark.slow
def test_the_library_gets_the_files_contents_and_no_output_does(api, monkeypatch, tmp_path):
    given = []
    api.ValidateBase = lambda *secrets: given.extend(secrets)
    _, calls = install_delsys(monkeypatch, tmp_path, api, KEY, LICENCE)
    monkeypatch.setenv("EMG_STREAM_DELSYS", str(tmp_path))
    results = list(live("delsys://", duration=0.1, record=tmp_path / "run.xdf"))
    assert calls == ["coreclr", str(tmp_path / "DelsysAPI"), "System.Collections"]
    assert given == [KEY, LICENCE]
    assert "secret" not in str(results) + (tmp_path / "run.xdf").read_text("latin-1")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"product not licensed. {KEY}", "refuses the key or the licence"),
        ("no RF subsystem found", "receiver is not found"),
        (f"Cannot parse '{LICENCE[5:20]}'", "failed: RuntimeError"),
        ("USB is busy", "failed: USB is busy"),
    ],
)
def test_the_library_s_errors_are_explained_without_the_key(api, address, text, words):
    def refuse(*_):
        raise RuntimeError(text)

    api.ValidateBase = refuse
    with pytest.raises(EmgStreamError, match=words) as error:
        record(connect(address))
    assert "secret" not in "".join(traceback.format_exception(error.value))


@pytest.mark.parametrize("written", [f"delsys://{KEY}", f"delsys://?key={KEY}", f"delsys://?{KEY}"])
def test_a_key_in_the_address_is_refused_and_not_repeated(address, written):
    with pytest.raises(InputError) as error:
        connect(written)
    assert "secret" not in str(error.value)


def test_what_is_missing_is_named(address, monkeypatch, tmp_path):
    (tmp_path / "License.lic").unlink()
    with pytest.raises(InputError, match=r"License\.lic is missing.*EMG_STREAM_DELSYS_LICENSE"):
        connect(address)
    monkeypatch.setenv("EMG_STREAM_DELSYS_LICENSE", LICENCE)
    monkeypatch.setitem(sys.modules, "Aero", SimpleNamespace(AeroPy=lambda: SimpleNamespace(StreamData=None)))
    with pytest.raises(InputError, match=r"older than 2\.5\.3"):
        record(connect(address))
    monkeypatch.setitem(sys.modules, "pythonnet", None)
    with pytest.raises(InputError, match=r"pip install .*\[delsys\]"):
        connect(address)


def test_a_library_without_times_and_a_scan_that_throws_once(api, address, monkeypatch):
    monkeypatch.setattr(source, "_SCAN_AGAIN_S", 0.01)
    monkeypatch.delattr(AeroPyStandIn, "PollYTData")
    scans = iter([lambda: 1 / 0, api.ScanSensors])
    api.ScanSensors = lambda: next(scans)()
    api.Start = lambda: AeroPyStandIn.Start(api, False)
    ledger = record(connect(address, channels="3,1"), at_least(50))
    assert ledger.info.channels == ("Sensor 3", "Sensor 1")
    np.testing.assert_allclose(ledger.data[:50], coded(RATE, 1e-3, 3).data[:50, [2, 0]])


def test_each_channel_has_its_own_unit_and_rate(api, address):
    def sensor(number):
        made = AeroPyStandIn._sensor(api, number)
        emg = made.TrignoChannels[0]
        emg.Unit, emg.SampleRate = {1: ("Volts", RATE), 2: ("Millivolts", 148.148)}.get(
            number, ("Millivolts", RATE)
        )
        return made

    api._sensor = sensor
    ledger = record(connect(address), at_least(50))
    np.testing.assert_allclose(ledger.data[:50], coded(RATE, 1e-3, 3).data[:50, [0, 2]] * [1000, 1])
    assert "Sensor 2 (148.148 Hz)" in ledger.messages()[0]
    assert not ledger.info.envelope
    assert record(connect(address, channels="2"), at_least(1)).info.envelope

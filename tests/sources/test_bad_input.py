"""A wrong address, a wrong port, another protocol or a stall gets one clear message from every device."""

import socket
import time

import numpy as np
import pytest

from emg_stream.model.errors import InputError, SourceError
from emg_stream.sources.device import base
from emg_stream.sources.otb.simulator import QuattrocentoSimulator
from emg_stream.sources.simulation.options import Fault
from tests.sources.live import at_least, coded, connect, record, serving, until_closed

DIALLED = ["quattrocento://", "noraxon://", "serial://socket://", "bitalino://socket://"]


def endless(make):
    def talk(link):
        while True:
            link.sendall(make())
            time.sleep(0.001)

    return talk


OTHERS = {
    "silence": until_closed,
    "a hang-up": lambda link: None,
    "another greeting": lambda link: link.sendall(b"220 mail ready\r\n") or until_closed(link),
    "noise": endless(lambda rng=np.random.default_rng(0): rng.bytes(8192)),  # noqa: B008
    "an endless line": endless(lambda: b"7" * 8192),
}


@pytest.fixture
def impatient(monkeypatch):
    during = base.Device._during
    monkeypatch.setattr(base.Device, "_during", lambda self, seconds: during(self, min(seconds, 0.3)))


@pytest.mark.slow
@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("scheme", DIALLED)
def test_another_protocol_is_refused(scheme, other, impatient):
    with serving(OTHERS[other]) as port, pytest.raises(SourceError, match=rf"127\.0\.0\.1:{port} .*\. Check"):
        record(connect(f"{scheme}127.0.0.1:{port}"), at_least(1))


@pytest.mark.parametrize("scheme", [*DIALLED, "muovi://"])
def test_a_wrong_port_is_named(scheme):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        where = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(SourceError, match=where):
            record(connect(scheme + where))


@pytest.mark.parametrize(
    ("address", "settings", "words"),
    [
        *((f"{scheme}://", {}, "is no address") for scheme in ("quattrocento", "noraxon", "trigno")),
        *((f"{scheme}://", {}, "address to listen on") for scheme in ("muovi", "sessantaquattro")),
        *((f"{scheme}://", {}, "needs a port") for scheme in ("serial", "bitalino")),
        ("muovi://:54321", {}, "address to listen on"),
        ("noraxon://127.0.0.1:99999", {}, "is no address"),
        ("quattrocento://127.0.0.1?colums=120", {}, "It takes: columns"),
        ("quattrocento://127.0.0.1?columns=100", {}, "Use one of: 120, 216"),
        ("quattrocento://127.0.0.1", {"rate": 2000}, "one of: 512, 2048"),
        ("serial://COM3?baud=fast", {}, 'Bad baud "fast"'),
        ("bitalino://COM3", {"unit": "V"}, "fixes the unit"),
        ("bitalino://COM3", {"channels": "7"}, 'No channel matches "7"'),
        ("qualisys://127.0.0.1", {}, "one of: trigno://, lsl://"),
    ],
)
def test_a_bad_address_is_refused_before_anything_is_contacted(address, settings, words):
    with pytest.raises(InputError, match=words):
        connect(address, **settings)


@pytest.mark.slow
def test_a_stall_loses_nothing_and_lasting_silence_is_a_disconnection(monkeypatch):
    monkeypatch.setattr(base, "_QUIET_S", 0.2)
    monkeypatch.setattr(base, "STALLED_S", 1.5)
    signal = coded(2048, 5.0863e-4, seconds=0.75)
    with QuattrocentoSimulator(signal, faults=[Fault("stall", 0.1, 0.5)]) as sim:
        ledger = record(connect(sim.address, channels="1,2"), lambda ledger: ledger.messages("disconnected"))
    np.testing.assert_allclose(ledger.data, signal.data, rtol=1e-4)
    assert not ledger.gaps
    assert "Waiting for it" in ledger.messages()[0]
    assert "has sent no samples for" in ledger.messages("disconnected")[0]

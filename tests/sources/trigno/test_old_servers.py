"""Servers that have the legacy ports only, and sensors of types that we do not know."""

from contextlib import closing

import pytest

from emg_stream.model.errors import InputError, SourceError
from emg_stream.sources.trigno import commands, describe_server, source
from emg_stream.sources.trigno.simulator import Quirks, Simulator
from tests.sources.live import RATE, at_least, connect, numbered, record, serving, until_closed

GREETING = b"Delsys Trigno System Digital Protocol Version 2.6 \r\n\r\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "told", "rate_hz"),
    [
        ("refuses", "upsampling", RATE),
        ("refuses", "rate", RATE),
        ("refuses", "rate", 2000),
        ("refuses", "untold", RATE),
        ("silent", "upsampling", 2000),
    ],
)
def test_port_columns_and_rate_are_found_by_probing(old, told, rate_hz):
    quirks = Quirks(old=old, old_rate=told, upsample=rate_hz == 2000, big_endian=True)
    with Simulator(numbered(5, 2, rate_hz), sensors={2: "avanti", 9: "avanti"}, quirks=quirks) as sim:
        ledger = record(connect(sim.address), at_least(200))
    assert ledger.info.channels == ("Sensor 2", "Sensor 9")
    assert ledger.info.rate_hz == pytest.approx(rate_hz)
    assert ledger.signal_channels == [0, 1]
    ledger.assert_true_to_the_signal()
    assert ["counting" in message for message in ledger.messages()] == [True] * (told == "untold")


def test_a_rate_that_cannot_be_counted_is_said_to_be_assumed():
    assert source._old_rate_from([]) == (2000, "assumed")


@pytest.mark.slow
def test_a_slow_current_server_is_not_taken_for_a_silent_old_one(monkeypatch):
    def talk(link):
        link.sendall(GREETING)
        asked = b""
        while b"INTERVAL" not in asked:
            asked += link.recv(100)
        link.sendall(b"YES\r\n\r\n0.0135\r\n\r\n")
        link.recv(100)
        link.sendall(b"NO\r\n\r\n")
        until_closed(link)

    monkeypatch.setattr(commands, "_PROBE_S", 0.5)
    with serving(talk) as port, closing(commands.CommandPort("127.0.0.1", port)) as server:
        server.greet()
        server.probe()
        assert (server.old, server.ask("MASTER?")) == (False, "NO")


def test_doctor_tells_an_old_server_from_a_hung_one(monkeypatch):
    with Simulator(numbered(1), quirks=Quirks(old="refuses")) as sim:
        lines = describe_server("127.0.0.1", sim.port)
    assert f"An older server: its EMG is expected on port {sim.port + 1}." in lines
    assert lines[-2:] == ["Sensor 1: 1 EMG channel", "Sensor 2: 1 EMG channel"]
    monkeypatch.setattr(commands, "_PROBE_S", 0.02)
    monkeypatch.setattr(commands, "_OLD_REPLY_S", 0.02)
    with (
        serving(lambda link: link.sendall(GREETING) or until_closed(link)) as port,
        pytest.raises(SourceError, match="answers no question"),
    ):
        describe_server("127.0.0.1", port)


def test_an_unknown_type_can_be_declared_as_emg_by_its_number_or_its_letter():
    with Simulator(numbered(1), sensors={4: "other"}) as sim:
        with pytest.raises(InputError, match=r"add \?emg_types=22 to the address"):
            record(connect(sim.address))
        for declared in ("22", "5,w"):
            ledger = record(connect(f"{sim.address}?emg_types={declared}"), at_least(10))
            ledger.assert_true_to_the_signal()

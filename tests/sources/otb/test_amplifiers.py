"""OT Bioelettronica's amplifiers: the protocol's own vectors, and rows that cannot be trusted."""

import socket
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_stream.model.errors import InputError, SourceError
from emg_stream.sources.address import Address
from emg_stream.sources.device.links import TcpLink
from emg_stream.sources.otb import quattrocento, wireless
from emg_stream.sources.otb.simulator import (
    MuoviSimulator,
    QuattrocentoQuirks,
    QuattrocentoSimulator,
    SessantaquattroSimulator,
    WirelessQuirks,
)
from emg_stream.sources.simulation.options import Fault
from tests.sources.live import Ledger, at_least, coded, connect, record, serving, until_closed
from tests.support import wait_for


def vector(first, crc):
    return bytes.fromhex(f"{first} 00 00 {'00 00 14 ' * 12} {crc}")


def test_the_quattrocento_s_commands_are_the_published_ones():
    assert quattrocento.crc8(b"123456789") == 0xA1
    assert quattrocento.command(0x89) == vector("89", "F8")
    with QuattrocentoSimulator(coded(2048, 1e-3), quirks=QuattrocentoQuirks(running=True)) as sim:
        names = record(connect(sim.address), at_least(1)).info.channels
        wait_for(lambda: len(sim.commands) == 3)
    assert list(sim.commands) == [vector("80", "CB"), vector("CF", "AC"), vector("80", "CB")]
    assert (len(names), names[127:129], names[-1]) == (384, ("IN8-16", "MULTIPLE IN1-1"), "MULTIPLE IN4-64")


def test_a_narrow_row_moves_the_grid_and_aux_has_its_own_scale():
    def talk(link):
        with link.makefile("rb") as commands:
            assert commands.read(80)[40] == 0b1101_0001
        rows = np.tile(np.arange(120, dtype="<i2") - 60, (200, 1))
        rows[:, -8] = np.arange(200)
        link.sendall(rows.tobytes())
        until_closed(link)

    with serving(talk) as port:
        chosen = {"channels": ["AUX2", "MULTIPLE IN1-1"], "rate": 5120}
        ledger = record(connect(f"quattrocento://127.0.0.1:{port}?columns=120", **chosen), at_least(200))
    np.testing.assert_allclose(ledger.data, [[37 * 0.15259, -28 * 5.0863e-4]] * 200, rtol=1e-4)


@pytest.mark.parametrize(
    ("simulator", "query", "plus", "command", "channels"),
    [
        (SessantaquattroSimulator, "", False, "5841", 64),
        (SessantaquattroSimulator, "", True, "5841", 64),
        (SessantaquattroSimulator, "?inputs=16&detection=bipolar", True, "4941", 8),
        (MuoviSimulator, "", False, "09", 32),
        (MuoviSimulator, "", True, "09", 64),
    ],
)
def test_the_counter_tells_the_model_even_if_every_signal_is_a_ramp(
    simulator, query, plus, command, channels
):
    signal = coded(2000, 1.0, 1)
    signal.data[:, 0] = np.arange(len(signal.data)) % 30000 * 2.861e-4
    with simulator(signal, quirks=WirelessQuirks(plus=plus)) as sim:
        ledger = record(connect(sim.address + query), at_least(100))
    assert sim.commands[0].hex() == command
    np.testing.assert_allclose(ledger.data[:100], signal.data[:100].repeat(channels, 1))


@pytest.mark.parametrize("columns", [120, 204, 407, 816])
def test_a_wrong_row_width_is_refused(columns):
    with (
        QuattrocentoSimulator(coded(2048, 1e-3), quirks=QuattrocentoQuirks(columns=columns)) as sim,
        pytest.raises(SourceError, match="does not send rows of 408 columns"),
    ):
        record(connect(sim.address))


def test_light_is_recognised_and_needs_a_rate():
    with QuattrocentoSimulator(coded(2048, 1e-3), quirks=QuattrocentoQuirks(light=True)) as sim:
        with pytest.raises(InputError, match=r"Add \?light=yes"):
            record(connect(sim.address.partition("?")[0]))
        with pytest.raises(InputError, match="--rate"):
            connect(sim.address)


@pytest.mark.slow
def test_a_lost_byte_gives_a_gap_and_no_scrambled_row():
    signal = coded(2000, 2.861e-4)
    with MuoviSimulator(signal, faults=[Fault("misalign", 0.2)]) as sim:
        ledger = record(connect(sim.address, channels="1,2"), lambda ledger: ledger.messages("reconnected"))
    assert "lost step" in ledger.messages("disconnected")[0]
    np.testing.assert_allclose(ledger.data[:400], signal.data[:400])
    assert ledger.gaps[0][0] == 400


def scripted(monkeypatch, counters, sizes):
    """A Muovi whose first channel repeats the counter, read in pieces of `sizes` bytes."""
    rows = np.zeros((len(counters), 38), ">u2")
    rows[:, 0], rows[:, -1] = np.array(counters) % 1000, np.array(counters) % 65536
    data = rows.tobytes()

    def pieces():
        at = 0
        while at < len(data):
            for size in sizes:
                yield data[at : (at := at + size)]
        raise ConnectionError("it closed the connection")

    link = SimpleNamespace(receive=pieces().__next__, send=len, close=int)
    monkeypatch.setattr(TcpLink, "accept", lambda *_: (link, "127.0.0.1"))
    monkeypatch.setattr("emg_stream.sources.device.base._PAUSE_S", 0)
    device = wireless.Muovi(Address("muovi", "127.0.0.1"))
    ledger = Ledger(device.open())
    with pytest.raises(SourceError) as end:
        ledger.read(device)
    return ledger, str(end.value)


@given(
    st.integers(0, 65535),
    st.lists(st.tuples(st.integers(1, 3000), st.integers(20, 120)), min_size=3, max_size=6),
    st.lists(st.integers(30, 2000), min_size=1, max_size=5),
)
def test_every_loss_has_its_size_and_place_wherever_the_reads_end(first, runs, sizes):
    counters = list(range(first, first + 40))
    for lost, kept in runs:
        counters += range(counters[-1] + lost + 1, counters[-1] + lost + 1 + kept)
    with pytest.MonkeyPatch.context() as patch:
        ledger, _ = scripted(patch, counters, sizes)
    np.testing.assert_array_equal(ledger.places + first, counters)
    np.testing.assert_allclose(ledger.data[:, 0] / 2.861e-4, np.array(counters) % 1000)


@pytest.mark.parametrize("again", [0, 199, 20000])
def test_a_counter_that_starts_anew_is_no_measure_of_a_loss(again, monkeypatch):
    ledger, end = scripted(monkeypatch, [*range(200), *range(again, again + 100)], [500])
    assert (ledger.length, "lost step" in end) == (200, True)


def test_only_the_given_address_is_listened_on_and_only_until_one_peer_calls(monkeypatch):
    bound, create = [], socket.create_server
    with MuoviSimulator(coded(2000, 1e-3)) as sim, closing(connect(sim.address)) as source:
        monkeypatch.setattr(
            socket, "create_server", lambda at, **more: bound.append(at) or create(at, **more)
        )
        source.open()
        assert bound == [("127.0.0.1", sim.port)]
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(bound[0])


def test_after_an_outage_another_device_is_not_taken_for_the_first(monkeypatch):
    monkeypatch.setattr(wireless, "_CALL_S", 0.3)
    with MuoviSimulator(coded(2000, 1e-3)) as sim:
        device = wireless.Muovi(Address("muovi", f"127.0.0.1:{sim.port}"))
        device.resume(SimpleNamespace(_peer="the first device"))
        with pytest.raises(SourceError, match="No Muovi called"):
            device.open()
    assert not sim.commands


def test_waiting_for_a_call_can_be_called_off():
    with MuoviSimulator(coded(2000, 1e-3)) as sim:
        pass
    source, began = connect(sim.address), time.monotonic()
    source.abort()
    with pytest.raises(SourceError, match="called off"):
        source.open()
    assert time.monotonic() - began < wireless._CALL_S

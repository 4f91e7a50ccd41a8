"""The Trigno client against the simulator, through real sockets."""

import socket
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from emg_stream.model.errors import InputError, SourceError
from emg_stream.sources.trigno import TrignoSource, describe_server, session, source
from emg_stream.sources.trigno.commands import CommandPort
from emg_stream.sources.trigno.simulator import Fault, Quirks, Simulator
from tests.sources.live import RATE, Ledger, at_least, numbered, record
from tests.support import wait_for

HOST = "127.0.0.1"
MIXED = {1: "quattro", 2: "rms", 3: "duo", 4: "other", 6: "off", 7: "imu"}


def client(sim, **options):
    return TrignoSource(HOST, sim.port, **options)


def other_program(sim, *commands):
    port = CommandPort(HOST, sim.port)
    port.greet()
    assert all(port.ask(command) for command in commands)
    return closing(port)


def test_every_row_arrives_unaltered_and_stopped_is_the_end():
    signal = numbered(0.5, 16, 29 / 0.0135)
    with Simulator(signal) as sim:
        ledger = record(TrignoSource("localhost", sim.port))
    assert ledger.info.rate_hz == pytest.approx(2148.148148)
    assert (ledger.info.unit, ledger.info.channels[15]) == ("mV", "Sensor 16")
    np.testing.assert_allclose(ledger.data, signal.data, rtol=1e-7)
    assert not ledger.notices


@pytest.mark.parametrize(
    "quirk",
    [
        *("compatible=no", "upsample=no", "big-endian", "start-trigger", "true-max-samples", "swapped-rates"),
        *(
            "one-native-rate",
            "resampling=held",
            "zero-based",
            "borrowed-slots",
            "guide-wording",
            "type-numbers",
        ),
        *("decimal-comma", "version=2.6", "lower-case", "joined-replies", "quit-reply=OK", "busy-queries"),
        *(
            "repeat-reply=CANNOT COMPLETE",
            "unpaired-reply=0",
            "slaves-control",
            "stop-with-master",
            "chatter",
        ),
        *("needs-aux=refuses", "needs-aux=hangs", "needs-aux=idles", "greeting-s=0.3", "start-reply-s=0.7"),
        *("first-row-s=0.7", "stop-reply-s=0.3", "burst=8", "jitter-s=0.04", "split"),
    ],
)
@pytest.mark.slow
def test_each_quirk_gives_the_same_signal_and_the_server_is_left_as_found(quirk, monkeypatch):
    if quirk.startswith(("needs-aux", "start-reply", "first-row")):
        monkeypatch.setattr(session, "_START_S", 0.5 if quirk.endswith("0.7") else 1)
        monkeypatch.setattr(source, "_START_AGAIN_S", 0.3)
    with Simulator(
        numbered(2, 6), sensors={2: "quattro", 3: "avanti", 7: "imu"}, quirks=Quirks.parse([quirk])
    ) as sim:
        before = dict(sim.answers.settings)
        ledger = record(client(sim), at_least(100))
        wait_for(lambda: sim.commands[-1] == "QUIT")
        assert sim.answers.settings == before
        assert "STOP" in sim.commands
    assert ledger.info.rate_hz == pytest.approx(RATE)
    assert ledger.info.channels == (*(f"Sensor 2{letter}" for letter in "ABCD"), "Sensor 3", "Sensor 7")
    assert ledger.signal_channels == list(range(6))
    ledger.assert_true_to_the_signal()
    assert not ledger.notices


@pytest.mark.parametrize(("upsample", "rate_hz"), [(True, 2000), (False, 1111.111)])
@pytest.mark.slow
def test_a_server_that_stays_compatible_has_the_rate_of_the_table(upsample, rate_hz):
    with Simulator(numbered(0.27), quirks=Quirks(locked=True, upsample=upsample, big_endian=True)) as sim:
        ledger = record(client(sim))
    assert ledger.info.rate_hz == pytest.approx(rate_hz)
    assert ledger.length == round(0.27 * rate_hz)
    assert ledger.data[ledger.length // 2, 0] == pytest.approx(0.261, abs=0.002)
    assert "resampled" in ledger.messages()[0]


@pytest.mark.slow
def test_a_rate_that_the_rows_contradict_is_reported_and_gives_no_gaps():
    with Simulator(numbered(), quirks=Quirks(locked=True, upsample=False, swapped_rates=True)) as sim:
        ledger = record(client(sim), lambda ledger: len(ledger.notices) == 2)
    assert "taken as 1111.111 Hz, but about 19" in ledger.messages()[1]
    assert not ledger.gaps


def test_sensors_without_raw_emg_are_left_out_by_name():
    with Simulator(numbered(1, 9), sensors=MIXED) as sim:
        ledger = record(client(sim), at_least(1))
    assert ledger.info.channels[3:] == ("Sensor 1D", "Sensor 3A", "Sensor 3B", "Sensor 7")
    assert ledger.signal_channels == [0, 1, 2, 3, 5, 6, 8]
    rms, other, off = ledger.messages()
    assert "Sensor 2 (Avanti) is in mode 68, which sends an RMS envelope" in rms
    assert "Sensor 4 is not an EMG sensor" in other
    assert "Sensor 6 is paired but not active" in off


def test_channels_are_chosen_by_slot_or_name():
    with Simulator(numbered(1, 9), sensors=MIXED) as sim:
        ledger = record(client(sim, channels=["7,3", "sensor 1b"], rate_hz=1926), at_least(1))
    assert ledger.signal_channels == [8, 5, 6, 1]
    assert ledger.info.rate_hz == 1926
    assert not ledger.notices


@pytest.mark.parametrize(
    ("sensors", "channels", "error", "words"),
    [
        (MIXED, ["1,2"], InputError, "Sensor 2 .*envelope"),
        (MIXED, ["4"], InputError, "Sensor 4 is not an EMG sensor"),
        (MIXED, ["6"], SourceError, "Sensor 6 is paired but not active"),
        (MIXED, ["8"], InputError, 'No channel matches "8"'),
        ({5: "rms"}, [], InputError, "Sensor 5 .*envelope"),
        ({5: "off"}, [], SourceError, r"No Trigno sensor is active \(paired: 5\)"),
    ],
)
def test_refusals_leave_the_server_as_found(sensors, channels, error, words):
    with Simulator(numbered(1), sensors=sensors) as sim:
        with pytest.raises(error, match=words):
            client(sim, channels=channels).open()
        wait_for(lambda: sim.commands[-1] == "QUIT")
        assert sim.answers.settings["compatible"]
        assert "START" not in sim.commands


@pytest.mark.slow
def test_zeros_are_explained_once_and_keep_their_place():
    with Simulator(numbered(1.5), faults=[Fault("zeros", 0, 1.35)]) as sim:
        ledger = record(client(sim))
    (message,) = ledger.messages()
    assert "all zeros" in message
    np.testing.assert_array_equal(ledger.numbers[2600:], ledger.places[2600:])


def test_a_stream_that_another_program_runs_is_joined_and_left_running():
    with Simulator(numbered()) as sim, other_program(sim, "START"):
        ledger = record(client(sim), at_least(100))
        assert sim.acquisition
        assert not {"MASTER", "STOP", "QUIT"} & set(sim.commands)
    assert ledger.info.rate_hz == pytest.approx(2000)
    assert "Another program" in ledger.messages()[0]


def test_control_is_taken_from_an_idle_connection():
    with Simulator(numbered(1)) as sim, other_program(sim, "MASTER?"):
        record(client(sim), at_least(100)).assert_true_to_the_signal()


def test_a_stream_that_a_crashed_program_left_running_is_started_anew():
    with Simulator(numbered()) as sim:
        with other_program(sim, "START"):
            pass
        record(client(sim), at_least(100)).assert_true_to_the_signal()


def test_describing_a_server_only_asks():
    with Simulator(numbered(1), sensors=MIXED) as sim:
        lines = describe_server(HOST, sim.port)
        assert all(command.endswith("?") for command in sim.commands)
    assert "EMG port rate: 2000 Hz" in lines
    assert "Sensor 1 (Quattro): 4 EMG channels, 1925.926 Hz, mode 314, SID-1601" in lines


def test_a_refused_connection_names_the_address():
    with socket.socket() as unused:
        unused.bind((HOST, 0))
        port = unused.getsockname()[1]
        with pytest.raises(SourceError, match=f"Cannot connect to the Trigno server at {HOST}:{port}"):
            TrignoSource(HOST, port).open()


def test_another_kind_of_server_is_refused():
    def greet():
        with server.accept()[0] as link:
            link.sendall(b"220 mail ready\r\n")
            link.recv(100)

    with socket.create_server((HOST, 0)) as server:
        thread = threading.Thread(target=greet)
        thread.start()
        with pytest.raises(SourceError, match='no Trigno server: it said "220 mail ready"'):
            TrignoSource(HOST, server.getsockname()[1]).open()
        thread.join()


@pytest.mark.slow
def test_closing_does_not_wait_out_a_slow_stop_and_still_restores(monkeypatch):
    monkeypatch.setattr(session, "_LEAVE_S", 0.1)
    with Simulator(numbered(), quirks=Quirks(stop_reply_s=2)) as sim:
        record(client(sim), at_least(1))
        assert "QUIT" not in sim.commands
        wait_for(lambda: sim.commands[-1] == "QUIT")
        assert sim.answers.settings["compatible"]


@pytest.mark.parametrize("unread", ["drop", "block", "disconnect"])
@pytest.mark.slow
def test_a_reader_that_is_away_for_a_second_loses_nothing(unread):
    with (
        Simulator(numbered(1.1), quirks=Quirks(unread=unread, unread_bytes=65536)) as sim,
        closing(client(sim)) as trigno,
    ):
        ledger = Ledger(trigno.open()).read(trigno, at_least(1))
        time.sleep(1)
        ledger.read(trigno)
    ledger.assert_true_to_the_signal()
    assert ledger.length == round(1.1 * RATE)

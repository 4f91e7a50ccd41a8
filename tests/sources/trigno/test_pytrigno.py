"""The adapter, and the simulator, with a stand-in that has pytrigno's interface and its defects."""

import socket
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

import emg_stream
from emg_stream.model.errors import InputError, SourceError
from emg_stream.sources.trigno.pytrigno import PytrignoSource
from emg_stream.sources.trigno.simulator import Fault, Quirks, Simulator
from tests.sources.live import RATE, Ledger, at_least, numbered, record

NATIVE = Quirks(compatible=False)


class StandIn:
    """Sends only START and STOP, spins on a closed socket, and drops bytes on a timeout."""

    total_channels, rate = 16, 2000

    def __init__(self, port, channel_range=(0, 1), samples_per_read=26, scaler=1.0, timeout=10):
        self.channel_range, self.samples_per_read, self.scaler = channel_range, samples_per_read, scaler
        self._comm_socket = socket.create_connection(("127.0.0.1", port), 10)
        self._comm_socket.recv(1024)
        self._data_socket = socket.create_connection(("127.0.0.1", port + 1), timeout)

    def tell(self, word):
        self._comm_socket.send(word + b"\r\n\r\n")
        return self._comm_socket.recv(128)

    def start(self):
        assert b"OK" in self.tell(b"START")

    def stop(self):
        self.tell(b"STOP")

    def read(self):
        block = bytearray()
        while missing := 64 * self.samples_per_read - len(block):
            block += self._data_socket.recv(missing)
        first, last = self.channel_range
        return np.frombuffer(block, "<f4").reshape(-1, 16).T[first : last + 1].astype(float) * self.scaler


@contextmanager
def device_on(sim, **options):
    with sim:
        device = StandIn(sim.port, **options)
        with device._comm_socket, device._data_socket:
            yield device


def test_alone_it_reads_the_simulator_at_the_2000_hz_that_it_assumes():
    signal = numbered(1)
    signal.data[:] = np.sin(2 * np.pi * 100 * np.arange(len(signal.data)) / RATE)[:, None]
    with device_on(Simulator(signal), samples_per_read=540) as device:
        device.start()
        volts = device.read()
    np.testing.assert_allclose(volts[1, 40:] * 1000, np.sin(2 * np.pi * np.arange(40, 540) / 20), atol=1e-3)


@pytest.mark.parametrize("scaler", [1, 1000, 1 / 0.011])
@pytest.mark.slow
def test_any_units_become_mv_and_stopped_is_the_end(scaler):
    signal = numbered(0.135, 3)
    with device_on(Simulator(signal, quirks=NATIVE), channel_range=(1, 2), scaler=scaler) as device:
        ledger = record(PytrignoSource(device, RATE))
        assert isinstance(device._data_socket, socket.socket)
    assert (ledger.info.channels, ledger.info.unit) == (("Sensor 2", "Sensor 3"), "mV")
    np.testing.assert_allclose(ledger.data, signal.data[:, 1:], rtol=1e-6)


@pytest.mark.slow
def test_old_rows_and_a_timeout_in_mid_block_shift_nothing():
    sim = Simulator(numbered(), quirks=NATIVE, faults=[Fault("stall", 0.6, 0.4)])
    with device_on(sim, samples_per_read=100, timeout=0.2) as device:
        device.start()
        device._data_socket.settimeout(10)
        device._data_socket.recv(7)
        device._data_socket.settimeout(0.2)
        device.stop()
        ledger = record(PytrignoSource(device, RATE, names=["a", "b"]), at_least(1.2 * RATE))
        assert sim.commands[-1] == "STOP"
    ledger.assert_true_to_the_signal()


def test_a_closed_socket_is_an_error_and_no_endless_loop():
    sim = Simulator(numbered(), quirks=NATIVE, faults=[Fault("close", 0.2)])
    with device_on(sim) as device, closing(PytrignoSource(device, RATE)) as source:
        ledger = Ledger(source.open())
        with pytest.raises(SourceError, match="closed the connection"):
            ledger.read(source)
    assert ledger.length == 15 * 26


@pytest.mark.slow
def test_the_wrong_port_and_the_wrong_rate_are_explained():
    with device_on(Simulator(numbered(), sensors={1: "avanti", 2: "imu"}, quirks=NATIVE)) as device:
        ledger = record(PytrignoSource(device, device.rate), lambda ledger: len(ledger.notices) == 2)
    assert "Only zeros come in channel 2 of 2" in ledger.messages()[0]
    assert "taken as 2000 Hz, but about 19" in ledger.messages()[1]
    assert not ledger.gaps


def any_object(**more):
    def read():
        time.sleep(0.01)
        return np.ones((3, 20), "int16")

    return SimpleNamespace(start=lambda: None, stop=lambda: None, read=read, **more)


@pytest.mark.parametrize(("unit", "expected", "value"), [(None, None, 1), ("uV", "mV", 0.001)])
def test_another_object_has_the_unit_that_it_is_given(unit, expected, value):
    ledger = record(PytrignoSource(any_object(), 2000, unit=unit), at_least(20))
    assert ledger.info.unit == expected
    assert ledger.data.tolist() == [[value] * 3] * 20


@pytest.mark.parametrize(
    ("fields", "names", "words"),
    [
        ({"channel_range": (3, 16)}, (), "channel_range"),
        ({"total_channels": 48}, (), "TrignoEMG"),
        ({}, ["a"], "3 channels"),
    ],
)
def test_refusals(fields, names, words):
    with pytest.raises(InputError, match=words):
        PytrignoSource(any_object(**fields), 2000, names=names).open()


def test_it_runs_through_the_pipeline():
    with device_on(Simulator(numbered(0.54)), samples_per_read=27) as device:
        records = list(emg_stream.live(emg_stream.PytrignoSource(device, 2000, names=["biceps", "triceps"])))
    assert records[0]["channels"] == ["biceps", "triceps"]
    assert (records[-1]["samples"], records[-1]["lost_samples"]) == (1080, 0)

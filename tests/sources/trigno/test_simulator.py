"""The simulator's bytes, as a bare socket sees them."""

import socket
import time
from contextlib import ExitStack, suppress

import numpy as np
import pytest

from emg_stream.model.errors import EmgStreamError
from emg_stream.sources.trigno.simulator import Quirks, Simulator
from tests.sources.live import numbered
from tests.support import assert_refused, cli, wait_for


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


def connect(stack, port):
    return stack.enter_context(socket.create_connection(("127.0.0.1", port), 30))


def reply(link):
    text = b""
    while not text.endswith(b"\r\n\r\n"):
        text += link.recv(1) or pytest.fail("closed")
    return text[:-4].decode()


def ask(link, command):
    link.sendall(command.encode() + b"\r\n\r\n")
    return reply(link)


def serve(stack, signal, **options):
    sim = stack.enter_context(Simulator(signal, **options))
    commands = connect(stack, sim.port)
    assert reply(commands) == "Delsys Trigno System Digital Protocol Version 3.6.0 "
    return sim, commands


def rest_of(link, quiet_s=0.1):
    data = b""
    link.settimeout(quiet_s)
    with suppress(TimeoutError):
        while piece := link.recv(1 << 20):
            data += piece
    return data


def test_replies_and_the_guides_layout_example(stack):
    sim, commands = serve(stack, numbered(1), sensors={1: "quattro", 7: "avanti"})
    for command, expected in {
        "SENSOR 7 STARTINDEX?": "9",
        "SENSOR 5 PAIRED?": "NO",
        "SENSOR 1 TYPE?": "Q",
        "SENSOR 7 CHANNEL 1 RATE?": "1925.92592592593",
        "SENSOR 7 SETMODE 7": "SENSOR 7 SET TO MODE 7",
        "MAX SAMPLES EMG?": "26",
        "UPSAMPLING?": "UPSAMPLING ON",
        "RATE?": "CANNOT COMPLETE",
        "start": "INVALID COMMAND",
        "MASTER?": "YES",
    }.items():
        assert ask(commands, command) == expected
    slave = connect(stack, sim.port)
    reply(slave)
    assert ask(slave, "START") == "CANNOT COMPLETE"
    assert [ask(slave, c) for c in ("MASTER", "START", "ENDIAN BIG")] == [
        "NEW MASTER",
        "OK",
        "CANNOT COMPLETE",
    ]
    assert ask(slave, "QUIT") == "BYE"
    assert slave.recv(1) == b""


@pytest.mark.parametrize(
    ("setting", "legacy", "main"),
    [("UPSAMPLE ON", 27, 27), ("UPSAMPLE OFF", 26, 15), ("BACKWARDS COMPATIBILITY OFF", 29, 29)],
)
def test_rows_per_frame_on_each_port_for_two_runs(stack, setting, legacy, main):
    sim, commands = serve(stack, numbered(0.0675, 2, 29 / 0.0135), sensors={1: "imu", 2: "avanti"})
    ports = [connect(stack, sim.port + above) for above in (1, 2, 3, 4)]
    assert ask(commands, setting) == "OK"
    for _ in range(2):
        assert [ask(commands, "START"), reply(commands)] == ["OK", "STOPPED"]
    data = [np.frombuffer(rest_of(port, 0.02), "<f4") for port in ports]
    assert [len(floats) / 10 for floats in data] == [legacy * 16, 2 * 48, main * 16, 2 * 144]
    assert np.flatnonzero(data[0].reshape(-1, 16).any(axis=0)).tolist() == [1]
    assert np.flatnonzero(data[2].reshape(-1, 16).any(axis=0)).tolist() == [0, 1]


def test_another_rate_is_resampled_keeping_its_frequencies_and_loops(stack):
    signal = numbered(0.1, 1, 1000)
    signal.data[:, 0] = np.sin(2 * np.pi * 120 * np.arange(100) / 1000)
    sim, commands = serve(stack, signal, loop=True, duration=0.27, quirks=Quirks(compatible=False))
    data = connect(stack, sim.port + 3)
    assert [ask(commands, "START"), reply(commands)] == ["OK", "STOPPED"]
    millivolts = np.frombuffer(rest_of(data), "<f4")[::16] * 1000
    assert sim.rig.notes == ["No Trigno sensor runs at 1000 Hz: resampled to 1111.111 Hz."]
    assert len(millivolts) == 300
    np.testing.assert_allclose(
        millivolts[15:95], np.sin(2 * np.pi * 120 * np.arange(15, 95) * 0.0009), atol=1e-3
    )
    np.testing.assert_array_equal(millivolts[:100], millivolts[112:212])


@pytest.mark.parametrize("unread", ["drop", "block", "disconnect"])
def test_an_unread_port(stack, unread):
    quirks = Quirks(compatible=False, unread=unread, unread_bytes=4096, clock_ppm=1e8)
    sim, commands = serve(stack, numbered(13.5), quirks=quirks)
    data = connect(stack, sim.port + 3)
    ask(commands, "START")
    if unread == "block":
        time.sleep(0.4)
        assert sim.acquisition
        assert len(stack.enter_context(data.makefile("rb")).read(26_000 * 64)) == 26_000 * 64
    else:
        wait_for(lambda: sim.acquisition is None)
        assert len(rest_of(data)) < 26_000 * 64
        closed = False
        with suppress(TimeoutError):
            closed = data.recv(1) == b""
        assert closed == (unread == "disconnect")


def test_a_taken_port_is_named():
    with Simulator(numbered(1)) as first, pytest.raises(EmgStreamError, match=f"{first.port}.*--port"):
        Simulator(numbered(1), first.port).__enter__()


@pytest.mark.parametrize(
    "arguments", [("--quirk", "burst=0"), ("--fault", "melt@3"), ("--sensor", "6:quattro"), ("missing.csv",)]
)
@pytest.mark.slow
def test_bad_arguments_give_one_line(arguments):
    assert_refused(cli("simulate", "--port", 0, *arguments), 2)

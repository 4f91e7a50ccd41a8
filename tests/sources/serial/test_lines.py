"""Lines of text, as sketches really print them."""

import os
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_stream.model.errors import InputError
from emg_stream.sources.serial import lines
from emg_stream.sources.serial.simulator import TextQuirks, TextSimulator
from tests.sources.live import at_least, coded, connect, record, serving, until_closed


def printed(text, count, monkeypatch, query="?signal=raw", **settings):
    def talk(link):
        # pyserial discards what comes while it opens the port.
        time.sleep(0.2)
        link.sendall(text.encode())
        until_closed(link)

    monkeypatch.setattr(lines, "_LOOK_S", 0)
    with serving(talk) as port:
        return record(connect(f"serial://127.0.0.1:{port}{query}", rate=1000, **settings), at_least(count))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "names", "unit", "values"),
    [
        ("512\r\n", ("Channel 1",), "counts", [512]),
        ("-1.5e1, +.25,\n", ("Channel 1", "Channel 2"), None, [-15, 0.25]),
        ("A0:7\tA1: 8\r", ("A0", "A1"), "counts", [7, 8]),
        ("millis=17 Sensor value = 3\n", ("Sensor value",), "counts", [3]),
        ("0.002 V\n", ("Channel 1",), "mV", [2]),
    ],
)
def test_the_first_lines_set_the_layout(line, names, unit, values, monkeypatch):
    ledger = printed("2\nMyoWare Example_01_analogRead_SINGLE\nVersion 2.0\n" + line * 9, 9, monkeypatch)
    assert (ledger.info.channels, ledger.info.unit) == (names, unit)
    assert ledger.data.tolist() == [values] * 9
    assert not ledger.notices


def test_a_line_of_another_width_is_a_lost_sample_and_other_text_is_none(monkeypatch):
    ledger = printed("\n" + "1,2\n" * 6 + "1,21,2\nbattery 80\n3\n" + "4,5\n" * 3, 11, monkeypatch, unit="uV")
    assert ledger.gaps == [(6, 2)]
    np.testing.assert_allclose(ledger.data * 1000, [[1, 2]] * 6 + [[4, 5]] * 3)
    assert "no samples" in ledger.messages()[0]


@given(st.integers(1, 9000))
def test_an_endless_line_is_dropped_whole_wherever_the_reads_end(size):
    data, cutter = b"5\n1,2\r\n" + b"7," * 6000 + b"8\r\n3,4\r\n5,", lines.LineCutter()
    found = [values for at in range(0, len(data), size) for _, values in cutter.feed(data[at : at + size])]
    assert found == [[1, 2], [3, 4]]


@pytest.mark.slow
def test_the_stock_sketch_has_its_rate_measured_and_is_seen_to_be_an_envelope():
    with TextSimulator(coded(20, 0.0024, 1), quirks=TextQuirks(envelope=True)) as sim:
        ledger = record(connect(sim.address), at_least(40))
    assert ledger.info.rate_hz == pytest.approx(20, rel=0.03)
    assert (ledger.info.envelope, ledger.info.unit) == (True, "counts")
    assert "no fatigue verdict" in ledger.messages()[1]


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_real_terminal_device(monkeypatch):
    board, port = os.openpty()
    done = threading.Event()

    def sketch():
        for number in range(3000):
            if done.wait(0.01):
                return
            os.write(board, b"%d\r\n" % number)

    monkeypatch.setattr(lines, "_LOOK_S", 0.1)
    (thread := threading.Thread(target=sketch)).start()
    try:
        ledger = record(connect(f"serial://{os.ttyname(port)}?baud=9600", rate=100), at_least(20))
    finally:
        done.set()
        thread.join()
        os.close(board)
        os.close(port)
    assert set(np.diff(ledger.data[:, 0])) == {1}


def test_two_scales_are_refused():
    with pytest.raises(InputError, match="both set the scale"):
        connect("serial://COM3?uv_per_count=24.4", unit="mV")


@pytest.mark.slow
def test_lines_that_came_before_an_early_unplugging_are_kept():
    with serving(lambda link: time.sleep(0.2) or link.sendall(b"\n" + b"-3\n" * 50)) as port:
        source = connect(f"serial://127.0.0.1:{port}", rate=1000)
        ledger = record(source, lambda ledger: ledger.messages("disconnected"))
    assert ledger.data.tolist() == [[-3]] * 50

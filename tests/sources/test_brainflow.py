"""BrainFlow, with its own synthetic and playback boards only."""

import gc
import sys
from contextlib import closing

import numpy as np
import pytest

from emg_stream.model.errors import InputError
from tests.sources.live import Ledger, at_least, connect, record

pytest.importorskip("brainflow")


@pytest.mark.slow
def test_the_synthetic_board_s_sines_and_an_old_connection_s_end():
    old = connect("brainflow://-1")
    old.open()
    kept = old._source._shim
    old.close()
    with closing(connect("brainflow://synthetic")) as source:
        ledger = Ledger(source.open())
        del kept
        gc.collect()
        data = ledger.read(source, at_least(250)).data[:250]
    assert (ledger.info.rate_hz, ledger.info.unit, ledger.messages("disconnected")) == (250, "mV", [])
    rows = np.arange(1, 17)
    np.testing.assert_array_equal(abs(np.fft.rfft(data - data.mean(0), axis=0)).argmax(0), 5 * rows)
    np.testing.assert_allclose(data.mean(0)[:4], 0.01 * rows[:4], rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "columns", "counters", "gaps"),
    [
        ("cyton_daisy", 32, np.r_[200:260:2, 270:300:2] % 256, [(30, 5)]),
        ("ganglion", 15, np.arange(40) // 2, []),
        ("cyton", 24, np.zeros(40), []),
    ],
)
def test_a_playback_ends_with_its_file_and_each_counter_is_read_its_way(
    board, columns, counters, gaps, tmp_path
):
    table = np.zeros((len(counters), columns))
    table[:, 0], table[:, 1], table[:, -2] = (
        counters,
        np.arange(len(table)),
        1e9 + np.arange(len(table)) / 200,
    )
    np.savetxt(path := tmp_path / "a b.csv", table, "%.6f", "\t")
    ledger = record(connect(f"brainflow://playback?file={path}&master_board={board}"))
    np.testing.assert_allclose(ledger.data[:, 0] * 1000, table[:, 1])
    assert ledger.gaps == gaps
    with pytest.raises(InputError, match="Check master_board"):
        record(connect(f"brainflow://playback?file={path}&master_board=callibri_emg"))


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("cyton", "serial_port"),
        ("cyton_wifi?serial_port=COM3", "ip_address"),
        ("ganglion?serial_port=COM3", "mac_address"),
        ("streaming", "not supported"),
        ("toaster", 'no board "toaster"'),
        ("playback", "master_board"),
    ],
)
def test_nothing_is_searched_for_unasked(address, words):
    """The address is refused before any board is opened."""
    with pytest.raises(InputError, match=words):
        connect(f"brainflow://{address}")


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    with pytest.raises(InputError, match=r"pip install .*\[brainflow\]"):
        connect("brainflow://synthetic")

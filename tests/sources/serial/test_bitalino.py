"""The BITalino's frames: the protocol's vectors, splits and damage."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_stream.sources.serial.bitalino import FrameCutter
from emg_stream.sources.serial.simulator import BitalinoQuirks, BitalinoSimulator
from tests.sources.live import at_least, coded, connect, record

STEP_MV = 3300 / 1009 / 1024


def frames(counts, first=0):
    counts = np.array(counts)
    sim = BitalinoSimulator(coded(1000, 1))
    sim._inputs = list(range(counts.shape[1]))
    ranges = np.array([1024] * 4 + [64] * 2)[: counts.shape[1]]
    return sim._encode(first, (counts / ranges - 0.5) * 1024 * STEP_MV)


def cut(data, channels, size=1 << 20):
    cutter = FrameCutter(channels)
    pieces = [data[start : start + size] for start in range(0, len(data), size)]
    return [item for piece in [*pieces, b""] for item in cutter.feed(piece)]


@pytest.mark.parametrize(
    ("counts", "sequence", "wire"),
    [
        ([512], 0, "00 08 0E"),
        ([512], 1, "00 08 1D"),
        ([1023, 1], 5, "01 FC 0F 5C"),
        ([100, 200, 300, 400, 10, 63], 15, "BF 02 19 4B C8 90 01 F9"),
    ],
)
def test_the_published_vectors(counts, sequence, wire):
    assert frames([counts], sequence) == bytes.fromhex(wire)
    assert cut(bytes.fromhex(wire) + frames([counts] * 3, sequence + 1), len(counts)) == [counts] * 4


@given(st.integers(1, 6), st.integers(1, 50), st.integers(1, 15))
def test_a_short_loss_is_exact_wherever_the_reads_end(channels, size, lost):
    counts = np.random.default_rng(size).integers(0, 64, (40, channels)).tolist()
    data = frames(counts[:20]) + frames(counts[20:], 20 + lost)
    assert cut(data, channels, size) == [*counts[:20], lost, *counts[20:]]


@pytest.mark.parametrize("damage", ["lost", "flipped", "added"])
def test_a_damaged_byte_costs_at_most_three_frames_and_invents_none(damage):
    """So many trials that some false frames pass both the CRC and the sequence."""
    rng = np.random.default_rng(1)
    for trial in range(900):
        counts = rng.integers(0, 1024, (14, 2)).tolist()
        data, at = bytearray(frames(counts, trial)), 6 * 4 + trial % 3
        changed = {"lost": [], "flipped": [data[at] ^ 1 << trial % 8], "added": [trial % 256, data[at]]}
        data[at : at + 1] = changed[damage]
        found = cut(bytes(data), 2, 7)
        placed = [row for item in found for row in ([item] if isinstance(item, list) else [None] * item)]
        assert all(row in (None, sent) for row, sent in zip(placed, counts, strict=True))
        assert 1 <= placed.count(None) <= 3


def test_a_long_stretch_of_noise_is_counted_by_its_bytes():
    counts = [[n] for n in range(100)]
    noise = np.random.default_rng(0).bytes(3 * 37)
    assert cut(frames(counts[:20]) + noise + frames(counts[57:], 57), 1) == [*counts[:20], 37, *counts[57:]]


@pytest.mark.slow
@pytest.mark.parametrize("old", [False, True])
def test_a_board_left_running_is_stopped_and_channels_keep_the_order_asked_for(old):
    signal = coded(1000, STEP_MV, 6)
    with BitalinoSimulator(signal, quirks=BitalinoQuirks(running=True, old=old)) as sim:
        ledger = record(connect(f"bitalino://127.0.0.1:{sim.port}", channels="6,1-5"), at_least(9))
    assert b"".join(sim.commands).startswith(b"\xff" + b"\x00" * old + b"\x07\xc3\xfd")
    assert ledger.info.channels == ("A6", "A1", "A2", "A3", "A4", "A5")
    np.testing.assert_allclose(ledger.data[:9, 1:5], signal.data[:9, :4], atol=1e-9)
    np.testing.assert_allclose(ledger.data[:9, [5, 0]], signal.data[:9, 4:], atol=8.1 * STEP_MV)
    assert "A5 and A6 get only 6 bits" in ledger.messages()[0]

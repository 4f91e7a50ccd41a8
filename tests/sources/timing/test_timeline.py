"""Gaps, bursts and wrong rates, in simulated time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emg_stream.model.stream import Chunk
from emg_stream.sources.lsl.stamps import SenderStamps
from emg_stream.sources.timing.timeline import Timeline
from tests.sources.live import FRAME_S, RATE, Ledger, numbered

NETWORKS = {
    "quiet": lambda true, rng: true + rng.exponential(0.0005, len(true)),
    "windows timer": lambda true, rng: np.ceil((true + rng.exponential(0.001, len(true))) / 0.0156) * 0.0156,
    "busy": lambda true, rng: (
        true + rng.exponential(0.004, len(true)) + (rng.random(len(true)) < 0.01) * 0.15
    ),
    "bunches": lambda true, rng: np.ceil(true / 0.2) * 0.2,
}
networks = pytest.mark.parametrize("network", NETWORKS)


def drain(timeline, ledger):
    while timeline.ready:
        ledger.take(timeline.ready.popleft())


def play(network="quiet", seconds=20, frame=26, drops=(), delay=lambda true: true, stated=RATE, seed=0):
    """Send frames over a simulated network. What arrives at one instant is read at once."""
    data = numbered(seconds + 1, 1, frame / FRAME_S).data
    frames = np.arange(round(seconds / FRAME_S))
    for first, count in drops:
        frames = frames[(frames < first) | (frames >= first + count)]
    true = (frames + 1) * FRAME_S
    late = np.maximum.accumulate(NETWORKS[network](delay(true), np.random.default_rng(seed)))
    timeline, ledger = Timeline(stated, FRAME_S, started=0), Ledger()
    for read in np.split(np.arange(len(frames)), np.flatnonzero(np.diff(late)) + 1):
        timeline.add(data[(frames[read, None] * frame + np.arange(frame)).ravel()], late[read[0]])
        drain(timeline, ledger)
    timeline.finish()
    drain(timeline, ledger)
    assert len(ledger.data) == len(frames) * frame
    return ledger


def test_prompt_samples_are_not_held():
    timeline = Timeline(RATE, FRAME_S)
    for frame in range(1, 500):
        timeline.add(np.zeros((26, 1)), frame * FRAME_S + 0.03 * (frame % 7 == 0))
        assert len(timeline.ready) == frame


@networks
def test_three_minutes_without_a_fault_give_no_gap_and_no_warning(network):
    ledger = play(network, 180, delay=lambda true: true * 1.0001)
    assert not ledger.gaps
    assert not ledger.notices


@networks
@pytest.mark.parametrize("seed", range(3))
def test_a_drop_is_a_gap_of_its_length_in_its_place(network, seed):
    ledger = play(network, drops=[(296, 111), (1000, 37)], seed=seed)
    if network == "bunches":
        assert [length for _, length in ledger.gaps] == pytest.approx([111 * 26, 37 * 26], abs=26)
    else:
        assert ledger.gaps == [(296 * 26, 111 * 26), (1000 * 26, 37 * 26)]
        ledger.assert_true_to_the_signal()
    assert not ledger.notices


@pytest.mark.parametrize(
    "drops",
    [[(1, 111)], [(300, 40), (360, 111)], [(1481 - 140, 111)], [(k, 20) for k in range(100, 1400, 120)]],
    ids=["after one frame", "two close together", "just before the end", "again and again"],
)
def test_awkward_drops(drops):
    ledger = play(drops=drops)
    ledger.assert_true_to_the_signal()
    assert not ledger.notices


def test_a_short_drop_is_counted_though_marked_late():
    ((start, length),) = play(drops=[(400, 2)]).gaps
    assert length == 2 * 26
    assert 0 <= start - 400 * 26 < 2.6 * RATE


@networks
@pytest.mark.parametrize(
    "delay",
    [
        lambda t: np.where((t > 5) & (t < 6.5), 6.5, t),
        lambda t: np.where((t > 5) & (t < 6), 6, np.where((t >= 5.1) & (t < 8), 8, t)),
        lambda t: np.where(t > 5, np.maximum(t, 7 + (t - 5) / 1.2), t),
        lambda t: np.where(t > 18, 22, t),
        lambda t: np.where(t > 5, np.maximum(t, np.where(t < 5.1, 6, 8 + (t - 5) / 100)), t),
    ],
    ids=["one burst", "two bursts", "slow catching up", "burst at the end", "a trickle, then the rest"],
)
def test_late_is_not_lost(network, delay):
    ledger = play(network, delay=delay)
    assert not ledger.gaps
    assert not ledger.notices


def test_a_stall_that_loses_part_of_its_backlog():
    play(
        drops=[(400, 74)], delay=lambda t: np.where((t > 5.405) & (t < 7.4), 7.4, t)
    ).assert_true_to_the_signal()


@networks
@pytest.mark.parametrize(("frame", "stated"), [(27, 26), (26, 27), (15, 27), (27, 15), (29, 30), (59, 26)])
def test_a_wrong_rate_is_named_and_is_no_gap(network, frame, stated):
    ledger = play(network, frame=frame, stated=stated / FRAME_S)
    (message,) = ledger.messages()
    assert float(message.split("--rate ")[1].rstrip(".")) == pytest.approx(frame / FRAME_S, rel=0.012)
    assert ("too low" in message) == (frame > stated)
    assert not ledger.gaps
    assert ledger.chunks[-1][1].stamp == pytest.approx(20, abs=0.05)


def test_a_wrong_rate_is_told_within_3_s_and_later_drops_are_still_found():
    assert "--rate 2000." in play(seconds=3, frame=27).messages()[0]
    assert play(frame=27, drops=[(800, 111)]).gaps == [(800 * 27, 111 * 27)]


def test_a_server_that_sends_everything_at_once_is_reported():
    ledger = play(delay=lambda true: true / 1000)
    assert len(ledger.messages()) == 1
    assert not ledger.gaps


def through_lsl(stamps, keep=slice(None), pull=37):
    data, stamps = numbered(len(stamps) / 1000, 1, 1000).data[keep], stamps[keep]
    sender, ledger = SenderStamps(1000), Ledger()
    for start in range(0, len(data), pull):
        sender.add(data[start : start + pull], stamps[start : start + pull])
        drain(sender.timeline, ledger)
    sender.timeline.finish()
    drain(sender.timeline, ledger)
    assert len(ledger.data) == len(data)
    return ledger


def stamped_when_pushed(push_times, size):
    """liblsl counts back from a chunk's stamp at the nominal rate."""
    return (1e5 + push_times[:, None] + np.arange(1 - size, 1) / 1000).ravel()


@pytest.mark.parametrize("missing", [1, 5, 1500])
def test_counted_stamps_give_exact_gaps(missing):
    ledger = through_lsl(1e5 + np.arange(6000) / 1000, np.r_[:2000, 2000 + missing : 6000])
    assert ledger.gaps == [(2000, missing)]


@pytest.mark.parametrize("size", [1, 10, 100, 500])
@pytest.mark.parametrize("jitter", [0.0005, 0.005, 0.03])
def test_jittering_stamps_give_no_gap(size, jitter):
    times = np.arange(size, 120_000, size) / 1000
    times += np.random.default_rng(size).normal(0, jitter, len(times))
    ledger = through_lsl(stamped_when_pushed(times, size))
    assert not ledger.gaps
    assert not ledger.notices


def test_a_gap_among_jittering_stamps():
    times = np.arange(10, 10_001, 10) / 1000 + np.random.default_rng(0).exponential(0.002, 1000)
    ((start, length),) = through_lsl(stamped_when_pushed(times, 10), np.r_[:4000, 5500:10_000]).gaps
    assert (start, length) == (4000, pytest.approx(1500, abs=5))


@pytest.mark.parametrize("speed", [1.5, 4, 1000])
def test_a_fast_sender_that_pauses_gives_no_gap(speed):
    times = np.arange(20, 60_001, 20) / 1000 / speed
    times[1000:] += 1.2
    assert not through_lsl(stamped_when_pushed(times, 20)).gaps


@pytest.mark.parametrize("odd", [1e9, -1e4, np.nan, np.inf])
def test_absurd_stamps_lose_nothing_and_give_no_gap(odd):
    stamps = 1e5 + np.arange(6000) / 1000
    stamps[3000:] += odd
    ledger = through_lsl(stamps)
    assert not ledger.gaps
    assert ledger.chunks[-1][1].stamp == pytest.approx(1e5 + 6, abs=0.01)


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.05, 0.3, 1.5, 9, -0.2, -3, 100]),
            st.sampled_from([1, 1, 0, 0.3, 0.8, 0.97, 1.04, 2, -1]),
            st.integers(1, 6000),
        ),
        min_size=1,
        max_size=6,
    )
)
def test_any_stamps_deliver_every_sample_once_and_in_order(stretches):
    """Each stretch begins with a jump, and goes on at some pace."""
    steps = np.concatenate([[jump, *[pace / 1000] * (count - 1)] for jump, pace, count in stretches])
    ledger = through_lsl(1e5 + np.cumsum(steps), pull=50)
    np.testing.assert_array_equal(ledger.numbers, np.arange(len(steps)))
    assert sum(length for _, length in ledger.gaps) <= 2000 * np.abs(steps).sum()


def test_the_end_may_come_at_any_point_of_a_long_catching_up():
    for seconds in np.arange(7, 7.2, FRAME_S):
        assert not play(
            seconds=seconds, delay=lambda t: np.where(t > 1, np.maximum(t, 4 + (t - 1) / 1.2), t)
        ).gaps


@pytest.mark.parametrize("jump_s", [3600, -3600, 31_536_000, -31_536_000])
def test_a_clock_that_jumps_gives_one_gap_or_none_and_the_stamps_follow_it(jump_s):
    timeline, deliveries = Timeline(RATE, FRAME_S, started=0), []
    for frame in range(1, 3000):
        arrival = frame * FRAME_S * 0.9999 + jump_s * (frame >= 2000)
        timeline.add(np.zeros((26, 1)), arrival)
        deliveries += timeline.ready
        timeline.ready.clear()
    others = [each for each in deliveries if not isinstance(each, Chunk)]
    assert [each.samples / RATE for each in others] == pytest.approx([jump_s] * (jump_s > 0), abs=0.02)
    assert len(deliveries) - len(others) == 2999
    assert deliveries[-1].stamp == pytest.approx(arrival, abs=0.002)

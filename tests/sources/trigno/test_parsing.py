"""The Trigno parsers under arbitrary splits and garbage."""

import math
import struct
from itertools import cycle
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emg_stream.model.errors import EmgStreamError, SourceError
from emg_stream.sources.trigno.commands import CommandPort, Replies
from emg_stream.sources.trigno.rows import RowParser
from emg_stream.sources.trigno.sensors import Sensor, choose_channels, find_sensors
from emg_stream.sources.trigno.watch import ColumnWatch

sizes = st.lists(st.integers(1, 300), min_size=1, max_size=12)


def pieces(data, lengths):
    for length in cycle(lengths):
        if not data:
            return
        yield data[:length]
        data = data[length:]


def parse(parser, data):
    parser.prepare()
    parser.space[: len(data)] = data
    return parser.take(len(data))


@settings(max_examples=80)
@given(
    st.integers(0, 3000).flatmap(lambda size: st.binary(min_size=size, max_size=size)),
    sizes,
    st.lists(st.integers(0, 15), min_size=1, max_size=16),
    st.sampled_from("<>"),
)
def test_any_bytes_in_any_pieces_read_as_struct_reads_them(data, lengths, columns, order):
    parser = RowParser(columns, big_endian=order == ">")
    blocks = [block for piece in pieces(data, lengths) if (block := parse(parser, piece)) is not None]
    rows = struct.iter_unpack(f"{order}16f", data[: len(data) // 64 * 64])
    expected = [[row[c] * 1000 if math.isfinite(row[c]) else math.nan for c in columns] for row in rows]
    np.testing.assert_array_equal([row for block in blocks for row in block], expected)


@pytest.mark.parametrize("lost", range(1, 64))
def test_lost_bytes_are_noticed_within_a_frame(lost):
    sensors = [Sensor(slot, True, "O", column=slot - 1) for slot in (1, 2, 3)]
    rows = np.zeros((54, 16), "<f4")
    rows[:, :3] = np.random.default_rng(lost).normal(0, 1e-4, (54, 3))
    parser, watch = RowParser([0, 1, 2]), ColumnWatch(choose_channels(sensors, ())[0], sensors, 2000)
    parse(parser, rows[:26].tobytes())
    assert watch.check(parser.seen, 26) is None
    parse(parser, rows[26:].tobytes()[lost:])
    with pytest.raises(SourceError, match="bytes were lost"):
        watch.check(parser.seen, 26)


@given(
    st.lists(st.sampled_from(["OK", "YES", "0.0135", "BID: 0222\n", "STOPPED", "SENSOR 12 PAIR COMPLETE"])),
    sizes,
)
def test_replies_in_any_pieces(messages, lengths):
    replies = Replies()
    text = "\r\n\r\n".join(["Delsys Trigno System Digital Protocol Version 3.6.0 ", *messages[:60], ""])
    for piece in pieces(text.encode(), lengths):
        replies.feed(piece)
    assert replies.greeting.endswith("3.6.0")
    assert list(replies.waiting) == [m.strip() for m in messages[:60] if not m.startswith("S")]
    assert replies.stopped == ("STOPPED" in messages[:60])


@given(st.binary(), st.integers(1, 300))
def test_garbage_on_the_command_port_stays_small_and_printable(garbage, repeats):
    replies = Replies()
    for _ in range(repeats):
        replies.feed(garbage)
    assert all(line.isprintable() and len(line) <= 1024 for line in (replies.greeting, *replies.waiting))
    assert len(replies.waiting) <= 64


@settings(max_examples=120)
@given(
    st.lists(
        st.sampled_from(["YES", "YES", "NO", "O", "0", "1", "1", "4", "17", "1925,9", "9" * 30, "²", None])
        | st.text(max_size=5),
        min_size=1,
    )
)
@pytest.mark.slow
def test_any_answers_give_real_columns_or_a_clear_error(answers):
    answer = cycle(answers)
    port = SimpleNamespace(old=False, where="there", ask=lambda command: next(answer))
    port.ask_number = lambda command: CommandPort.ask_number(port, command)
    try:
        channels, _ = choose_channels(find_sensors(port), ())
    except EmgStreamError:
        return
    columns = [channel.column for channel in channels]
    assert len(set(columns)) == len(columns) > 0
    assert set(columns) <= set(range(16))

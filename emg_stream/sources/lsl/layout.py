"""An LSL stream's channels. The rules that tell EMG from the rest are those for XDF files."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from emg_stream.formats.columns.choice import drop_unmarked
from emg_stream.formats.columns.stream_channels import (
    OF_TYPE,
    StreamChannel,
    are_wireless,
    parse_info,
    stream_channels,
)
from emg_stream.formats.columns.vocabulary import NOT_EMG
from emg_stream.formats.survey import Evidence
from emg_stream.model.errors import InputError
from emg_stream.model.selection import select_channels, unique_names
from emg_stream.model.stream import StreamInfo
from emg_stream.model.units import common_scale, require_unit
from emg_stream.sources.liblsl import load_pylsl


@dataclass(frozen=True)
class Layout:
    """The chosen channels: where each is in a sample, and its factor to `info.unit`."""

    info: StreamInfo
    positions: list[int]
    factors: list[float]
    identities: tuple[str, ...]
    warnings: list[str]
    unproven: list[int]
    """The positions that only their values could show to be counters or triggers."""


def check_signal(found: Any, rate_hz: float | None) -> float:
    """Return the rate of a stream that can be a signal, or refuse it."""
    if found.channel_format() == load_pylsl().cf_string or found.channel_count() < 1:
        raise InputError(
            f'The LSL stream "{found.name()}" holds text, not a signal. Give it with --markers, and choose '
            "an EMG stream from `emg-stream streams`."
        )
    if not (rate_hz or 0 < found.nominal_srate() <= 1e6):
        raise InputError(f'The LSL stream "{found.name()}" states no sample rate. Give it with --rate HZ.')
    return rate_hz or found.nominal_srate()


def read_layout(
    description: Any, wanted: Sequence[str], rate_hz: float, unit: str | None, seen: Mapping[int, str]
) -> Layout:
    """`seen` holds the positions whose values showed them not to be EMG, with the reasons."""
    count, host = description.channel_count(), description.hostname()
    xml = parse_info(description.as_xml().encode())
    channels = stream_channels(xml, count)
    labels = [channel.label for channel in channels]
    names = unique_names([label or f"Channel {number}" for number, label in enumerate(labels, 1)])
    warnings: list[str] = []
    if wanted:
        positions = select_channels(names, range(1, count + 1), wanted)
    else:
        positions, warnings = _choose(channels, names, seen, description.name())
    chosen_units = [require_unit(unit) if unit else channels[i].column.unit for i in positions]
    common, factors = common_scale(chosen_units)
    if not unit:
        factors = [factor * channels[i].factor for i, factor in zip(positions, factors, strict=True)]
    if common is None and any(chosen_units):
        warnings.append("Not all channels state a voltage, so the unit is unknown. Give it with --unit.")
    # A channel without a label of its own is known only by its place among so many.
    uses, where = Counter(labels), f"on {host} at {description.nominal_srate():.7g} Hz"
    identities = tuple(
        where if labels[i] and uses[labels[i]] == 1 else f"number {i + 1} of {count} {where}"
        for i in positions
    )
    source = f'LSL stream "{description.name()}" on {host}'
    pylsl = load_pylsl()
    narrow = description.channel_format() in (pylsl.cf_float32, pylsl.cf_int16, pylsl.cf_int8)
    info = StreamInfo(
        rate_hz,
        tuple(names[i] for i in positions),
        common,
        source,
        sampled_together=not are_wireless(xml),
        float32_scale=factors[0] if narrow and len(set(factors)) == 1 else None,
    )
    unproven = [] if wanted else [i for i in positions if channels[i].column.presumed]
    return Layout(info, positions, factors, identities, warnings, unproven)


def _choose(
    channels: list[StreamChannel], names: Sequence[str], seen: Mapping[int, str], stream: str
) -> tuple[list[int], list[str]]:
    columns = [channel.column for channel in channels]
    drop_unmarked([column for column in columns if not column.left_out], many_devices=True)
    warnings = []
    if all(column.left_out for column in columns):
        # EMG is often sent by an EEG amplifier, which never says so. The user named this stream.
        for column in columns:
            if column.left_out in NOT_EMG or (column.left_out or "").startswith(OF_TYPE):
                column.left_out = None
    for position, reason in seen.items():
        columns[position].left_out = reason
    positions = [column.index for column in columns if not column.left_out]
    by_reason: dict[str, list[str]] = {}
    for column, name in zip(columns, names, strict=True):
        if column.left_out:
            by_reason.setdefault(column.left_out, []).append(name)
    others = "; ".join(f"{_some(group)} ({reason})" for reason, group in by_reason.items())
    if not positions:
        raise InputError(f'The LSL stream "{stream}" has no raw EMG: {others}. --channels forces a channel.')
    if others:
        warnings.append(f"Left out: {others}. --channels can choose them.")
    if all(columns[i].evidence < Evidence.MUSCLE for i in positions):
        warnings.append(
            f"The stream does not say which channels are EMG, so these are taken: "
            f"{_some([names[i] for i in positions])}. Choose the muscles with --channels."
        )
    return positions, warnings


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")

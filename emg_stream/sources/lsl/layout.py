"""An LSL stream's channels, from its description."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from emg_stream.model.errors import InputError
from emg_stream.model.selection import select_channels, unique_names
from emg_stream.model.stream import StreamInfo
from emg_stream.model.units import common_scale, parse_unit, require_unit
from emg_stream.sources.liblsl import load_pylsl


@dataclass(frozen=True)
class Layout:
    """The chosen channels: where each is in a sample, and its factor to `info.unit`."""

    info: StreamInfo
    positions: list[int]
    factors: list[float]
    identities: tuple[str, ...]
    warnings: list[str]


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


def read_layout(description: Any, wanted: Sequence[str], rate_hz: float, unit: str | None) -> Layout:
    count, host = description.channel_count(), description.hostname()
    labels, units, types = _channel_fields(description, count)
    names = unique_names([label or f"Channel {number}" for number, label in enumerate(labels, 1)])
    warnings = []
    if wanted:
        positions = select_channels(names, range(1, count + 1), wanted)
    else:
        has_emg = any("emg" in kind.lower() for kind in types)
        positions = [i for i, kind in enumerate(types) if not (has_emg and kind) or "emg" in kind.lower()]
        if others := [names[i] for i in sorted(set(range(count)).difference(positions))]:
            listed = ", ".join(others[:8]) + (", ..." if len(others) > 8 else "")
            warnings.append(f"Left out, because their type is not EMG: {listed}. --channels can choose them.")
    chosen_units = [require_unit(unit) if unit else parse_unit(units[i]) for i in positions]
    common, factors = common_scale(chosen_units)
    if common is None and any(chosen_units):
        warnings.append("Not all channels state a voltage, so the unit is unknown. Give it with --unit.")
    # A channel without a label of its own is known only by its place among so many.
    uses, where = Counter(labels), f"on {host} at {description.nominal_srate():.7g} Hz"
    identities = tuple(
        where if labels[i] and uses[labels[i]] == 1 else f"number {i + 1} of {count} {where}"
        for i in positions
    )
    source = f'LSL stream "{description.name()}" on {host}'
    info = StreamInfo(rate_hz, tuple(names[i] for i in positions), common, source)
    return Layout(info, positions, factors, identities, warnings)


def _channel_fields(description: Any, count: int) -> tuple[list[str], list[str], list[str]]:
    """Return labels, units and types. A sender may describe fewer channels than it has, or more."""
    labels, units, types = [], [], []
    channel = description.desc().child("channels").child("channel")
    for _ in range(count):
        labels.append((channel.child_value("label") or channel.child_value("name")).strip())
        units.append(channel.child_value("unit"))
        types.append(channel.child_value("type").strip())
        channel = channel.next_sibling("channel")
    return labels, units, types

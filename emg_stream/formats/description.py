"""What a recording holds, as plain values. `info --json` prints them."""

import math
from typing import Any

import numpy as np

from emg_stream.formats.text.results import RESULTS_FORMAT
from emg_stream.model.recording import Channel, Recording


def describe(recording: Recording) -> dict[str, Any]:
    warnings = list(recording.warnings)
    if not recording.channels and recording.format != RESULTS_FORMAT:
        warnings.append(
            "The file holds no raw EMG. If a column that was left out is EMG, force it with --channels."
        )
    if any(channel.rate_hz is None for channel in recording.channels):
        warnings.append("The file has no trustworthy sample rate. Give it with --rate HZ.")
    return {
        "format": recording.format,
        "channels": [_channel_facts(channel, recording.axis.left_out) for channel in recording.channels],
        "left_out": [{"name": c.name, "column": c.column, "reason": c.reason} for c in recording.left_out],
        "events": len(recording.events),
        "warnings": warnings,
    }


def _channel_facts(channel: Channel, cut: int) -> dict[str, Any]:
    """`cut` counts the samples of long gaps, which are not among the values."""
    present = channel.values[np.isfinite(channel.values)]
    return {
        "name": channel.name if channel.named else None,
        "column": channel.column,
        "rate_hz": channel.rate_hz,
        "unit": channel.unit,
        "samples": len(channel.values) - channel.absent,
        "rms": math.sqrt(np.einsum("i,i", present, present) / len(present)) if len(present) else None,
        "first": [value if math.isfinite(value) else None for value in channel.values[:3].tolist()],
        "missing": len(channel.values) + cut - len(present),
        "duration_s": (len(channel.values) + cut) / channel.rate_hz if channel.rate_hz else None,
    }

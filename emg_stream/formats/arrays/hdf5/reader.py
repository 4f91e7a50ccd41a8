"""HDF5 from OpenSignals, or in any other layout."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from emg_stream.formats import limits
from emg_stream.formats.arrays.any_layout import survey_of
from emg_stream.formats.arrays.hdf5.content import hdf5_tree
from emg_stream.formats.arrays.tree import by_channel, is_array
from emg_stream.formats.channels import channel, fill
from emg_stream.formats.library import reading
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.model.units import COUNTS

_KIND = "HDF5"


def read(path: Path, request: Request) -> Survey:
    with reading(_KIND):
        content = hdf5_tree(path, _KIND)
        devices = [node for node in content.values() if isinstance(node, dict) and _channels(node)]
        return _opensignals(devices, request) if devices else survey_of(content, "hdf5", request)


def _channels(device: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Return the analog channels of an OpenSignals device, in the order of their numbers."""
    raw = device.get("raw")
    if "sampling rate" not in device or not isinstance(raw, dict):
        return []
    names = sorted((name for name in raw if re.fullmatch(r"channel_\d{1,6}", name)), key=lambda n: int(n[8:]))
    nodes = [(name, raw[name] if isinstance(raw[name], dict) else {"data": raw[name]}) for name in names]
    return [(name, node) for name, node in nodes if is_array(node.get("data"))]


def _opensignals(devices: list[dict[str, Any]], request: Request) -> Survey:
    arrays: dict[Column, Any] = {}
    for device in devices:
        for name, node in _channels(device):
            sensor, label = str(node.get("sensor") or ""), str(node.get("label") or name)
            column = channel(label, len(arrays), COUNTS, float(device["sampling rate"]), about=sensor)
            if not sensor or sensor.upper().startswith(("RAW", "CUSTOM")):
                column.evidence = max(column.evidence, Evidence.NUMBERED)
            elif "EMG" not in sensor.upper():
                column.left_out = f"a sensor of type {sensor}"
            arrays[column] = node["data"]
    limits.check(len(arrays), limits.COLUMNS, "channels")
    survey = Survey("opensignals-h5", list(arrays))
    wanted = request.worth_reading(survey.columns)
    limits.check(sum(max(arrays[column].shape) for column in wanted), limits.SAMPLES, "samples")
    for column in wanted:
        stored = by_channel(arrays[column])
        fill({0: column}, stored)
        # Fractions were converted, to a unit that is not stated.
        if stored.dtype.kind == "f" and (stored[0, :1000] % 1).any():
            column.unit = None
    with suppress(LookupError, ValueError):
        when = f"{devices[0]['date']} {devices[0]['time']}".partition(".")[0]
        survey.started = datetime.strptime(when, "%Y-%m-%d %H:%M:%S")
    return survey

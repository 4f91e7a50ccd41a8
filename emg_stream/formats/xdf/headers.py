"""The XML of a recording: what stands before its first sample and after its last."""

import json
import struct
import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from emg_stream.formats.xdf import chunks as xdf
from emg_stream.formats.xdf.samples import Packing
from emg_stream.model.result_streams import Layout, layouts
from emg_stream.model.results import Start
from emg_stream.model.stream import StreamInfo
from emg_stream.model.text import printable
from emg_stream.model.version import __version__

_EVENTS = Layout("events", "Markers", 0.0, [{"label": "event", "unit": "json", "type": "Markers"}])
_UNITS_OF_SCALE = {1e3: "volts", 1e-3: "microvolts", 1e-6: "nanovolts"}
"""The unit in which a source sent what is in mV after scaling."""


def stored_scale(info: StreamInfo) -> float | None:
    """Return what the 32-bit values of the raw stream are multiplied by, or None if it needs 64 bits."""
    scale = info.float32_scale
    return scale if scale == 1 or (info.unit == "mV" and scale in _UNITS_OF_SCALE) else None


def packings(start: Start) -> dict[str, Packing]:
    """Return the layout of each numeric stream. Fast features are no more precise than their signal."""
    single = ("raw", "fast") if stored_scale(start.info) else ()
    return {
        name: Packing(
            len(each.channels), "float32" if name in single else "double64", each.rate_hz and 1 / each.rate_hz
        )
        for name, each in layouts(start).items()
    }


def add_headers(chunks: xdf.Chunks, start: Start) -> None:
    info, now, scale = start.info, time.perf_counter(), stored_scale(start.info)
    signal = {
        key: getattr(info, key) for key in ("rate_hz", "channels", "unit", "envelope", "sampled_together")
    }
    settings = json.dumps(start.settings.model_dump(mode="json"))
    own = {
        "format_version": xdf.FORMAT_VERSION,
        "software": f"emg-stream {__version__}",
        "clock": now,
        # These are stored as JSON, because a channel's name may have characters that XML cannot hold.
        "signal": json.dumps(signal | {"float32_scale": scale}),
        "settings": settings,
        "profile": json.dumps(start.profile and start.profile.model_dump(mode="json")),
    }
    created = datetime.now().astimezone().isoformat(timespec="milliseconds")
    chunks.add(xdf.FILE_HEADER, _xml({"version": "1.0", "datetime": created, xdf.OWN_ELEMENT: own}))
    acquisition = {"software": own["software"], "source": info.source, "settings": settings}
    streams, formats = layouts(start), {name: each.format for name, each in packings(start).items()}
    if unit := _UNITS_OF_SCALE.get(scale or 1):
        streams["raw"] = replace(
            streams["raw"], channels=[entry | {"unit": unit} for entry in streams["raw"].channels]
        )
    for layout in (*streams.values(), _EVENTS):
        header = {
            "name": f"emg-stream-{layout.name}",
            "type": layout.type,
            "channel_count": len(layout.channels),
            "nominal_srate": layout.rate_hz,
            "channel_format": formats.get(layout.name, "string"),
            "source_id": f"emg-stream-{layout.name}",
            "created_at": now,
            "desc": {"channels": {"channel": layout.channels}, "acquisition": acquisition},
        }
        chunks.add(xdf.STREAM_HEADER, _xml(header), layout.name)
        # All streams share one clock, so the offset is 0. It is written because importers warn about a stream
        # that has none.
        chunks.add(xdf.CLOCK_OFFSET, struct.pack("<dd", now, 0.0), layout.name)


def add_footer(chunks: xdf.Chunks, stream: str, count: int, first_stamp: float, last_stamp: float) -> None:
    footer = {"first_timestamp": first_stamp, "last_timestamp": last_stamp, "sample_count": count}
    chunks.add(xdf.STREAM_FOOTER, _xml(footer), stream)


def _xml(content: Mapping[str, Any]) -> bytes:
    root = Element("info")
    _fill(root, content)
    return b'<?xml version="1.0"?>' + tostring(root, encoding="unicode").encode("utf-8")


def _fill(element: Element, content: Any) -> None:
    if not isinstance(content, Mapping):
        element.text = printable(str(content))
        return
    for key, value in content.items():
        for each in value if isinstance(value, list) else [value]:
            _fill(SubElement(element, key), each)

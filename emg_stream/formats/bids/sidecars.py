"""What is written beside a recording's BDF file, and at the top of a new dataset."""

import json
from typing import Any

from emg_stream.formats.bids.tables import MISSING, cell, table
from emg_stream.formats.edf.writer import Layout
from emg_stream.model.results import BASELINE_RESET, MARKER
from emg_stream.model.version import __version__

OWN_KINDS = {
    "gap": ("BAD_gap", "Samples are missing, and zeros stand for them. This is not rest."),
    "padding": ("BAD_padding", "Zeros fill the last data record. The recording ended here."),
    "skipped": (
        "BAD_skipped",
        "The rest of a long gap is left out; see the BDF annotation.",
    ),
    BASELINE_RESET: (BASELINE_RESET, "The operator reset the baseline of the fatigue measures."),
}
"""Maps a kind of annotation to its `trial_type` and the explanation of that."""

README = """\
Surface EMG in the Brain Imaging Data Structure (BIDS), exported by emg-stream.

Each recording is a BDF+ file of raw samples. Its events.tsv lists the markers, and the stretches in which
zeros stand for missing samples (BAD_gap, BAD_padding).

Before you share this dataset, describe the study here, and add its authors and licence to
dataset_description.json.
"""


def description(name: str) -> str:
    return _json(
        Name=name,
        BIDSVersion="1.11.0",
        DatasetType="raw",
        GeneratedBy=[{"Name": "emg-stream", "Version": __version__}],
    )


def recording(layout: Layout, task: str, mains_hz: int | None, placement: str, reference: str) -> str:
    return _json(
        TaskName=task,
        SamplingFrequency=float(layout.rate_hz),
        PowerLineFrequency=mains_hz or MISSING,
        RecordingType="discontinuous" if layout.signal.axis.cuts else "continuous",
        RecordingDuration=float((len(layout.signal.data) + layout.padding) / layout.rate_hz),
        SoftwareFilters=MISSING,
        EMGChannelCount=len(layout.labels),
        EMGReference=reference or MISSING,
        EMGPlacementScheme="Other",
        EMGPlacementSchemeDescription=placement or "Not stated",
    )


def channels(layout: Layout) -> str:
    info = layout.signal.info
    rows = [
        (label, "EMG", info.unit or MISSING, cell(name))
        for label, name in zip(layout.labels, info.channels, strict=True)
    ]
    return table(("name", "type", "units", "target_muscle"), rows)


def events(layout: Layout) -> str:
    rows = [
        (
            f"{each.onset_s:.7f}",
            f"{each.duration_s or 0:.7f}",
            cell(each.text) if each.kind == MARKER else OWN_KINDS[each.kind][0],
            MISSING if each.channel is None else layout.labels[each.channel],
        )
        for each in layout.annotations
    ]
    return table(("onset", "duration", "trial_type", "channel"), rows)


def events_explained(layout: Layout) -> str:
    levels = dict(
        (cell(each.text), "A marker.") if each.kind == MARKER else OWN_KINDS[each.kind]
        for each in layout.annotations
    )
    return _json(
        trial_type={"Description": "A marker's text, or what happened to the recording.", "Levels": levels}
    )


def _json(**content: Any) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"

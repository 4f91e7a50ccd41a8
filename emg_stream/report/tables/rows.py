"""The tables that have a row for each thing found. The CSV files and the DataFrames are made from these."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from emg_stream.model.results import WorkSet
from emg_stream.report.findings.examination import Examination
from emg_stream.report.findings.pairs import PAIR_KEYS

TEXT_KEYS = {
    "channel", "label", "first", "second", "paired_with", "description", "state", "reason", "fatigue_reason",
    "normalised_to", "note", "jasa", "unit", "part_of", "conduction_velocity_channels",
}  # fmt: skip
"""The columns of text that can be without any value."""
_REPETITION_KEYS = ("channel", "number", "set", "start", "end", "duration", "rms", "rms_normalised", "mnf")
HHT_KEYS = ("hht_energy_error", "hht_energy_check")
_SEGMENT_KEYS = (
    "channel", "segment", "label", "start", "end", "duration", "active_s", "repetitions", "rms", "rms_work",
    "rms_peak", "rms_mvc", "rms_work_mvc", "rms_peak_mvc", "mdf", "mnf", "mdf_initial", "mdf_slope",
    "slowing_pct", "slowing_pct_ci", "fatigue_level", "fatigue_reason",
)  # fmt: skip
_ONSET_KEYS = ("channel", "number", "onset", "offset", "duration", "rms", "rms_mvc")
_TASK_KEYS = (
    "number", "channel", "paired_with", "start", "end", "description", "target", "tolerance", "state",
    "reason", "elapsed_s", "pauses", "paused_s", "in_target_s", "scored_s", "in_target_pct", "repetitions",
    "target_unit",
)  # fmt: skip


@dataclass
class Table:
    """The keys are the columns, which a table without rows has too."""

    keys: tuple[str, ...]
    rows: list[dict[str, Any]]
    optional: bool = False
    """Without rows, it gets no file."""


def row_tables(found: Examination) -> dict[str, Table]:
    """Return the tables by the names of their files."""
    return {
        "repetitions": _repetitions(found),
        "sets": _sets(found),
        "onsets": Table(_ONSET_KEYS, [row for channel in found.channels for row in channel.onsets]),
        "segments": Table(_SEGMENT_KEYS, list(found.segments), optional=True),
        "pairs": Table(PAIR_KEYS, list(found.pairs), optional=True),
        "tasks": _tasks(found),
    }


def _repetitions(found: Examination) -> Table:
    rows = [
        asdict(each)
        | {"duration": each.duration, "rms_normalised": each.rms / channel.detection.peak}
        | {"rms_mvc": 100 * each.rms / channel.mvc_rms}
        for channel in (*found.channels, *found.electrodes)
        for each in channel.detection.repetitions
    ]
    return Table((*_REPETITION_KEYS, *HHT_KEYS * found.choices.hht, "rms_mvc"), rows)


def _sets(found: Examination) -> Table:
    keys = tuple(field.name for field in fields(WorkSet))
    channels = (*found.channels, *found.electrodes)
    return Table(keys, [asdict(each) for channel in channels for each in channel.sets])


def _tasks(found: Examination) -> Table:
    rows = [
        dict(each)
        | {
            "number": number,
            "channel": each.muscles[0],
            "paired_with": each.muscles[1] if each.muscles[1:] else None,
            "description": each.description,
            "target": each.task.target if each.calibrated else None,
            "tolerance": each.task.tolerance if each.calibrated and each.task.mode != "relax" else None,
            "target_unit": each.task.unit if each.calibrated else None,
            "pauses": len(each.pauses),
            "paused_s": float(sum(pause.end - pause.start for pause in each.pauses)),
            "in_target_pct": 100 * each.share_in_target,
        }
        for number, each in enumerate(found.tasks, 1)
    ]
    return Table(_TASK_KEYS, rows, optional=True)

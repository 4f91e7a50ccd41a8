"""The tables that have a row for each thing found. The CSV files and the DataFrames are made from these."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from emg_stream.model.results import WorkSet
from emg_stream.report.findings.examination import Examination

_REPETITION_KEYS = ("channel", "number", "set", "start", "end", "duration", "rms", "rms_normalised", "mnf")
_TASK_KEYS = (
    "number", "channel", "paired_with", "start", "end", "description", "target", "tolerance", "state",
    "reason", "elapsed_s", "pauses", "paused_s", "in_target_s", "scored_s", "in_target_pct", "repetitions",
)  # fmt: skip


@dataclass
class Table:
    """The keys are the columns, which a table without rows has too."""

    keys: tuple[str, ...]
    rows: list[dict[str, Any]]


def row_tables(found: Examination) -> dict[str, Table]:
    """Return the tables by the names of their files. One that does not apply to the recording is left out."""
    tables = {"repetitions": _repetitions(found), "sets": _sets(found)}
    return tables | ({"tasks": _tasks(found)} if found.tasks else {})


def _repetitions(found: Examination) -> Table:
    rows = [
        asdict(each) | {"duration": each.duration, "rms_normalised": each.rms / channel.detection.peak}
        for channel in found.channels
        for each in channel.detection.repetitions
    ]
    return Table(_REPETITION_KEYS, rows)


def _sets(found: Examination) -> Table:
    keys = tuple(field.name for field in fields(WorkSet))
    return Table(keys, [asdict(each) for channel in found.channels for each in channel.sets])


def _tasks(found: Examination) -> Table:
    rows = [
        dict(each)
        | {
            "number": number,
            "channel": each.muscles[0],
            "paired_with": each.muscles[1] if each.muscles[1:] else None,
            "description": each.description,
            "target": each.task.target if each.calibrated else None,
            "tolerance": each.task.tolerance if each.calibrated else None,
            "pauses": len(each.pauses),
            "paused_s": float(sum(pause.end - pause.start for pause in each.pauses)),
            "in_target_pct": 100 * each.share_in_target,
        }
        for number, each in enumerate(found.tasks, 1)
    ]
    return Table(_TASK_KEYS, rows)

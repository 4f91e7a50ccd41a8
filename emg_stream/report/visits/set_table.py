"""The rows of progress.csv."""

from collections.abc import Sequence
from typing import Any

from emg_stream.clinic.visit import SetResult, Step, Visit
from emg_stream.clinic.work import BareTest, SetRow, set_rows, tests_without_set

SET_KEYS = (
    "code", "date", "recording", "muscle", "side", "protocol", "step", "load", "kind",
    *("set" if key == "number" else key for key in SetResult.model_fields),
    "unit", "test_time_s", "test_ended", "test_capped", "exertion", "basis", "program_version",
)  # fmt: skip


def set_table(visits: Sequence[Visit]) -> list[dict[str, Any]]:
    """Return a row for each set and muscle, and one for an endurance test in which a muscle has no set."""
    rows = [*map(_set, set_rows(visits)), *map(_bare_test, tests_without_set(visits))]
    blank = dict.fromkeys(SET_KEYS)
    return [blank | row | {"code": visits[0].code} for row in sorted(rows, key=lambda row: row["date"])]


def _set(row: SetRow) -> dict[str, Any]:
    own = {"set": row.result.number, "unit": row.unit, "exertion": row.step and row.step.exertion}
    if row.step and not row.is_work:
        own["kind"] = row.step.kind
    return row.result.model_dump() | _shared(row, row.test) | own


def _bare_test(row: BareTest) -> dict[str, Any]:
    return _shared(row, row.test) | {"channel": row.channel, "exertion": row.test.exertion}


def _shared(row: SetRow | BareTest, test: Step | None) -> dict[str, Any]:
    return {
        "date": row.date.isoformat(),
        "recording": row.entry.path.name,
        "muscle": row.work.muscle,
        "side": row.work.side,
        "protocol": row.work.protocol,
        "step": row.work.step,
        "load": row.work.load,
        "kind": row.work.kind,
        "test_time_s": test and test.time_s,
        "test_ended": test and test.ended,
        "test_capped": test and test.capped,
        "basis": row.entry.results.basis,
        "program_version": row.entry.results.program_version,
    }

"""What `analyze --person` adds to `analyze`."""

from collections.abc import Callable, Sequence
from pathlib import Path

from emg_stream.cli.messages import tell
from emg_stream.clinic.person import parse_date
from emg_stream.clinic.store import Store, StoreError
from emg_stream.clinic.visit import Conditions, Visit
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.settings import Settings
from emg_stream.report.findings.choices import Choices


class Filing:
    """Making one checks the person, the date and the store, before any work is done."""

    def __init__(self, code: str, day: str | None, note: str | None, **conditions: str | None) -> None:
        self._day, self._note = None if day is None else parse_date(day), note or ""
        self._conditions = Conditions.model_validate({k: v for k, v in conditions.items() if v is not None})
        self._store = Store()
        self._store.check()
        self._code = self._store.person(code).code

    def file(
        self,
        paths: Sequence[Path],
        settings: Settings,
        choices: Choices,
        replace: bool,
        progress: Callable[[float], None],
    ) -> tuple[list[Path], list[int]]:
        """File each on its own, so that a bad one stops no other. Return the good ones, and exit statuses."""
        from emg_stream.report.findings.collect import part
        from emg_stream.report.visits.filing import file_visit
        from emg_stream.report.visits.pages import write_visit_report

        good, statuses = [], [0]
        changed: dict[object, Visit] = {}
        for number, path in enumerate(paths):
            try:
                filed = file_visit(
                    self._store,
                    self._code,
                    [path],
                    self._day,
                    note=self._note,
                    conditions=self._conditions,
                    settings=settings,
                    choices=choices,
                    replace=replace,
                    progress=part(progress, number, len(paths)),
                )
            except StoreError:
                raise
            except EmgStreamError as error:
                tell(f"Error: {error}")
                statuses.append(error.exit_status)
                continue
            good.append(path)
            if not filed.new:
                tell(f"{filed.warnings[-1]} Nothing was changed; --overwrite files it anew.")
                continue
            for warning in filed.warnings:
                tell(f"Warning: {warning}")
            tell(f"Filed {path} for {self._code} on {filed.visit.date}.")
            changed[filed.visit.date] = filed.visit
        for visit in changed.values():
            pages = write_visit_report(self._store, visit)
            tell(f"Wrote {pages.html}")
            tell(f"Wrote {pages.pdf}")
        return good, statuses

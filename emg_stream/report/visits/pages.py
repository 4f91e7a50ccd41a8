"""Writing the pages about a person. They are made from the store, and replace earlier ones."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from emg_stream.clinic.person import Person
from emg_stream.clinic.progress import progress_of
from emg_stream.clinic.store import Store, file_stem
from emg_stream.clinic.variation import Variations
from emg_stream.clinic.visit import Visit
from emg_stream.model.saving import cannot_write, replacing
from emg_stream.report import folders
from emg_stream.report.study import write_folder
from emg_stream.report.tables.csv_files import write_rows
from emg_stream.report.visits.filing import examine_entry
from emg_stream.report.visits.pictures import visit_picture
from emg_stream.report.visits.progress_sheet import progress_sheet
from emg_stream.report.visits.set_table import SET_KEYS, set_table
from emg_stream.report.visits.sheets.blocks import Sheet
from emg_stream.report.visits.sheets.html import html_of
from emg_stream.report.visits.sheets.pdf import Layout
from emg_stream.report.visits.visit_sheet import visit_sheet

_SQUEEZES = ((1.0, None), (0.9, None), (0.8, None), *((0.8, rows) for rows in (40, 32, 26, 20, 15, 10, 6, 3)))
"""The scales and the most rows to try in turn, until a visit fits one page."""


@dataclass(frozen=True)
class Pages:
    html: Path
    pdf: Path


def write_visit_report(
    store: Store, visit: Visit, folder: Path | None = None, person: Person | None = None
) -> Pages:
    """Write the one-page report, by default into the person's own folder. `person` is who it names."""
    person = person or store.person(visit.code)
    picture = visit_picture(visit, {entry.id: store.traces(entry) for entry in visit.entries})
    for scale, most_rows in _SQUEEZES:
        layout = Layout(visit_sheet(person, visit, picture, most_rows), scale)
        if len(layout.pages) == 1:
            break
    name = f"{file_stem(visit.code, visit.date)}_visit"
    return _write(folder or store.folder(visit.code), name, visit_sheet(person, visit, picture), layout)


def write_detail(store: Store, visit: Visit, folder: Path | None = None) -> list[Path]:
    """Write what `analyze` gives for each recording of a visit, and return the long reports."""
    folder, reports = folder or store.folder(visit.code), []
    folders.make_out(folder)
    for entry in visit.entries:
        final = folder / entry.path.name.partition(".")[0]
        draft = folders.draft_for(final)
        try:
            write_folder(examine_entry(entry), draft, lambda share: None)
            folders.publish(draft, final)
        except OSError as error:
            raise cannot_write(final, error) from None
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        reports.append(final / folders.REPORT)
    return reports


def write_progress(store: Store, code: str, folder: Path | None = None, named: bool = True) -> Pages:
    """Write progress.html, progress.pdf and progress.csv. The table never has the name."""
    person, visits = store.person(code), store.visits(code)
    person = person if named else replace(person, name="")
    return write_progress_of(person, visits, Variations(store.home), folder or store.folder(code))


def write_progress_of(person: Person, visits: list[Visit], variations: Variations, folder: Path) -> Pages:
    sheet = progress_sheet(person, visits, progress_of(visits, variations))
    pages = _write(folder, "progress", sheet, Layout(sheet))
    with replacing(folder / "progress.csv") as draft:
        write_rows(draft, SET_KEYS, set_table(visits))
    return pages


def _write(folder: Path, name: str, sheet: Sheet, layout: Layout) -> Pages:
    folders.make_out(folder)
    pages = Pages(folder / f"{name}.html", folder / f"{name}.pdf")
    # The PDF goes first, since on Windows a viewer that has it open makes this fail.
    with replacing(pages.pdf) as draft:
        layout.write(draft)
    with replacing(pages.html) as draft:
        draft.write_text(html_of(sheet), "utf-8")
    return pages

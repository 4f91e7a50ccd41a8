"""`emg-stream people`."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emg_stream.cli.messages import tell
from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.text import counted, printable

if TYPE_CHECKING:
    from emg_stream.clinic.store import Store
    from emg_stream.clinic.visit import Visit

people = typer.Typer(no_args_is_help=True, help="Keep people and their visits.")


class Affected(StrEnum):
    left = "left"
    right = "right"
    both = "both"
    none = "none"


Code = Annotated[str, typer.Argument(help="The person's code.", metavar="ID", show_default=False)]
Name = Annotated[str | None, typer.Option(help="Stays out of file names and exports.", metavar="TEXT")]
Side = Annotated[Affected | None, typer.Option(help="The affected side.")]
Notes = Annotated[str | None, typer.Option(help="Notes on the person.", metavar="TEXT")]
Day = Annotated[str | None, typer.Option(help="Only the visit of this day.", metavar="YYYY-MM-DD")]


def _store(only_looking: bool = False) -> "Store":
    from emg_stream.clinic.store import Store

    store = Store()
    store.check(if_quick=only_looking)
    return store


def _visits(store: "Store", code: str, day: str | None) -> "list[Visit]":
    from emg_stream.clinic.person import parse_date

    return store.visits(code) if day is None else [store.visit(code, parse_date(day))]


def _side(affected: Affected | None) -> str:
    return "" if affected in (None, Affected.none) else str(affected)


def _print(rows: list[list[str]]) -> None:
    from rich.cells import cell_len

    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(
            "  ".join(cell + " " * (n - cell_len(cell)) for cell, n in zip(row, widths, strict=True)).rstrip()
        )


@people.command()
def add(code: Code, name: Name = None, affected: Side = None, notes: Notes = None) -> None:
    """Add a person."""
    from emg_stream.clinic.person import Person

    tell(f"Added {_store().add(Person(code, name or '', _side(affected), notes or '')).code}.")


@people.command()
def edit(code: Code, name: Name = None, affected: Side = None, notes: Notes = None) -> None:
    """Change a person's name, affected side or notes."""
    store = _store()
    given = {"name": name, "affected": affected and _side(affected), "notes": notes}
    if not (changes := {key: value for key, value in given.items() if value is not None}):
        raise InputError("Nothing to change. Give --name, --affected or --notes.")
    tell(f"Changed {store.edit(replace(store.person(code), **changes)).code}.")  # type: ignore[arg-type]


@people.command("list")
def list_people(
    search: Annotated[str, typer.Argument(help="Part of a code or a name.", show_default=False)] = "",
) -> None:
    """List people."""
    store = _store(only_looking=True)
    if not (found := store.search(search, 1_000_000) if search else store.everyone()):
        tell("Nobody matches." if search else "Nobody yet. `emg-stream people add ID` adds a person.")
        return
    rows = [[each.code, str(each.last_visit or "-"), each.affected or "-", each.name] for each in found]
    _print([["Code", "Last visit", "Affected", "Name"], *rows])


@people.command()
def show(code: Code) -> None:
    """Show a person and their visits."""
    store = _store(only_looking=True)
    person = store.person(code)
    print(printable(person.title + (f", affected side: {person.affected}" if person.affected else "")))
    for line in person.notes.splitlines():
        print(printable(line))
    rows = [
        [
            str(visit.date),
            str(len(visit.entries)),
            str(sum(len(entry.results.sets) for entry in visit.entries)),
            ", ".join(visit.protocols) or "-",
            ", ".join(visit.muscles),
        ]
        for visit in store.visits(code)
    ]
    _print([["Date", "Recordings", "Sets", "Protocol", "Muscles"], *rows] if rows else [["No visits yet."]])
    tell(f"Files are kept in {store.folder(code)}")


@people.command()
def report(
    code: Code,
    date: Annotated[str | None, typer.Option(help="Default: the last visit.", metavar="YYYY-MM-DD")] = None,
    out: Annotated[Path | None, typer.Option(help="Default: the person's own folder.", metavar="DIR")] = None,
    note: Annotated[str | None, typer.Option(help="Replace the visit's note.", metavar="TEXT")] = None,
    detail: Annotated[bool, typer.Option("--detail", help="Add each recording's long report.")] = False,
) -> None:
    """Write a visit's one-page report, as PDF and HTML."""
    store = _store()
    if not (visits := _visits(store, code, date)):
        raise InputError(f"{code} has no visit yet. `emg-stream analyze FILE --person {code}` files one.")
    from emg_stream.report.visits.pages import write_detail, write_visit_report

    if note is not None:
        store.set_note(code, visits[-1].date, note)
    visit = store.visit(code, visits[-1].date)
    pages = write_visit_report(store, visit, out)
    for path in pages.html, pages.pdf, *(write_detail(store, visit, out) if detail else ()):
        tell(f"Wrote {path}")


@people.command()
def reanalyze(code: Code, date: Day = None) -> None:
    """Analyse a person's recordings again with this version, and replace the stored results."""
    store = _store()
    visits = _visits(store, code, date)
    from emg_stream.report.visits.filing import analyse_again
    from emg_stream.report.visits.pages import write_visit_report

    for visit in visits:
        pages = write_visit_report(store, analyse_again(store, visit))
        tell(f"Analysed the visit of {visit.date} again. Wrote {pages.pdf}")
    if not visits:
        tell(f"{code} has no visit yet.")


@people.command()
def export(
    code: Code, out: Annotated[Path, typer.Option(help="Folder to export into.", metavar="DIR")]
) -> None:
    """Export a person's recordings, results and reports, under the code and without the name."""
    store = _store()
    store.person(code)
    from emg_stream.report.visits.export import export_person

    tell(f"Wrote {export_person(store, code, out)}")
    tell("The recordings are copies. Before you share them, check that no header or marker names the person.")


@people.command()
def remove(
    code: Code,
    date: Day = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask for confirmation.")] = False,
) -> None:
    """Remove a person with all their visits, recordings and reports. This cannot be undone."""
    store = _store()
    person, visits = store.person(code), _visits(store, code, date)
    what = f"the visit of {person.code} on {visits[0].date}" if date else person.code
    if not yes:
        recordings = counted(sum(len(visit.entries) for visit in visits), "recording")
        whole = f"{what}, with" if date else f"{person.title}, with {counted(len(visits), 'visit')} and"
        tell(f"This removes {whole} {recordings}, for good. Go on? [y/N]")
        answer = sys.stdin.readline() if sys.stdin else ""
        if answer.strip().casefold() not in ("y", "yes", person.code.casefold()):
            raise InputError("Nothing was removed. Answer y, or add --yes, to confirm.")
    if left := store.remove(code, visits[0].date if date else None):
        raise EmgStreamError(
            f"Removed {what}, but {left[0]} could not be deleted. Close any program that has it open; "
            "it goes with the next change to the store."
        )
    tell(f"Removed {what}.")

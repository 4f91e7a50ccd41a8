"""`emg-stream progress`."""

from pathlib import Path
from typing import Annotated

import typer

from emg_stream.cli.messages import tell


def progress(
    code: Annotated[str, typer.Argument(help="The person's code.", metavar="ID", show_default=False)],
    out: Annotated[Path, typer.Option(help="Folder for progress.html, .pdf and .csv.", metavar="DIR")],
    with_name: Annotated[
        bool, typer.Option("--with-name", help="Put the name on the pages, for the person's own file.")
    ] = False,
) -> None:
    """Show how a person has changed over their visits."""
    from emg_stream.clinic.store import Store

    store = Store()
    store.check(if_quick=True)
    if not store.visits(code):
        tell(f"Warning: {code} has no visit yet. `emg-stream analyze FILE --person {code}` files one.")
    from emg_stream.report.visits.pages import write_progress

    pages = write_progress(store, code, out, named=with_name)
    for path in pages.html, pages.pdf, pages.html.with_suffix(".csv"):
        tell(f"Wrote {path}")

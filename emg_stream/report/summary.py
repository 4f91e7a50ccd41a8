"""One table of every result in a folder, to compare people and days."""

import csv
from pathlib import Path
from typing import Any

from emg_stream.model.errors import EmgStreamError
from emg_stream.report import folders
from emg_stream.report.findings.verdict import NO_REASON
from emg_stream.report.pages.templating import render
from emg_stream.report.tables.csv_files import write_rows

_OUR_PAGE = b'<meta name="generator" content="emg-stream'


def write_summary(out: Path, overwrite: bool) -> tuple[Path | None, list[str]]:
    """Write summary.csv and summary.html for all results in `out`. Return the table's path, and warnings.

    Without `overwrite`, an existing summary is kept if it has a cell that the new one lacks. The new one then
    gets a numbered name.
    """
    rows, warnings = _gather(out)
    if not rows:
        return None, warnings
    draft = folders.draft_for(out / "summary")
    try:
        write_rows(draft, list(dict.fromkeys(key for row in rows for key in row)), rows)
        table = next(
            table
            for table in (out / f"{name}.csv" for name in folders.numbered("summary"))
            if overwrite or _can_replace(table, draft)
        )
        draft.replace(table)
        draft.write_text(render("summary.html", rows=rows, table=table.name), encoding="utf-8")
        draft.replace(table.with_suffix(".html"))
    except OSError as error:
        advice = "Close it in any other program, and run again."
        raise EmgStreamError(f"Cannot write the summary in {out}: {error.strerror}. {advice}") from None
    finally:
        draft.unlink(missing_ok=True)
    return table, warnings


def _gather(out: Path) -> tuple[list[dict[str, Any]], list[str]]:
    rows, warnings = [], []
    for folder, manifest in folders.finished_results(out):
        try:
            if manifest["version"] != folders.VERSION:
                warnings.append(
                    f"{folder} is from a newer emg-stream, so the summary leaves it out. Upgrade."
                )
                continue
            origin = {"result": folder.name, "file": manifest["file"]}
            rows += [origin | _completed(channel["summary"]) for channel in manifest["channels"]]
        except (KeyError, TypeError):
            warnings.append(f"{folder / folders.MANIFEST} is damaged, so the summary leaves it out.")
    return rows, warnings


def _completed(row: dict[str, Any]) -> dict[str, Any]:
    """Add what the page needs to a row from a release that had no slowing."""
    added = dict.fromkeys(("slowing_pct", "slowing_pct_ci", "fatigue_reason", "verdict_t", "usable_pct"))
    return row | {
        key: value for key, value in (added | {"fatigue_reason": NO_REASON}).items() if key not in row
    }


def _can_replace(table: Path, draft: Path) -> bool:
    page = table.with_suffix(".html")
    return (not table.exists() or _holds_all(draft, table)) and (
        not page.exists() or _OUR_PAGE in page.read_bytes()
    )


def _holds_all(new: Path, old: Path) -> bool:
    """Return whether `new` has every row of `old`. It may have more rows, and more columns."""
    try:
        (new_keys, *new_rows), (old_keys, *old_rows) = _cells(new), _cells(old) or [[]]
        places = [new_keys.index(key) for key in old_keys]
    except (ValueError, csv.Error):
        return False
    return set(map(tuple, old_rows)) <= {tuple(row[place] for place in places) for row in new_rows}


def _cells(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.reader(file))

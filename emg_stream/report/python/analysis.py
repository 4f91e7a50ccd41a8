"""What `analyze` returns."""

import os
import shutil
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from emg_stream.model.errors import InputError
from emg_stream.model.saving import cannot_write
from emg_stream.model.selection import select_channels
from emg_stream.report import folders
from emg_stream.report.findings.examination import Examination
from emg_stream.report.pages.methods import methods_paragraph
from emg_stream.report.pages.templating import fixed, render
from emg_stream.report.pages.wording import headline
from emg_stream.report.tables import csv_files, frames
from emg_stream.report.tables.rows import Table, row_tables

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Analysis:
    """The results of `emg_stream.analyze`.

    Each table is a pandas DataFrame with the columns of the CSV file of its name; docs/reports.md describes
    them. Times are seconds, and what is not known is NaN. A table that does not apply has no rows.
    """

    def __init__(self, found: Examination) -> None:
        self._found = found

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row per channel: the verdict with its slowing and reason, counts, amplitudes and frequencies."""
        return frames.from_rows(self._summary(folders.stem_of(Path(self._found.title))))

    @cached_property
    def sets(self) -> "pd.DataFrame":
        """A row per set: its work time, repetitions, initial and final MDF, slope, slowing and level."""
        return frames.from_rows(self._tables["sets"])

    @cached_property
    def repetitions(self) -> "pd.DataFrame":
        """A row per contraction: its start, end, RMS and mean frequency."""
        return frames.from_rows(self._tables["repetitions"])

    @cached_property
    def windows(self) -> "pd.DataFrame":
        """A row per slow window and channel, as in features.csv: every feature, and the verdict so far."""
        return frames.from_windows(self._found.runs)

    @cached_property
    def segments(self) -> "pd.DataFrame":
        """A row per channel and stretch between two markers."""
        return frames.from_rows(self._tables["segments"])

    @cached_property
    def onsets(self) -> "pd.DataFrame":
        """A row per burst of activity, with its onset and offset to within milliseconds."""
        return frames.from_rows(self._tables["onsets"])

    @cached_property
    def pairs(self) -> "pd.DataFrame":
        """Co-contraction and symmetry of each named pair: a row for the whole, and one per segment."""
        return frames.from_rows(self._tables["pairs"])

    @cached_property
    def tasks(self) -> "pd.DataFrame":
        """A row per feedback task in one of our own recordings, with its target, score and ending."""
        return frames.from_rows(self._tables["tasks"])

    @property
    def warnings(self) -> list[str]:
        """What was assumed or is doubtful. These are also logged, under the name "emg_stream"."""
        return list(self._found.warnings)

    @property
    def methods(self) -> str:
        """A Methods paragraph with the numbers that were used. Square brackets mark what you must fill in."""
        return "\n\n".join(methods_paragraph(self._found, run) for run in self._found.runs)

    def plot(self, channel: str | None = None, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw one channel's trends, or by default all channels, and save them if given a `path`.

        The matplotlib figure shows itself in a notebook. It opens no window.
        """
        from emg_stream.report.figures.drawing import save, styled
        from emg_stream.report.figures.overview import side_by_side

        channels = list(self._found.channels)
        if channel is not None:
            names = [found.name for found in channels]
            channels = [channels[k] for k in select_channels(names, range(len(names)), [str(channel)])]
        with styled():
            figure = side_by_side(channels)
            if path is not None:
                save(figure, path)
        return figure

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the report, the tables and the pictures into `folder`, and return the path of report.html.

        The folder is created if needed. A file that is already there is replaced only with `overwrite`.
        """
        from emg_stream.report.study import write_folder

        target = Path(folder)
        folders.make_out(target)
        draft = folders.draft_for(target / "results")
        try:
            summary = self._summary(target.resolve().name)
            draft.mkdir()
            csv_files.write_rows(draft / "summary.csv", summary.keys, summary.rows)
            write_folder(self._found, draft, lambda share: None)
            _move_in(draft, target, overwrite)
        except OSError as error:
            raise cannot_write(target, error) from None
        finally:
            folders.discard([draft])
        return target / folders.REPORT

    def __repr__(self) -> str:
        lines = [f"Analysis of {self._found.title}. {headline(self._found.channels)}"]
        for found in self._found.channels:
            verdict = found.verdict
            number = f"slowing {fixed(verdict.slowing_pct, 1)}% ± {fixed(verdict.slowing_pct_ci, 1)}"
            said = f"{verdict.word}, {number}" if verdict.slowing_pct == verdict.slowing_pct else verdict.word
            lines.append(f"  {found.name}: {said}. {verdict.reason}.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return render("notebook.html", found=self._found, headline=headline(self._found.channels))

    @cached_property
    def _tables(self) -> dict[str, Table]:
        return row_tables(self._found)

    def _summary(self, result: str) -> Table:
        found = self._found
        rows = [
            {"result": result, "file": found.title} | row
            for row in (*found.summary, *found.electrode_summary)
        ]
        return Table(tuple(dict.fromkeys(key for row in rows for key in row)), rows)


def _move_in(draft: Path, target: Path, overwrite: bool) -> None:
    """Move the draft's files into a folder that may hold others, such as the notebook itself."""
    names = sorted(entry.name for entry in draft.iterdir())
    earlier = folders.contents_of(target)
    taken = [entry for entry in target.iterdir() if entry.name in (*names, *earlier)]
    if taken and not overwrite:
        raise InputError(f"{taken[0]} exists. Add overwrite=True to replace it, or choose another folder.")
    if foreign := [entry for entry in taken if entry.is_dir() and entry.name not in earlier]:
        raise InputError(f"{foreign[0]} is a folder that holds no earlier results. Choose another place.")
    for entry in taken:
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink()
    for name in names:
        (draft / name).rename(target / name)

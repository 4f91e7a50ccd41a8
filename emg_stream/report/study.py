"""Writes everything that belongs in the result folder of one recording."""

from pathlib import Path
from typing import Any

from emg_stream.model.settings import Settings
from emg_stream.model.text import counted
from emg_stream.report.figures import channel as channel_figures
from emg_stream.report.figures.chart import DPI
from emg_stream.report.figures.drawing import styled
from emg_stream.report.figures.fonts import caption
from emg_stream.report.figures.hilbert import write_hilbert
from emg_stream.report.figures.painting import TITLE_IN, paint, png_of
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.choices import Choices
from emg_stream.report.findings.collect import part
from emg_stream.report.findings.examination import Examination, examine_file
from emg_stream.report.findings.windows import Progress
from emg_stream.report.folders import REPORT, safe_name
from emg_stream.report.pages.detail import Section, write_report
from emg_stream.report.tables import csv_files as tables
from emg_stream.report.tables.manifest import write_manifest
from emg_stream.report.tables.rows import HHT_KEYS, row_tables


def write_results(
    path: Path, folder: Path, settings: Settings, choices: Choices, progress: Progress
) -> list[str]:
    """Fill the new `folder` with the results of the file at `path`, and return the warnings."""
    found = examine_file(path, settings, choices, part(progress, 0, 2))
    write_folder(found, folder, part(progress, 1, 2))
    return list(found.warnings)


def write_folder(found: Examination, folder: Path, progress: Progress) -> None:
    (folder / "channels").mkdir(parents=True)
    rows, sections = row_tables(found), []
    repetitions = rows["repetitions"]
    with styled():
        for number, channel in enumerate(found.channels, 1):
            step = part(progress, number - 1, len(found.channels) + 1)
            stem = f"{number:02}_{safe_name(channel.name)}"
            section = Section(channel, _write_signal(folder / "channels" / f"{stem}.png", channel, number))
            if found.choices.hht:
                own = [row for row in repetitions.rows if row["channel"] == channel.name]
                section.hilbert.extend(_write_hilbert(folder / "hht" / stem, channel, number, own, step))
            sections.append(section)
            step(1.0)
        write_report(folder / REPORT, found, sections)
    tables.write_features(folder / "features.csv", found.runs)
    if found.grids:
        tables.write_grid_windows(folder / "grid_windows.csv", found.grids[0].muscle.run)
    for name, table in rows.items():
        if table.rows or not table.optional:
            tables.write_rows(folder / f"{name}.csv", table.keys, table.rows)
    if found.runs[0].plan.settings.grid:
        tables.write_grid(folder / "grid.csv", found.runs[0])
        tables.write_grid_envelopes(folder / "grid_envelopes.csv", found.runs[0])
    write_manifest(folder, found)
    progress(1.0)


def _write_signal(path: Path, found: Findings, number: int) -> bytes:
    """Write the picture of a channel's signal, and return it without its title, for the report."""
    title = caption(found.name, number, f": {counted(found.row['repetitions'], 'repetition')}")
    picture = paint(channel_figures.repetitions(found), title)
    path.write_bytes(png_of(picture))
    return png_of(picture.crop((0, round(TITLE_IN * DPI), *picture.size)))


def _write_hilbert(
    stem: Path, found: Findings, number: int, rows: list[dict[str, Any]], progress: Progress
) -> list[Path]:
    """Write each repetition's spectrum, add its energy check to its row, and return the pictures."""
    pictures = []
    for done, (row, repetition) in enumerate(zip(rows, found.detection.repetitions, strict=True), 1):
        target = stem.with_name(f"{stem.name}_{repetition.number:03}")
        if check := write_hilbert(target, found, number, repetition):
            row |= dict(zip(HHT_KEYS, check, strict=True))
            pictures.append(Path(f"{target}.png"))
        progress(done / len(rows))
    return pictures

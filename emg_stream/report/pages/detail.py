"""Writes report.html, a single file with all its pictures embedded."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from emg_stream.analysis.offline.ranking import feature_correlations
from emg_stream.model.results import GAP
from emg_stream.model.verdict import QUALITY_ADVICE
from emg_stream.report.figures import channel as channel_figures
from emg_stream.report.figures import grid as grid_figures
from emg_stream.report.figures import overview as overview_figures
from emg_stream.report.figures.chart import Chart
from emg_stream.report.figures.drawing import to_png
from emg_stream.report.figures.painting import paint, png_of
from emg_stream.report.figures.timeline import marks_of
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.collect import Run
from emg_stream.report.findings.examination import Examination
from emg_stream.report.findings.grid import GridFindings
from emg_stream.report.pages.grid_words import grid_story
from emg_stream.report.pages.methods import methods_paragraph
from emg_stream.report.pages.templating import render
from emg_stream.report.pages.wording import MOST_DETAILED, headline, story


@dataclass(frozen=True)
class Section:
    """A channel, the PNG of its signal, and the pictures of its Hilbert-Huang spectra."""

    found: Findings
    signal: bytes
    hilbert: list[Path] = field(default_factory=list)


def write_report(path: Path, found: Examination, sections: list[Section]) -> None:
    runs, channels, choices = found.runs, found.channels, found.choices
    many = len(sections) > MOST_DETAILED
    detailed = _representatives(sections) if many else sections
    windowed = any(len(run.times) for run in runs)
    page = render(
        "report.html",
        title=found.title,
        runs=runs,
        channels=channels,
        many=many,
        headline=headline(channels),
        warnings=found.warnings,
        missing_s=runs[0].missing_s,
        basis=found.basis,
        summary=found.summary,
        segments=found.segments,
        pairs=found.pairs,
        tasks=found.tasks,
        windowed=windowed,
        details=[_detail(section, len(detailed) > 1, windowed) for section in detailed],
        overviews=[_image(overview_figures.all_channels(run)) for run in runs if many and windowed],
        grid=_grid(runs[0]) if runs[0].plan.settings.grid and windowed else None,
        grids=[_layout_grid(each) for each in found.grids if windowed],
        marks=marks_of(runs[0]),
        gaps=[event for event in runs[0].windows.events if event.kind == GAP],
        advice=QUALITY_ADVICE,
        correlations=_correlations(channels),
        methods=[methods_paragraph(found, run) for run in runs],
        choices=choices,
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _representatives(sections: list[Section]) -> list[Section]:
    """Return the most fatigued, the middle and the least fatigued channel.

    They are ordered by fatigue level, and then by their slowing.
    """

    def freshness(section: Section) -> tuple[int, float]:
        return -section.found.row["fatigue_level_peak"], -(section.found.row["slowing_pct"] or 0)

    known = [section for section in sections if section.found.verdict.level is not None]
    ordered = sorted(known, key=freshness) or sections
    return [ordered[position] for position in sorted({0, len(ordered) // 2, len(ordered) - 1})]


def _detail(section: Section, in_pairs: bool, windowed: bool) -> dict[str, Any]:
    found = section.found
    detail: dict[str, Any] = {"found": found, "story": story(found)}
    if windowed:
        detail["trends"] = _image(channel_figures.trends(found))
        detail["spectra"] = _image(channel_figures.first_and_last(found, in_pairs))
        detail["spectrogram"] = _image(channel_figures.spectrogram(found))
    return detail | {
        "repetitions": _image(section.signal),
        "hilbert": [_image(path) for path in dict.fromkeys(section.hilbert[:1] + section.hilbert[-1:])],
    }


def _image(source: Chart | Figure | Path | bytes) -> str:
    match source:
        case Chart():
            png = png_of(paint(source))
        case Figure():
            png = to_png(source)
        case _:
            png = source.read_bytes() if isinstance(source, Path) else source
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _layout_grid(found: GridFindings) -> dict[str, Any]:
    maps, velocity = _image(grid_figures.maps(found)), _image(grid_figures.velocity(found))
    return {"found": found, "story": grid_story(found), "maps": maps, "velocity": velocity}


def _grid(run: Run) -> dict[str, Any]:
    unit = run.plan.info.unit
    return {
        "figure": _image(overview_figures.grid_globals(run)),
        "medians": [
            (
                column.title,
                float(np.ma.filled(_median(run.windows.overall[column.key]), np.nan)),
                column.unit_for(unit),
            )
            for column in run.plan.slow.overall
        ],
    }


def _correlations(channels: Sequence[Findings]) -> dict[str, Any] | None:
    """Return the median over channels of Pearson's r between features, in each channel's working windows."""
    columns = list(channels[0].run.features)
    matrices = [
        feature_correlations({c.key: found.run.features[c][found.working, found.channel] for c in columns})
        for found in channels
    ]
    matrix = np.ma.filled(_median(np.array(matrices)), np.nan)
    return None if np.isnan(matrix).all() else {"columns": columns, "matrix": matrix.tolist()}


def _median(values: np.ndarray) -> Any:
    return np.ma.median(np.ma.masked_invalid(values), axis=0)

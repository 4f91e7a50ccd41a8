"""Everything that is found in one recording, before any of it is written or drawn."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, nan
from pathlib import Path
from typing import Any

import numpy as np

from emg_stream.clinic.task_events import TaskSummary, task_summaries
from emg_stream.formats import read_recording
from emg_stream.model.catalog import PERCENT_MVC
from emg_stream.model.errors import InputError
from emg_stream.model.profile import Profile, load_profile
from emg_stream.model.recording import Recording, Signal
from emg_stream.model.results import MARKER, WARNING, Event
from emg_stream.model.settings import Settings
from emg_stream.report.findings.basis import Basis, choose_basis
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.choices import Choices
from emg_stream.report.findings.collect import Run, collect, part
from emg_stream.report.findings.grid import GridFindings, by_muscle, grid_findings
from emg_stream.report.findings.pairs import pair_rows, places_of
from emg_stream.report.findings.repetitions import detect
from emg_stream.report.findings.signals import cropped, hollow, take_signals
from emg_stream.report.findings.stretches import measure, segment_row, segments_between
from emg_stream.report.findings.windows import Progress

Row = dict[str, Any]


@dataclass(frozen=True)
class Examination:
    """The findings of one recording. It has a run for each sample rate, the largest group first."""

    title: str
    source: str | None
    """The file's full path, or None for samples that came from memory."""
    choices: Choices
    basis: Basis
    runs: Sequence[Run]
    channels: Sequence[Findings]
    """The muscles. A grid with a layout is one of them, and its electrodes are not."""
    summary: Sequence[Row]
    """The row of each of `channels`. What is not known is None."""
    segments: Sequence[Row]
    pairs: Sequence[Row]
    tasks: Sequence[TaskSummary]
    warnings: Sequence[str]
    grids: Sequence[GridFindings] = ()
    electrode_summary: Sequence[Row] = ()
    """The row of each of `electrodes`."""

    @property
    def electrodes(self) -> list[Findings]:
        return [each for grid in self.grids for each in grid.electrodes]


def examine_file(path: Path, settings: Settings, choices: Choices, progress: Progress) -> Examination:
    def read() -> Recording:
        return read_recording(
            path,
            channels=settings.channels,
            rate_hz=settings.rate,
            unit=settings.unit,
            progress=part(progress, 0, 4),
        )

    found = examine(read, settings, choices, lambda share: progress(0.25 + 0.75 * share))
    return replace(found, source=os.path.realpath(path))


def examine(
    read: Callable[[], Recording], settings: Settings, choices: Choices, progress: Progress
) -> Examination:
    """Examine the recording that `read` returns. Its samples are overwritten, so nobody may keep them."""
    recording, samples = hollow(read())
    signals = take_signals(recording, samples, settings.names)
    names = [name for signal in signals for name in signal.info.channels]
    for pair in choices.pairs if settings.analysis(recording.settings).layout is None else ():
        places_of(pair, names)
    basis = choose_basis(recording, settings, choices)
    warnings = list(recording.warnings)
    runs = _runs(recording, signals, settings, choices, basis, progress, warnings)
    channels, grids = _muscles(runs[0], choices)
    channels += [found for run in runs[1:] for found in _channels(run, choices)]
    warnings += _doubts(channels, choices)
    begin_s, end_s = runs[0].begin_s, max(run.end_s for run in runs)
    segments = segments_between([*recording.events, *_added(choices)], begin_s, end_s)
    names = [found.name for found in channels]
    pairs = [[channels[place] for place in places_of(pair, names)] for pair in choices.pairs]
    tasks = task_summaries(recording.events)
    return Examination(
        recording.path.name.encode(errors="replace").decode(),
        None,
        choices,
        basis,
        runs,
        channels,
        [_summary_row(found, basis, grids[n].row if grids[n:] else {}) for n, found in enumerate(channels)],
        [segment_row(found, segment) for found in channels for segment in segments],
        [row for first, second in pairs for row in pair_rows(first, second, segments)],
        [each for each in tasks if each.end >= begin_s and each.start <= (choices.end or inf)],
        list(dict.fromkeys(warnings)),
        grids,
        [
            _summary_row(found, basis, more)
            for grid in grids
            for found, more in zip(grid.electrodes, grid.electrode_rows(), strict=True)
        ],
    )


def _runs(
    recording: Recording,
    signals: list[Signal],
    settings: Settings,
    choices: Choices,
    basis: Basis,
    progress: Progress,
    warnings: list[str],
) -> list[Run]:
    analysis, shown = settings.analysis(recording.settings), basis.shown
    if shown is not None:
        shown = shown.of_channels(range(len(shown.channels)), signals[0].info.channels)
        shown = replace(shown, findings=(*shown.findings, *_added(choices)))
    profile = load_profile(settings.profile) if settings.profile else _stored_profile(recording, signals[0])
    runs, refusals = [], []
    for number, whole in enumerate(signals):
        try:
            signal, first = cropped(whole, choices.start, choices.end)
            begin_s, step = first / signal.info.rate_hz, part(progress, number, len(signals))
            events = [
                e for e in (*recording.events, *_added(choices)) if begin_s <= e.t <= (choices.end or inf)
            ]
            more: dict[str, Any] = {"begin_s": begin_s, "shown": shown, "in_place": True}
            runs.append(collect(signal, analysis, profile, events, choices.zero_phase, step, **more))
        except InputError as error:
            refusals.append(error)
            warnings.append(f"{', '.join(whole.info.channels)} could not be analysed. {error}")
            continue
        warnings += [event.message for event in runs[-1].windows.events if event.kind == WARNING]
        # A grid has a single rate, so only the first group of channels that is analysed counts as the grid.
        # The largest group comes first.
        analysis = analysis.changed(grid=False, layout=None, velocity_channels=())
    if not runs:
        raise refusals[0]
    return runs


def _added(choices: Choices) -> list[Event]:
    return [Event(t, MARKER, label) for t, label in choices.added_markers]


def _stored_profile(recording: Recording, signal: Signal) -> Profile | None:
    """Return the recording's own calibration, under the names that its channels have now."""
    if recording.profile is None:
        return None
    names = dict(zip(recording.signals()[0].info.channels, signal.info.channels, strict=True))
    content = recording.profile.model_dump()
    content["channels"] = [e | {"name": names[e["name"]]} for e in content["channels"] if e["name"] in names]
    content["uncalibrated"] = [names[name] for name in content.get("uncalibrated", ()) if name in names]
    return Profile.model_validate(content) if content["channels"] else None


def _muscles(run: Run, choices: Choices) -> tuple[list[Findings], list[GridFindings]]:
    """Return the run's muscles, of which its grids are the first, and what else is found on those."""
    channels = _channels(run, choices)
    if not run.plan.grids:
        return channels, []
    plan = replace(run.plan, mvc_rms=np.array([found.mvc_rms for found in channels]))
    muscles = _channels(by_muscle(replace(run, plan=plan)), choices)
    grids = [grid_findings(found, channels) for found in muscles[: len(run.plan.grids)]]
    return [each.muscle for each in grids] + muscles[len(grids) :], grids


def _channels(run: Run, choices: Choices) -> list[Findings]:
    """Return the run's channels. A maximum that the user gave replaces the calibration's, in all tables."""
    info = run.plan.info
    maxima = np.full(len(info.channels), nan) if run.plan.mvc_rms is None else run.plan.mvc_rms.copy()
    for channel, name in enumerate(info.channels):
        if given := choices.mvc.get(name):
            if given.trial and given.unit != info.unit:
                raise InputError(
                    f"The maximum of {name} is in {given.unit or 'an unknown unit'} and the signal in "
                    f"{info.unit or 'an unknown unit'}. Give the unit of both with --unit."
                )
            maxima[channel] = given.rms
    if choices.mvc:
        run.windows.values[PERCENT_MVC.key] = 100 * run.windows.values["rms"] / maxima
    rest = run.rows_between(*choices.rest) if choices.rest else None
    if rest is not None and rest.start == rest.stop:
        raise InputError(f"--rest lies outside the {run.begin_s:g} to {run.end_s:.1f} s that are analysed.")
    return [
        Findings(run, channel, detect(run, channel, choices), float(maximum), rest)
        for channel, maximum in enumerate(maxima)
    ]


def _doubts(channels: Sequence[Findings], choices: Choices) -> list[str]:
    names, end_s = [found.name for found in channels], max(found.run.end_s for found in channels)
    doubts = [
        f"{found.name}: found {found.detection.found} of the {choices.expected_reps} expected repetitions."
        for found in channels
        if found.detection.found < (choices.expected_reps or 0)
    ]
    doubts += [
        f"The signal lasts {found.run.duration_s:.2f} s, which is less than one window. It has amplitudes, "
        "onsets and perhaps a spectrum, but no trend and no verdict. If it should be longer, check --rate."
        for found in channels
        if not len(found.run.times)
    ]
    run = channels[0].run
    if run.shown is not None and not np.isnan(run.filtered.data[run.row_at(run.times[-1] + 5) :]).all():
        doubts.append(
            f"The recording has no live results after {run.times[-1]:.0f} s. --fresh analyses it all."
        )
    if choices.end is not None and choices.end > end_s + 1:
        doubts.append(f"The signal ends at {end_s:.1f} s, before --end.")
    if late := [t for t, _ in choices.added_markers if t >= end_s]:
        doubts.append(f"The analysis ends at {end_s:.1f} s, before the marker at {late[0]:g} s.")
    if choices.mvc and (lacking := [found.name for found in channels if not found.mvc_rms > 0]):
        doubts.append(f"There is no maximum for {', '.join(lacking)}, only for {', '.join(choices.mvc)}.")
    if unknown := [name for name, each in choices.mvc.items() if not each.trial and name not in names]:
        doubts.append(f"--mvc names {', '.join(unknown)}, but the channels are {', '.join(names)}.")
    return doubts


def _summary_row(found: Findings, basis: Basis, more: Row) -> Row:
    run = found.run
    row = found.row | measure(found, run.begin_s, run.end_s)
    row |= {"mvc_rms": found.mvc_rms, "start": run.begin_s, "end": run.end_s, "basis": basis.word} | more
    return {key: None if isinstance(v, float) and not isfinite(v) else v for key, v in row.items()}

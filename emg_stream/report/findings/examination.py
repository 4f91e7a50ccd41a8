"""Everything that is found in one recording, before any of it is written or drawn."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from emg_stream.clinic.task_events import TaskSummary, task_summaries
from emg_stream.formats import read_recording
from emg_stream.model.errors import InputError
from emg_stream.model.profile import load_profile
from emg_stream.model.recording import Recording, Signal
from emg_stream.model.results import WARNING
from emg_stream.model.settings import Settings
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.choices import Choices
from emg_stream.report.findings.collect import Progress, Run, collect, part
from emg_stream.report.findings.repetitions import detect
from emg_stream.sources.opening import renamed


@dataclass(frozen=True)
class Examination:
    """The findings of one recording. It has a run for each sample rate, the largest group first."""

    title: str
    source: str | None
    """The file's full path, or None for samples that came from memory."""
    choices: Choices
    runs: Sequence[Run]
    channels: Sequence[Findings]
    tasks: Sequence[TaskSummary]
    warnings: Sequence[str]


def examine_file(path: Path, settings: Settings, choices: Choices, progress: Progress) -> Examination:
    recording = read_recording(
        path,
        channels=settings.channels,
        rate_hz=settings.rate,
        unit=settings.unit,
        progress=part(progress, 0, 4),
    )
    found = examine(recording, settings, choices, lambda share: progress(0.25 + 0.75 * share))
    return replace(found, source=os.path.realpath(path))


def examine(recording: Recording, settings: Settings, choices: Choices, progress: Progress) -> Examination:
    runs, warnings = _runs(recording, settings, choices, progress)
    channels = [
        Findings(run, channel, detect(run, channel, choices))
        for run in runs
        for channel in range(len(run.plan.info.channels))
    ]
    warnings += [
        f"{found.name}: found {found.detection.found} of the {choices.expected_reps} expected repetitions."
        for found in channels
        if found.detection.found < (choices.expected_reps or 0)
    ]
    return Examination(
        recording.path.name.encode(errors="replace").decode(),
        None,
        choices,
        runs,
        channels,
        task_summaries(recording.events),
        list(dict.fromkeys(warnings)),
    )


def _runs(
    recording: Recording, settings: Settings, choices: Choices, progress: Progress
) -> tuple[list[Run], list[str]]:
    signals = _named_signals(recording, settings.names)
    analysis = settings.analysis(recording.settings)
    stored = None if settings.names else recording.profile
    profile = load_profile(settings.profile) if settings.profile else stored
    runs, warnings, refusals = [], list(recording.warnings), []
    for number, signal in enumerate(signals):
        step = part(progress, number, len(signals))
        try:
            runs.append(collect(signal, analysis, profile, recording.events, choices.zero_phase, step))
        except InputError as error:
            refusals.append(error)
            warnings.append(f"{', '.join(signal.info.channels)} could not be analysed. {error}")
            continue
        warnings += [event.message for event in runs[-1].windows.events if event.kind == WARNING]
        # A grid has a single rate, so only the first group of channels that is analysed counts as the grid.
        # The largest group comes first.
        analysis = analysis.changed(grid=False, layout=None)
    if not runs:
        raise refusals[0]
    return runs, warnings


def _named_signals(recording: Recording, names: tuple[str, ...]) -> list[Signal]:
    """Return the signals with the user's names, which are made unique across rates too."""
    signals = recording.signals()
    together = replace(
        signals[0].info, channels=tuple(name for each in signals for name in each.info.channels)
    )
    final = iter(renamed(together, names).channels)
    return [
        replace(each, info=replace(each.info, channels=tuple(next(final) for _ in each.info.channels)))
        for each in signals
    ]

"""Analyses one file, and writes everything that belongs in its result folder."""

import json
from dataclasses import asdict, replace
from datetime import datetime
from math import isfinite
from pathlib import Path
from typing import Any

from emg_stream.analysis.offline.mad_detector import normalised_envelope
from emg_stream.formats import read_recording
from emg_stream.model.errors import InputError
from emg_stream.model.profile import load_profile
from emg_stream.model.recording import Recording, Signal
from emg_stream.model.results import WARNING
from emg_stream.model.settings import Settings
from emg_stream.model.text import counted
from emg_stream.model.version import __version__
from emg_stream.report.figures import channel as channel_figures
from emg_stream.report.figures.drawing import styled, to_png
from emg_stream.report.figures.hilbert import write_hilbert
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.choices import Choices
from emg_stream.report.findings.collect import Progress, Run, collect, part
from emg_stream.report.findings.repetitions import detect
from emg_stream.report.folders import FORMAT, MANIFEST, REPORT, VERSION, safe_name, source_of
from emg_stream.report.pages.detail import Section, write_report
from emg_stream.report.tables import csv_files as tables
from emg_stream.sources.opening import renamed

_REPETITION_KEYS = ("channel", "number", "set", "start", "end", "duration", "rms", "rms_normalised", "mnf")
_HHT_KEYS = ("hht_energy_error", "hht_energy_check")


def write_results(
    path: Path, folder: Path, settings: Settings, choices: Choices, progress: Progress
) -> list[str]:
    """Fill the new `folder` with the results of the file at `path`, and return the warnings."""
    runs, warnings = _analyse(path, settings, choices, part(progress, 0, 2))
    (folder / "channels").mkdir(parents=True)
    channels = [(run, channel) for run in runs for channel in range(len(run.plan.info.channels))]
    sections, repetitions, title = [], [], path.name.encode(errors="replace").decode()
    with styled():
        for position, (run, channel) in enumerate(channels):
            step = part(part(progress, 1, 2), position, len(channels) + 1)
            section, rows = _write_channel(folder, position + 1, run, channel, choices, step)
            sections.append(section)
            repetitions += rows
            warnings += _count_warning(section.found, choices)
        write_report(folder / REPORT, title, runs, sections, choices, warnings)
    tables.write_features(folder / "features.csv", runs)
    tables.write_rows(folder / "repetitions.csv", _REPETITION_KEYS + _HHT_KEYS * choices.hht, repetitions)
    if runs[0].plan.settings.grid:
        tables.write_grid(folder / "grid.csv", runs[0])
        tables.write_grid_envelopes(folder / "grid_envelopes.csv", runs[0])
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "program_version": __version__,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "file": title,
        "source": source_of(path),
        "settings": runs[0].plan.settings.model_dump() | asdict(choices),
        "warnings": warnings,
        "signals": [_describe_run(run) for run in runs],
        "channels": [_describe_channel(section.found) for section in sections],
    }
    (folder / MANIFEST).write_text(json.dumps(_plain(manifest), indent=1, allow_nan=False), encoding="utf-8")
    progress(1.0)
    return warnings


def _analyse(
    path: Path, settings: Settings, choices: Choices, progress: Progress
) -> tuple[list[Run], list[str]]:
    recording = read_recording(
        path,
        channels=settings.channels,
        rate_hz=settings.rate,
        unit=settings.unit,
        progress=part(progress, 0, 4),
    )
    signals = _named_signals(recording, settings.names)
    # The signals are copies, and a long recording should not be in memory twice.
    recording = replace(recording, channels=())
    analysis = settings.analysis(recording.settings)
    stored = None if settings.names else recording.profile
    profile = load_profile(settings.profile) if settings.profile else stored
    runs, warnings, refusals = [], list(recording.warnings), []
    for number, signal in enumerate(signals):
        step = part(lambda share: progress(0.25 + 0.75 * share), number, len(signals))
        try:
            runs.append(collect(signal, analysis, profile, recording.events, choices.zero_phase, step))
        except InputError as error:
            refusals.append(error)
            warnings.append(f"{', '.join(signal.info.channels)} could not be analysed. {error}")
            continue
        warnings += [event.message for event in runs[-1].windows.events if event.kind == WARNING]
        # A grid has a single rate, so only the first group of channels that is analysed counts as the grid.
        # The largest group comes first.
        analysis = analysis.changed(grid=False)
    if not runs:
        raise refusals[0]
    return runs, list(dict.fromkeys(warnings))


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


def _write_channel(
    folder: Path, number: int, run: Run, channel: int, choices: Choices, progress: Progress
) -> tuple[Section, list[dict[str, Any]]]:
    """Write a channel's pictures, and return its part of the report and its rows of repetitions.csv."""
    envelope = normalised_envelope(run.filtered.data[:, channel], run.plan.info.rate_hz)
    found = Findings(run, channel, detect(run, channel, envelope, choices))
    stem, repetitions = f"{number:02}_{safe_name(found.name)}", found.detection.repetitions
    section = Section(found)
    title = f"{found.name}: {counted(len(repetitions), 'repetition')}"
    picture = to_png(channel_figures.repetitions(found, envelope, title))
    (folder / "channels" / f"{stem}.png").write_bytes(picture)
    rows = []
    for each in repetitions:
        row = asdict(each) | {"duration": each.duration, "rms_normalised": each.rms / envelope.peak}
        target = folder / "hht" / f"{stem}_{each.number:03}"
        if choices.hht and (check := write_hilbert(target, found, each)):
            row |= dict(zip(_HHT_KEYS, check, strict=True))
            section.hilbert.append(Path(f"{target}.png"))
        rows.append(row)
        progress(each.number / len(repetitions))
    return section, rows


def _count_warning(found: Findings, choices: Choices) -> list[str]:
    if choices.expected_reps is None or found.detection.found >= choices.expected_reps:
        return []
    return [
        f"{found.name}: found {found.detection.found} of the {choices.expected_reps} expected repetitions."
    ]


def _describe_run(run: Run) -> dict[str, Any]:
    plan = run.plan
    columns = (*plan.fast.columns, *plan.fast.overall, *plan.slow.columns, *plan.slow.overall)
    return {
        "rate_hz": plan.info.rate_hz,
        "unit": plan.info.unit,
        "channels": plan.info.channels,
        "samples": len(run.filtered.data),
        "band_hz": plan.band,
        "segment_samples": plan.segment,
        "fast_window_samples": plan.fast.window,
        "fast_hop_samples": plan.fast.hop,
        "slow_window_samples": plan.slow.window,
        "slow_hop_samples": plan.slow.hop,
        "units": {column.key: column.unit_for(plan.info.unit) for column in columns},
        "events": [{"t": e.t, "kind": e.kind, "message": e.message, **e.details} for e in run.windows.events],
    }


def _describe_channel(found: Findings) -> dict[str, Any]:
    plan, channel = found.run.plan, found.channel
    return {
        "name": found.name,
        "summary": found.row,
        "thresholds": {
            "zc_ssc": plan.thresholds[channel],
            "wamp": plan.settings.wamp_threshold,
            "mad_envelope": found.detection.threshold,
        },
        "normalisation": {
            "peak": found.detection.peak,
            "mvc_rms": None if plan.mvc_rms is None else plan.mvc_rms[channel],
            "noise_rms": None if plan.noise_rms is None else plan.noise_rms[channel],
        },
        "notches_hz": found.run.filtered.notches_hz[channel],
        "repetitions_found": found.detection.found,
        "window_statistics": found.window_statistics(),
    }


def _plain(value: Any) -> Any:
    """Return `value` with NaN and infinity replaced by None, because strict JSON cannot hold them."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not isfinite(value) else value

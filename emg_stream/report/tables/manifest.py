"""analysis.json: the settings, thresholds and statistics of one result folder."""

import json
from dataclasses import asdict
from datetime import datetime
from math import isfinite
from pathlib import Path
from typing import Any

from emg_stream.model.version import __version__
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.collect import Run
from emg_stream.report.findings.examination import Examination
from emg_stream.report.folders import FORMAT, MANIFEST, VERSION


def write_manifest(folder: Path, found: Examination) -> None:
    """Write the manifest. It lists what `folder` holds, so it comes last."""
    described = zip(
        [*found.channels, *found.electrodes], [*found.summary, *found.electrode_summary], strict=True
    )
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "program_version": __version__,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "file": found.title,
        "source": found.source,
        "contents": sorted(entry.name for entry in folder.iterdir()),
        "settings": found.runs[0].plan.settings.model_dump() | asdict(found.choices),
        "basis": found.basis.word,
        "warnings": found.warnings,
        "signals": [_describe_run(run) for run in found.runs],
        "channels": [_describe_channel(*each) for each in described],
    }
    (folder / MANIFEST).write_text(json.dumps(_plain(manifest), indent=1, allow_nan=False), encoding="utf-8")


def _describe_run(run: Run) -> dict[str, Any]:
    plan = run.plan
    columns = (*plan.fast.columns, *plan.fast.overall, *plan.slow.columns, *plan.slow.overall)
    return {
        "rate_hz": plan.info.rate_hz,
        "unit": plan.info.unit,
        "channels": plan.info.channels,
        "samples": run.axis.sample_of(len(run.filtered.data)),
        "band_hz": plan.band,
        "segment_samples": plan.segment,
        "fast_window_samples": plan.fast.window,
        "fast_hop_samples": plan.fast.hop,
        "slow_window_samples": plan.slow.window,
        "slow_hop_samples": plan.slow.hop,
        "units": {column.key: column.unit_for(plan.info.unit) for column in columns},
        "events": [{"t": e.t, "kind": e.kind, "message": e.message, **e.details} for e in run.windows.events],
    }


def _describe_channel(found: Findings, summary: dict[str, Any]) -> dict[str, Any]:
    plan, channel = found.run.plan, found.channel
    return {
        "name": found.name,
        "summary": summary,
        "thresholds": {
            "zc_ssc": plan.thresholds[channel],
            "wamp": plan.settings.wamp_threshold,
            "mad_envelope": found.detection.threshold,
            "onset": found.bursts.threshold,
        },
        "normalisation": {
            "peak": found.detection.peak,
            "mvc_rms": found.mvc_rms,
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

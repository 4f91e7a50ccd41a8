"""The Hilbert-Huang spectrum of each repetition, as arrays and a picture."""

from pathlib import Path

import numpy as np

from emg_stream.dsp.hht import hilbert_huang
from emg_stream.model.errors import InputError
from emg_stream.model.results import Repetition
from emg_stream.report.figures.drawing import to_png
from emg_stream.report.figures.fonts import caption
from emg_stream.report.figures.spectra import hilbert_figure
from emg_stream.report.findings.channel import Findings

FORMAT_VERSION = 1


def write_hilbert(
    stem: Path, found: Findings, number: int, repetition: Repetition
) -> tuple[float, str] | None:
    """Write `stem`.npz and .png, and return the energy error and its grade. None if there is a gap."""
    plan = found.run.plan
    rows = found.run.rows_between(repetition.start, repetition.end)
    try:
        result = hilbert_huang(found.samples[rows], plan.info.rate_hz)
    except InputError:
        return None
    stem.parent.mkdir(exist_ok=True)
    np.savez_compressed(
        f"{stem}.npz",
        version=FORMAT_VERSION,
        spectrum=result.spectrum.astype(np.float32),
        times=repetition.start + result.times * repetition.duration,
        frequencies=result.frequencies,
        marginal=result.marginal,
        instantaneous_energy=result.instantaneous_energy,
        modes=result.modes.astype(np.float32),
        residue=result.residue.astype(np.float32),
        energy_error=result.energy_error,
    )
    which = f", repetition {repetition.number}, {repetition.start:.1f} to {repetition.end:.1f} s"
    title, fonts = caption(found.name, number, which)
    Path(f"{stem}.png").write_bytes(to_png(hilbert_figure(result, title, plan.band[1], fonts)))
    return result.energy_error, result.energy_check

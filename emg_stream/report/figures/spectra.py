"""Pictures of spectra, for Python users and for `analyze --hht`."""

from os import PathLike

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from emg_stream.dsp.hht import HilbertHuang
from emg_stream.dsp.spectra import Spectrogram, Spectrum
from emg_stream.model.errors import InputError
from emg_stream.report.figures.chart import BLUE, DPI, WIDTH_IN
from emg_stream.report.figures.drawing import heat_map, save, stacked, styled
from emg_stream.report.figures.fonts import BASE_FONT
from emg_stream.report.figures.timeline import thinned

_MOST_PANELS = 16


def plot_spectrum(
    result: Spectrum | Spectrogram | HilbertHuang,
    path: str | PathLike[str] | None = None,
    *,
    unit: str = "mV",
) -> Figure:
    """Draw any of the spectra as a matplotlib figure, and save it if given a `path` (.png, .svg or .pdf)."""
    with styled():
        match result:
            case Spectrum():
                figure = _lines(result, unit)
            case Spectrogram():
                figure = _spectrograms(result, unit)
            case HilbertHuang():
                figure = hilbert_figure(result)
            case _:
                raise InputError("Give the result of a spectrum function, such as welch(x, rate_hz).")
        if path is not None:
            save(figure, path)
    return figure


def _lines(spectrum: Spectrum, unit: str) -> Figure:
    figure, (axes,) = stacked((2.4,))
    axes.plot(spectrum.frequencies, spectrum.values, linewidth=0.9)
    label = f"Amplitude ({unit})" if spectrum.kind == "amplitude" else f"Power density ({unit}²/Hz)"
    axes.set(xlabel="Frequency (Hz)", ylabel=label, xlim=(0, spectrum.frequencies[-1]), ylim=(0, None))
    axes.ticklabel_format(axis="y", scilimits=(-2, 4))
    return figure


def _spectrograms(result: Spectrogram, unit: str) -> Figure:
    values = np.atleast_3d(result.values)
    if values.shape[2] > _MOST_PANELS:
        raise InputError(f"One figure holds {_MOST_PANELS} spectrograms. Give fewer channels at a time.")
    decibels = 10 * np.log10(np.maximum(thinned(values), 1e-300))
    top = np.fmax.reduce(decibels, axis=None, initial=-300)
    figure, axes = stacked((1.8,) * values.shape[2])
    margin, half_bin = result.times[0] / 2, result.frequencies[1] / 2
    extent = result.times[0] - margin, result.times[-1] + margin, -half_bin, result.frequencies[-1] + half_bin
    for channel, each in enumerate(axes):
        heat_map(each, decibels[..., channel], extent, f"dB re 1 {unit}²/Hz", vmin=top - 60, vmax=top)
        each.set(ylabel="Frequency (Hz)")
    axes[-1].set(xlabel="Time (s)")
    return figure


def hilbert_figure(
    result: HilbertHuang, title: str = "", top_hz: float = np.inf, fonts: list[str] | None = None
) -> Figure:
    """Draw the spectrum with the instantaneous energy above it and the marginal spectrum beside it."""
    figure = Figure((WIDTH_IN, 3.1), DPI)
    main = figure.add_axes((0.092, 0.14, 0.66, 0.56))
    above = figure.add_axes((0.092, 0.73, 0.66, 0.16), sharex=main)
    beside = figure.add_axes((0.85, 0.14, 0.13, 0.56), sharey=main)
    nyquist = result.frequencies[-1] + result.frequencies[0]
    heat_map(
        main, result.spectrum, (0, 1, 0, nyquist), "Amplitude (of the maximum)", norm=PowerNorm(0.6, 0, 1)
    )
    main.set(xlabel="Time (share of the stretch)", ylabel="Frequency (Hz)", ylim=(0, min(top_hz, nyquist)))
    above.fill_between(result.times, result.instantaneous_energy, color=BLUE, linewidth=0)
    above.set(ylabel="Energy", ylim=(0, None), yticks=[])
    above.tick_params(labelbottom=False)
    beside.fill_betweenx(result.frequencies, result.marginal, color=BLUE, linewidth=0)
    beside.set(xlabel="Marginal", xlim=(0, None), xticks=[])
    beside.tick_params(labelleft=False)
    check = f"Energy error {result.energy_error:.1%}, {result.energy_check}"
    above.set_title(f"{title}. {check}" if title else check, fontfamily=fonts or BASE_FONT)
    return figure

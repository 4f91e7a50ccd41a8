"""The methods paragraph, from what was really done."""

from emg_stream.analysis.lanes.envelopes import ENVELOPE_CUTOFF_HZ
from emg_stream.analysis.offline import mad_detector
from emg_stream.model.text import counted
from emg_stream.model.version import __version__
from emg_stream.report.findings.channel import EDGE_SHARE, WORKING_PERCENTILE, WORKING_SHARE
from emg_stream.report.findings.choices import Choices
from emg_stream.report.findings.collect import Run
from emg_stream.report.pages.wording import listed

_HILBERT = (
    "Each repetition was z-scored and decomposed into 8 modes by CEEMDAN (Torres et al. 2011; 30 trials, "
    "noise of 0.05 standard deviations), from which its Hilbert spectrum was taken."
)
_GRID = (
    "Global envelopes are the mean absolute value, the root mean square and the median absolute value across "
    f"channels, low-pass filtered forward and backward at {ENVELOPE_CUTOFF_HZ:g} Hz (2nd-order Butterworth). "
    "Global parameters are means over the channels without a fault."
)


def methods_paragraph(run: Run, choices: Choices) -> str:
    parts = [_conditioning(run, choices), _measures(run), _verdict(), _repetitions(choices)]
    return " ".join(parts + [_GRID] * run.plan.settings.grid + [_HILBERT] * choices.hht)


def _conditioning(run: Run, choices: Choices) -> str:
    plan, notches = run.plan, run.filtered.notches_hz
    phase = "forward and backward; the fatigue level used the causal pass" if choices.zero_phase else "causal"
    text = (
        f"Surface EMG ({counted(len(plan.info.channels), 'channel')}, sampled at {plan.info.rate_hz:.7g} Hz) "
        f"was analysed with emg-stream {__version__}. It was band-pass filtered at "
        f"{plan.band[0]:g}–{plan.band[1]:.4g} Hz (4th-order Butterworth, {phase})."
    )
    if not any(notches):
        return f"{text} No mains notch was applied."
    lines = listed([str(line) for line in sorted({line for each in notches for line in each})])
    return (
        f"{text} Mains hum was removed from {counted(sum(map(bool, notches)), 'channel')} by narrow causal "
        f"notches at {lines} Hz, and the spectrum was corrected for the power that they take."
    )


def _measures(run: Run) -> str:
    plan = run.plan
    rule = (
        "interpolated within the bin"
        if plan.settings.mdf_rule == "interpolated"
        else "first bin to reach half"
    )
    text = (
        f"Power spectra were estimated by Welch’s method ({plan.segment}-sample Hann segments, 50% overlap) "
        f"in windows of {plan.slow.window / plan.info.rate_hz:.2f} s, every {run.hop_s:.2f} s. The median "
        f"frequency (MDF; {rule}), the mean frequency (MNF) and the Dimitrov index (FInsm5; Dimitrov et al. "
        "2006) were taken over the pass band. The root mean square (RMS) and the wavelet index WIRE51 "
        "(sym5, on the signal at 1000 Hz; González-Izal et al. 2010) were taken over the same windows."
    )
    if plan.mvc_rms is not None:
        text += " RMS was also expressed as a percentage of a maximal voluntary contraction."
    if "imnf" in run.windows.values:
        text += (
            " The instantaneous mean frequency came from a smoothed STFT, which approximates Choi-Williams."
        )
    return text


def _verdict() -> str:
    return (
        "The fatigue level (0–3) followed from the slowing, the fall of the spectrum during work of one "
        "kind, and its 95% interval. Start and end values are medians over the first and "
        f"last {EDGE_SHARE:.0%} of the windows in which the muscle was active, RMS exceeded "
        f"{WORKING_SHARE:.0%} of its {WORKING_PERCENTILE}th percentile, and there was no dropout or spike."
    )


def _repetitions(choices: Choices) -> str:
    text = "Repetitions were detected causally from the rise and fall of the amplitude envelope."
    if choices.detector == "mad":
        text = (
            f"Repetitions were runs of at least {mad_detector.SHORTEST_S:g} s in which the "
            f"{1000 * mad_detector.ENVELOPE_S:.0f} ms moving mean of the rectified, peak-normalised signal "
            f"exceeded its median plus {mad_detector.DEVIATIONS} median absolute deviations."
        )
    if choices.expected_reps is not None:
        text += f" At most {choices.expected_reps} were kept, those with the highest envelope."
    return text

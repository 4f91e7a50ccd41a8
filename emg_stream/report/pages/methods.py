"""The methods paragraph, from what was really done. Square brackets hold what only the user knows."""

from emg_stream.analysis import constants
from emg_stream.analysis.lanes.envelopes import ENVELOPE_CUTOFF_HZ
from emg_stream.analysis.offline import amplitude, mad_detector, onsets
from emg_stream.model.text import counted
from emg_stream.model.version import __version__
from emg_stream.report.findings.channel import EDGE_SHARE, WORKING_PERCENTILE, WORKING_SHARE
from emg_stream.report.findings.choices import Choices
from emg_stream.report.findings.collect import Run
from emg_stream.report.findings.examination import Examination
from emg_stream.report.findings.pairs import ENVELOPE_BLOCKS
from emg_stream.report.findings.stretches import SHORT_WINDOWS
from emg_stream.report.pages.grid_words import grid_methods
from emg_stream.report.pages.wording import MOST_DETAILED, listed

_EQUIPMENT = (
    "After [skin preparation], [electrode material, shape and size] electrodes were placed [spacing] mm "
    "apart at [position, and direction to the fibres], with the reference at [site]. The amplifier was "
    "[make and model; montage, gain, input impedance, common-mode rejection, built-in filters, converter "
    "bits and range]."
)
_HILBERT = (
    "Each repetition was z-scored and decomposed into 8 modes by CEEMDAN (Torres et al. 2011; 30 trials, "
    "noise of 0.05 standard deviations), from which its Hilbert spectrum was taken."
)
_GRID = (
    "Global envelopes are the mean absolute value, the root mean square and the median absolute value across "
    f"channels, low-pass filtered forward and backward at {ENVELOPE_CUTOFF_HZ:g} Hz (2nd-order Butterworth). "
    "Global parameters are means over the channels without a fault."
)


def methods_paragraph(found: Examination, run: Run) -> str:
    choices = found.choices
    parts = [_EQUIPMENT, _conditioning(run, choices), _extent(run)]
    if len(run.times):
        parts += [_measures(run), _heartbeat(run), _verdict(run), _start_and_end(), _repetitions(choices)]
    parts += [grid_methods(each) for each in found.grids if each.run is run]
    parts += [_stretches(found, run), _maximum(found, run), _onsets(choices), _pairs(found)]
    return " ".join(filter(None, parts + [_GRID] * run.plan.settings.grid + [_HILBERT] * choices.hht))


def _extent(run: Run) -> str:
    part = f"The {run.duration_s:.4g} s from {run.begin_s:.6g} to {run.end_s:.6g} s were analysed."
    if run.missing_s:
        part += f" Samples were missing for {run.missing_s:.4g} s, and were not filled in."
    if run.shown is not None:
        return f"{part} Levels, repetitions and sets are those computed during the recording."
    return part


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
        f"Power spectra were estimated by Welch’s method ({plan.segment}-sample Hann segments, 50% overlap, "
        f"no zero padding, bins of {plan.info.rate_hz / plan.segment:.2f} Hz) in windows of "
        f"{plan.slow.window / plan.info.rate_hz:.2f} s, every {run.hop_s:.2f} s. The median frequency (MDF; "
        f"{rule}), the mean frequency (MNF) and the Dimitrov index (FInsm5; Dimitrov et al. 2006) were taken "
        "over the pass band. The root mean square (RMS) and the wavelet index WIRE51 (sym5, on the signal "
        "at 1000 Hz; González-Izal et al. 2010) were taken over the same windows. The time-domain features "
        f"of features.csv used {1000 * plan.fast.window / plan.info.rate_hz:.0f} ms windows."
    )
    if "imnf" in run.windows.values:
        text += (
            " The instantaneous mean frequency came from a smoothed STFT, which approximates Choi-Williams."
        )
    return text


def _verdict(run: Run) -> str:
    if run.shown is not None and "slowing_pct" not in run.shown.stored:
        return (
            "The fatigue level (0–3) came from [the earlier version of emg-stream that made the recording]."
        )
    rule, (shortest, longest), (first, latest) = constants.Rule(), constants.BLOCK_S, constants.FIT_S
    return (
        f"Spectra of clean contraction were pooled into blocks of {shortest:g} to {longest:g} s that end "
        "with a repetition. A block’s frequency was the geometric mean of its MNF, its geometric mean "
        "frequency and the inverse sixth root of its Dimitrov index. The slowing was the fall of that "
        f"frequency between two locally weighted lines, at the start of the work ({first:g} s) and at its "
        f"end ({latest:g} s); its 95% interval allowed for scatter, early drift and change of amplitude. "
        f"Fatigue (level 2) was a slowing of at least {rule.least_pct:g}% and over {rule.intervals:g} times "
        f"the interval’s half-width, and level 3 also reached {constants.GREAT_PCT:g}%. A lasting step in "
        f"amplitude by a factor of {rule.step:g} began a new comparison."
    )


def _heartbeat(run: Run) -> str:
    names = [str(event.details.get("channel")) for event in run.windows.events if event.kind == "heartbeat"]
    if not (names := list(dict.fromkeys(names))):
        return ""
    which = listed(names) if len(names) <= MOST_DETAILED else counted(len(names), "channel")
    return (
        f"A heartbeat was removed by template subtraction from the spectra of {which}, once "
        f"{constants.BEATS_TO_LEARN} like beats were found; it remains in amplitudes and onsets."
    )


def _start_and_end() -> str:
    return (
        f"Windows counted as work if the muscle was active, RMS exceeded {WORKING_SHARE:.0%} of its "
        f"{WORKING_PERCENTILE}th percentile, and there was no dropout or spike. Start and end values are "
        f"medians over the first and last {EDGE_SHARE:.0%} of them."
    )


def _stretches(found: Examination, run: Run) -> str:
    what = "the whole signal and of each segment between markers" if found.segments else "the whole signal"
    direct = f"from one Welch spectrum ({run.plan.segment}-sample Hann segments, 50% overlap)"
    frequencies = (
        f"medians over the windows of work, or under {SHORT_WINDOWS * run.window_s:.1f} s {direct}"
        if len(run.times)
        else direct
    )
    return (
        f"The RMS of {what} was taken over all its samples, and the peak RMS over "
        f"{amplitude.PEAK_WINDOW_S:g} s; median and mean frequency were {frequencies}."
    )


def _maximum(found: Examination, run: Run) -> str:
    channels = [
        each
        for each in found.channels
        if each.run.plan.info.rate_hz == run.plan.info.rate_hz and each.mvc_rms > 0
    ]
    if not channels:
        return ""
    values = [f"{each.name} {each.mvc_rms:.3g} {each.unit}" for each in channels]
    given = any(
        each.name in found.choices.mvc and not found.choices.mvc[each.name].trial for each in channels
    )
    how = "[how it was measured]" if given else f"the highest RMS over {amplitude.PEAK_WINDOW_S:g} s"
    each_one = f" ({listed(values)})" if len(values) <= MOST_DETAILED else ""
    return (
        "RMS was also expressed as a percentage of a maximal voluntary contraction in [posture, resistance, "
        f"duration and number of trials], taken as {how}{each_one}."
    )


def _onsets(choices: Choices) -> str:
    rest = (
        f"{choices.rest[0]:g} to {choices.rest[1]:g} s"
        if choices.rest
        else f"all stretches within {onsets.QUIET_RATIO:g} times the quietest {onsets.QUIETEST_S:g} s"
    )
    return (
        f"An onset was the first sample of {1000 * onsets.ON_S:g} ms in which the rectified signal, low-pass "
        f"filtered at {onsets.CUTOFF_HZ:g} Hz (2nd-order Butterworth, causal), stayed above its mean at rest "
        f"plus {onsets.DEVIATIONS} standard deviations (rest: {rest}). The offset was the end of the last "
        f"such run before {1000 * onsets.OFF_S:g} ms without one. Bursts that peaked under both "
        f"{onsets.STIRRING_SHARE:.0%} of the strongest and {onsets.STIRRING_RATIO:g} times the threshold "
        "were left out."
    )


def _pairs(found: Examination) -> str:
    if not found.pairs:
        return ""
    words = {"mvc": "the maximal contraction", "peak": "its own peak"}
    scales = " or else ".join(
        words[key] for key in words if any(p["normalised_to"] == key for p in found.pairs)
    )
    window_ms = 1000 * amplitude.PEAK_WINDOW_S * ENVELOPE_BLOCKS / amplitude.BLOCKS_PER_WINDOW
    return (
        "Pairs of muscles (A, B) were compared while either was active, by their moving RMS over "
        f"{window_ms:g} ms. With lo and hi the smaller and the larger of the two, each normalised to "
        f"{scales}, co-contraction was 100·2·Σlo/Σ(lo + hi) (Falconer and Winter) and the mean of "
        "(lo/hi)·(lo + hi) (Rudolph). Symmetry was 100·(B − A)/((A + B)/2) and 100·A/B of their RMS, "
        "without normalisation unless marked %MVC."
    )


def _repetitions(choices: Choices) -> str:
    text = (
        "Repetitions were detected causally from the rise and fall of the amplitude envelope, and a rest of "
        f"{constants.SET_GAP_S:g} s ended a set."
    )
    if choices.detector == "mad":
        text = (
            f"Repetitions were runs of at least {mad_detector.SHORTEST_S:g} s in which the "
            f"{1000 * mad_detector.ENVELOPE_S:.0f} ms moving mean of the rectified, peak-normalised signal "
            f"exceeded its median plus {mad_detector.DEVIATIONS} median absolute deviations."
        )
    if choices.expected_reps is not None:
        text += f" At most {choices.expected_reps} were kept, those with the highest envelope."
    return text

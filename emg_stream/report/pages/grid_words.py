"""What a report says about an electrode grid."""

from math import hypot, isfinite

from emg_stream.analysis.grid.gate import LEAST_CORRELATION, PLAUSIBLE_M_S
from emg_stream.analysis.grid.velocity import SURVEY_S
from emg_stream.report.findings.grid import GridFindings
from emg_stream.report.pages.templating import clock
from emg_stream.report.pages.wording import listed

_MOST_NAMED = 12


def grid_story(found: GridFindings) -> str:
    row, bad = found.row, [each.name for each, bad in zip(found.electrodes, found.bad, strict=True) if bad]
    sentences = [f"The verdict is pooled over {row['good_electrodes']} of {row['electrodes']} electrodes."]
    if 0 < len(bad) <= _MOST_NAMED:
        sentences.append(f"Left out: {listed(bad)}.")
    if isfinite(row["conduction_velocity"]):
        where = f" from {row['conduction_velocity_channels']}" if found.chosen else ""
        sentences.append(
            f"The median conduction velocity was {row['conduction_velocity']:.2f} m/s, measured{where} in "
            f"{row['conduction_velocity_measured_pct']:.0f}% of the work since the choice."
        )
    else:
        sentences.append(f"There is no conduction velocity. {row['conduction_velocity_reason']}.")
    if changes := [clock(event.t) for event in found.choices[1:]]:
        sentences.append(f"The electrodes changed at {listed(changes)}, which by itself moves the velocity.")
    if isfinite(row["innervation_zone"]):
        sentences.append(
            f"The innervation zone lay about {row['innervation_zone']:.0f} mm from the first row."
        )
    if isfinite(drift := hypot(row["centre_drift_along"], row["centre_drift_across"])):
        sentences.append(
            f"The centre of activity moved {drift:.1f} mm from the start of the work to its end."
        )
    return " ".join(sentences)


def grid_methods(found: GridFindings) -> str:
    grid = found.grid
    text = (
        f"The electrodes of {grid.name} formed a grid ({grid.summary}), with its columns along the fibres. "
        "It was judged as one muscle, pooled over the electrodes that had no fault and resembled their "
        "neighbours. Its amplitudes are medians over those electrodes; its repetitions’ picture and its "
        "onsets come from the one nearest to its middle."
    )
    if not isfinite(found.row["conduction_velocity"]):
        return text
    how = (
        "named by the user"
        if grid.velocity_channels
        else f"the best correlated run on one side of the innervation zone in {SURVEY_S:g} s of contraction"
    )
    which = found.row["conduction_velocity_channels"]
    return (
        f"{text} Conduction velocity was estimated in each window by multichannel maximum likelihood on the "
        f"double differentials of neighbouring electrodes ({f'{which}, ' if which else ''}{how}). "
        f"It was kept if the aligned signals correlated by at least {LEAST_CORRELATION:g} on average and it "
        f"lay within {PLAUSIBLE_M_S[0]:g}–{PLAUSIBLE_M_S[1]:g} m/s. Its initial value and slope are those "
        "of a least-squares line through each set."
    )

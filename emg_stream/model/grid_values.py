"""What the analysis reports about a grid as a whole, beside the pooled values that any muscle has."""

from dataclasses import dataclass

from emg_stream.model.catalog import Column
from emg_stream.model.stream import Floats

VELOCITY_REASONS = {
    "measured": "The potentials travel steadily along the chosen electrodes",
    "rest": "Waiting for a contraction",
    "choosing": "Choosing the electrodes",
    "no_run": "No column shows steadily travelling potentials. Check the grid's position",
    "missing": "Samples are missing",
    "bad_electrode": "One of the chosen electrodes is bad",
    "unlike": "The potentials differ too much from one electrode to the next",
    "standing": "The signal reaches all electrodes at once and does not travel",
    "implausible": "The estimate is outside 2 to 7 m/s",
    "too_few": "No column has enough good electrodes in a row",
    "not_together": "The channels are not sampled together",
}
"""Why there is a velocity, or none. Outputs carry a place in this table, and a sentence has no comma."""
VELOCITY_CODES = {key: float(code) for code, key in enumerate(VELOCITY_REASONS)}
_SENTENCES = tuple(VELOCITY_REASONS.values())

VELOCITY = Column("conduction_velocity", "m/s", "slow", "Conduction velocity")
VELOCITY_REASON = Column(
    "conduction_velocity_reason", "choice", "slow", "Why there is a velocity, or none", "choice", _SENTENCES
)
GRID_COLUMNS = (
    VELOCITY,
    VELOCITY_REASON,
    Column("conduction_velocity_correlation", "ratio", "slow", "Correlation of the aligned differentials"),
    Column("conduction_velocity_direction", "sign", "slow", "1 towards the last row, or -1", "count"),
    Column("conduction_velocity_initial", "m/s", "slow", "Velocity at the start of this set"),
    Column("conduction_velocity_slope", "m/s/min", "slow", "Velocity slope in this set"),
    Column("conduction_velocity_slope_ci", "m/s/min", "slow", "Half-width of that slope's 95% interval"),
    Column("conduction_velocity_change_pct", "%", "slow", "Change of velocity in this set"),
    Column("good_electrodes", "count", "slow", "Electrodes that are pooled", "count"),
    Column("centre_along", "mm", "slow", "Centre of activity, from the first row"),
    Column("centre_across", "mm", "slow", "Centre of activity, from the first column"),
    Column("centre_drift_along", "mm", "slow", "Drift of the centre towards the last row"),
    Column("centre_drift_across", "mm", "slow", "Drift of the centre towards the last column"),
    Column("innervation_zone", "mm", "slow", "Innervation zone, from the first row"),
)


def velocity_reason(code: float) -> str:
    """Return the sentence for a value of `VELOCITY_REASON`. Before the first window that value is NaN."""
    return _SENTENCES[int(code)] if code >= 0 else VELOCITY_REASONS["rest"]


@dataclass(frozen=True)
class GridState:
    """One grid at the end of a slow window."""

    values: dict[str, float]
    """The pooled value under each key of the slow lane's columns, and those of `GRID_COLUMNS`."""
    spectrum: Floats
    baseline_spectrum: Floats
    left_out: tuple[int, ...]
    """The channels of the bad electrodes."""
    chosen: tuple[int, ...]
    """The channels that give the velocity, in the order of the rows. Empty until they are chosen."""
    zone: tuple[float, ...]
    """For each column the row of the innervation zone, counted from 0, or NaN."""

"""A run with each grid as one muscle, and what is found on a grid beyond what any muscle has."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.offline.filtering import Filtered
from emg_stream.model.grid_values import GRID_COLUMNS, VELOCITY_CODES, velocity_reason
from emg_stream.model.grids import Grid
from emg_stream.model.muscles import Muscles
from emg_stream.model.results import Event, Start, WorkSet
from emg_stream.model.stream import Floats
from emg_stream.report.findings.channel import Findings
from emg_stream.report.findings.collect import Run
from emg_stream.report.findings.grid_windows import GridWindows

_BAD_SHARE = 0.5
"""An electrode counts as bad if it was left out for more than this share of the work."""
_FEWEST_S, _LEAST_SHARE = 2.0, 0.1
"""A recording has a velocity if this much of its work, and this share, gave one. Less could be chance."""
_LINE_KEYS = tuple(f"conduction_velocity_{key}" for key in ("initial", "final", "slope", "slope_ci"))


def left_out_shares(windows: GridWindows) -> Floats:
    """Return the share of the work, or else of the recording, for which each electrode was left out."""
    active = windows.values["active"] == 1
    rows = np.nan_to_num(windows.left_out[active] if active.any() else windows.left_out)
    return np.asarray(rows.sum(axis=0) / max(len(rows), 1), np.float64)


def by_muscle(run: Run) -> Run:
    """Return the run with a channel for each grid and each ordinary sensor."""
    plan, own = run.plan, run.windows
    if not plan.grids:
        return run
    muscles = Muscles(
        Start(plan.info, plan.settings, None, plan.fast, plan.slow, own.frequencies, grids=plan.grids)
    )
    muscles.leave_out([tuple(e.grid.channels[left_out_shares(e) > _BAD_SHARE].tolist()) for e in own.grids])
    windows, count, sensors = copy.copy(own), len(plan.grids), muscles.sensors
    windows.values = {key: muscles.pooled(values) for key, values in own.values.items()}
    windows.values |= {c.key: np.full((len(own.times), len(muscles.names)), nan) for c in GRID_COLUMNS}
    windows.spectra = own.spectra[:, [0] * count + sensors]
    for number, each in enumerate(own.grids if len(own.times) else ()):
        windows.spectra[:, number] = each.spectra
        for key, values in each.values.items():
            windows.values[key][:, number] = values
    windows.events = [each for each in muscles.convert(own.events) if isinstance(each, Event)]
    shown = (
        muscles.samples(np.arange(len(plan.info.channels), dtype=np.float64)[None])[0].astype(int).tolist()
    )
    return replace(
        run,
        plan=replace(
            plan,
            info=muscles.start.info,
            thresholds=plan.thresholds[shown],
            noise_rms=None if plan.noise_rms is None else muscles.pooled(plan.noise_rms),
            mvc_rms=None if plan.mvc_rms is None else muscles.pooled(plan.mvc_rms),
        ),
        windows=windows,
        filtered=Filtered(muscles.samples(run.filtered.data), [run.filtered.notches_hz[c] for c in shown]),
        features={
            column: windows.values[column.key] if column.lane == "slow" else muscles.pooled(values)
            for column, values in run.features.items()
        },
    )


@dataclass(frozen=True)
class GridFindings:
    """One grid of a run."""

    muscle: Findings
    """The grid as one muscle. Its number among the muscles is its number among the grids."""
    electrodes: list[Findings]
    """In the order of the grid's channels."""

    @property
    def run(self) -> Run:
        """The run of the single channels."""
        return self.electrodes[0].run

    @property
    def windows(self) -> GridWindows:
        return self.run.windows.grids[self.muscle.channel]

    @property
    def grid(self) -> Grid:
        return self.windows.grid

    @cached_property
    def bad(self) -> NDArray[np.bool_]:
        return left_out_shares(self.windows) > _BAD_SHARE

    @cached_property
    def choices(self) -> list[Event]:
        """The events that say which electrodes gave the velocity from then on."""
        own = [e for e in self.run.windows.events if e.details.get("channel") == self.grid.name]
        return [event for event in own if "chosen" in event.details]

    @property
    def chosen(self) -> list[int]:
        names = self.run.plan.info.channels
        return [names.index(n) for event in self.choices[-1:] for n in event.details["chosen"] if n in names]

    @property
    def zone(self) -> Floats:
        """The last known row of the innervation zone in each column."""
        known = self.windows.zone[np.isfinite(self.windows.zone).any(axis=1)]
        return known[-1] if len(known) else np.full(len(self.grid.columns), nan)

    @property
    def lines(self) -> list[WorkSet]:
        """The sets that have a line through their velocities."""
        return [each for each in self.muscle.sets if isfinite(each.conduction_velocity_slope)]

    def centre(self, rows: NDArray[np.intp]) -> Floats:
        """Return the mean centre of activity in these windows, along and across in mm."""
        places = np.column_stack([self.muscle.series(key)[rows] for key in ("centre_along", "centre_across")])
        known = places[np.isfinite(places[:, 0])]
        return known.mean(axis=0) if len(known) else np.full(2, nan)

    @cached_property
    def row(self) -> dict[str, Any]:
        """The further columns of the grid's row in the summary. Its line is that of the longest set."""
        velocities, codes = (self.muscle.series(f"conduction_velocity{key}") for key in ("", "_reason"))
        known = velocities[np.isfinite(velocities)]
        tried = codes[(codes >= 0) & ~np.isin(codes, [VELOCITY_CODES[key] for key in ("rest", "choosing")])]
        enough = len(known) * self.run.hop_s >= _FEWEST_S and len(known) >= _LEAST_SHARE * len(tried)
        longest = max(self.lines if enough else (), key=lambda each: each.work_s, default=None)
        drift = self.centre(self.muscle.edges[1]) - self.centre(self.muscle.edges[0])
        ends = [self.run.plan.info.channels[c] for c in self.chosen[:1] + self.chosen[-1:]]
        return {
            "electrodes": len(self.electrodes),
            "good_electrodes": int(np.sum(~self.bad)),
            "conduction_velocity": float(np.median(known)) if enough else nan,
            **{key: nan if longest is None else getattr(longest, key) for key in _LINE_KEYS},
            "conduction_velocity_set": longest and longest.number,
            "conduction_velocity_measured_pct": 100 * len(known) / max(len(tried), len(known), 1),
            "conduction_velocity_reason": _reason(enough, tried),
            "conduction_velocity_channels": " to ".join(ends) or None,
            "innervation_zone": self.muscle.at_end("innervation_zone"),
            "centre_drift_along": float(drift[0]),
            "centre_drift_across": float(drift[1]),
        }

    def electrode_rows(self) -> list[dict[str, Any]]:
        """Return the further columns of each electrode's row in the summary."""
        shares = left_out_shares(self.windows).tolist()
        return [{"part_of": self.grid.name, "left_out_pct": 100 * share} for share in shares]


def grid_findings(muscle: Findings, channels: list[Findings]) -> GridFindings:
    """Join a grid, as one of the muscles of `by_muscle`, to its electrodes among the run's `channels`."""
    found = GridFindings(muscle, [channels[c] for c in muscle.run.plan.grids[muscle.channel].channels])
    good = [each for each, bad in zip(found.electrodes, found.bad, strict=True) if not bad]
    return replace(found, muscle=replace(muscle, electrodes=tuple(good or found.electrodes)))


def _reason(enough: bool, tried: Floats) -> str:
    """Return why the recording has a velocity, or the commonest reason why its work gave none."""
    if enough:
        return velocity_reason(VELOCITY_CODES["measured"])
    if len(failed := tried[tried > VELOCITY_CODES["measured"]]):
        return velocity_reason(float(np.bincount(failed.astype(np.int64)).argmax()))
    return "There was too little contraction"

"""Visits with made-up results, which need no analysis."""

import hashlib
from datetime import date, timedelta
from pathlib import Path

from emg_stream.clinic.store import Arrival
from emg_stream.clinic.visit import Conditions, Entry, MuscleResult, Results, SetResult, Trace, Visit

DAY = date(2024, 3, 1)


def a_set(work_s=60.0, channel="biceps", start=5.0, **more):
    usual = {
        "number": 1,
        "repetitions": 1,
        "rms": 0.4,
        "mdf_initial": 80,
        "mdf_slope": -10,
        "usable_pct": 100,
    }
    usual |= {"fatigue_level": 2, "mdf_slope_ci": 2, "slowing_pct": 12, "slowing_pct_ci": 3}
    return SetResult(channel=channel, start=start, end=start + work_s, work_s=work_s, **usual | more)


def results_of(sets, steps=()):
    names = dict.fromkeys(each.channel for each in sets) or ["biceps"]
    muscles = [MuscleResult(channel=name, unit="mV", fatigue_level=2, usable_pct=100) for name in names]
    return Results(
        program_version="0.1.0", basis="analysed", duration_s=90, muscles=muscles, sets=sets, steps=steps
    )


def a_visit(week, *sets, steps=(), **conditions):
    entry = Entry(week, Path("a.xdf"), "", Conditions(**conditions), {}, results_of(sets, steps))
    return Visit("P1", DAY + timedelta(weeks=week), "", (entry,), {})


def file(store, code, day, *contents, sets=None, steps=(), conditions=None, **more):
    """File a recording for each of `contents`, which are its bytes."""
    results = results_of([a_set()] if sets is None else sets, steps)
    traces = [
        Trace(channel=m.channel, t=(1, 40, 80), mdf=(80, None, 70), rms=(0, 1, 0)) for m in results.muscles
    ]
    with store.staging(code) as draft:
        arrivals = []
        for number, content in enumerate(contents):
            copy, digest = draft / f"{number}.xdf", hashlib.sha256(content).hexdigest()
            copy.write_bytes(content)
            arrivals.append(Arrival(copy, digest, conditions or Conditions(), {}, results, traces))
        return store.file(code, day, arrivals, **more)

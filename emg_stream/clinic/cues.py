"""The few words that tell the person what to do now."""

import math
from dataclasses import dataclass

from emg_stream.clinic.training import Training


@dataclass(frozen=True)
class Cue:
    words: str
    colour: str = "text"
    """The name of a colour of the theme."""
    note: str = ""
    sound: str | None = None
    """The name of a sound. It is played once, and only if it differs from the previous cue's sound."""


def cue_for(training: Training, stale: str | None) -> Cue:
    task, elapsed = training.task, training.elapsed
    if training.state == "stop":
        return Cue("STOP", sound="stop")
    if stale:
        return Cue(stale, "muted")
    if training.state == "ready":
        return Cue("Ready", note="Enter begins")
    if training.state == "done":
        return Cue("✓ Done", "good", "Enter begins again", "done")
    if elapsed < 0:
        return Cue(f"Get ready: {math.ceil(-elapsed)}", sound=f"tick {math.ceil(-elapsed)}")
    note = "" if task.mode == "band" else f"{math.ceil(task.seconds - elapsed)} s left"
    if task.mode == "intervals":
        done, into = divmod(elapsed, task.work_s + task.rest_s)
        if into >= task.work_s:
            left = math.ceil(task.work_s + task.rest_s - into)
            return Cue(f"Rest: {left}", note=f"Next: round {done + 2:.0f} of {task.rounds}", sound="rest")
        note = f"Round {done + 1:.0f} of {task.rounds} · {math.ceil(task.work_s - into)} s left"
    sound = None if task.mode == "band" else "work"
    if not training.calibrated:
        return Cue("No target", "muted", "Calibrate to get one, in %MVC", sound)
    if math.isnan(miss := training.miss):
        return Cue("No signal", "muted", note, sound)
    if miss == 0:
        return Cue("✓ On target", "good", note, sound)
    return Cue("▼ Less", "warning", note, sound) if miss > 0 else Cue("▲ More", "accent", note, sound)

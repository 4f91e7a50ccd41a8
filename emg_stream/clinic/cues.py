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


def cue_for(training: Training, ended: bool = False) -> Cue:
    """Return the cue for this moment. `ended` says that the run is over."""
    task, elapsed, state = training.task, training.elapsed, training.state
    again = "" if ended or training.recorded else "Enter begins again"
    if state == "fatigue":
        return Cue("STOP", note=again, sound="stop")
    if state == "done":
        return Cue("✓ Done", "good", again, "done")
    if state == "stopped":
        return Cue("Stopped", note=again)
    if ended or state == "unfinished":
        return Cue("Ended", "muted")
    if state == "paused":
        return Cue("Paused", note="" if training.recorded else "Enter goes on")
    if state == "no_signal":
        return Cue("Paused: no signal", "warning", training.trouble or "The signal is coming back")
    if trouble := training.trouble:
        return Cue("No signal", "warning", trouble)
    if state == "ready":
        return Cue("Ready", note="Enter begins")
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
        return Cue("Go", note=note or "A target needs a calibration", sound=sound)
    if math.isnan(miss := training.miss):
        return Cue("Relax", note=note, sound=sound)
    if miss == 0:
        return Cue("✓ On target", "good", note, sound)
    return Cue("▼ Less", "warning", note, sound) if miss > 0 else Cue("▲ More", "accent", note, sound)

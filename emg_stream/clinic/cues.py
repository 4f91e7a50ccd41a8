"""The few words that tell the person what to do now."""

import math
from dataclasses import dataclass

from emg_stream.clinic.task import NEEDS
from emg_stream.clinic.training import BY_OPERATOR, Training


@dataclass(frozen=True)
class Cue:
    words: str
    colour: str = "text"
    """The name of a colour of the theme."""
    note: str = ""
    sound: str | None = None
    """The name of a sound. It is played once, and only if it differs from the previous cue's sound."""
    instruction: str = ""
    """Whole sentences, for a moment in which the person has time to read."""


def cue_for(training: Training, ended: bool = False) -> Cue:
    """Return the cue for this moment. `ended` says that the run is over."""
    task, elapsed, state = training.task, training.elapsed, training.state
    again = "" if ended or training.recorded else "Enter begins again"
    if state == "fatigue":
        return Cue("STOP", note=again, sound="stop")
    if state == "done":
        return Cue("✓ Done", "good", again, "done", _result(training))
    if state == "stopped":
        return Cue("Stopped", note=again, instruction=_result(training))
    if ended or state == "unfinished":
        return Cue("Ended", "muted")
    if state == "paused":
        return Cue("Paused", note="" if training.recorded else "Enter goes on")
    if state == "no_signal":
        return Cue("Paused: no signal", "warning", training.trouble or "The signal is coming back")
    if trouble := training.trouble:
        return Cue("No signal", "warning", trouble)
    if state == "ready":
        return Cue("Ready", note="Enter begins", instruction=lack(training))
    if elapsed < 0:
        return Cue(f"Get ready: {math.ceil(-elapsed)}", sound=f"tick {math.ceil(-elapsed)}")
    note = {
        "band": "",
        "endurance": f"{elapsed:.0f} s",
        "repetitions": f"{training.count} of {task.repetitions}",
    }.get(task.mode)
    note = f"{math.ceil(task.seconds - elapsed)} s left" if note is None else note
    if task.in_rounds:
        done, into = divmod(elapsed, task.work_s + task.rest_s)
        if into >= task.work_s:
            left = math.ceil(task.work_s + task.rest_s - into)
            return Cue(f"Rest: {left}", note=f"Next: round {done + 2:.0f} of {task.rounds}", sound="rest")
        note = f"Round {done + 1:.0f} of {task.rounds} · {math.ceil(task.work_s - into)} s left"
    sound = None if task.mode == "band" else "work"
    if not training.calibrated:
        words = {"relax": "Relax", "reference": "Hold", "endurance": "Hold"}.get(task.mode, "Go")
        return Cue(words, note=note or NEEDS[task.aim], sound=sound)
    if math.isnan(miss := training.miss):
        return Cue("Relax", note=note, sound=sound)
    if task.mode == "relax":
        return Cue("▼ Let go", "warning", note, sound) if miss > 0 else Cue("✓ Relaxed", "good", note, sound)
    if miss == 0:
        return Cue("✓ On target", "good", note, sound)
    return Cue("▼ Less", "warning", note, sound) if miss > 0 else Cue("▲ More", "accent", note, sound)


def lack(training: Training) -> str:
    """Say why a task that should have a target has none."""
    return f"{need}." if (need := NEEDS[training.task.aim]) and not training.calibrated else ""


def _result(training: Training) -> str:
    """The result of the tasks whose score the figures beside the bar do not give."""
    if training.task.mode not in ("relax", "reference", "endurance"):
        return ""
    score, plain = training.standing.score, training.reason in ("Done", BY_OPERATOR)
    return f"{'' if plain else training.reason + '. '}{score[0].upper()}{score[1:]}."

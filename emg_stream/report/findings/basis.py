"""Whether a report gives what the screen showed or a fresh analysis, and the words that say so."""

from dataclasses import dataclass

from emg_stream.model.recording import Recording
from emg_stream.model.settings import AnalysisSettings, Settings
from emg_stream.model.shown import Shown
from emg_stream.report.findings.choices import Choices


@dataclass(frozen=True)
class Basis:
    """A file from another program has neither stored results nor a note."""

    shown: Shown | None = None
    note: str = ""

    @property
    def word(self) -> str:
        return "analysed" if self.shown is None else "shown"


def choose_basis(recording: Recording, settings: Settings, choices: Choices) -> Basis:
    if recording.live is None:
        return Basis()
    shown = recording.shown()
    if shown is None or not len(shown.t):
        return Basis(note="This is a fresh analysis, because the recording has no live results that apply.")
    if cause := _cause_for_fresh(recording, settings, choices):
        return Basis(note=f"This is a fresh analysis, {cause}. It can differ from what the screen showed.")
    note = "The levels, counts and scores are those that the screen showed."
    if shown.began_s:
        note += (
            f" The recording began {shown.began_s:.0f} s into the run, and they include that earlier work."
        )
    if "slowing_pct" not in shown.stored:
        note += " An earlier version made them by another rule; `analyze --fresh` applies today’s."
    return Basis(shown, note)


def _cause_for_fresh(recording: Recording, settings: Settings, choices: Choices) -> str:
    if settings.fresh:
        return "as asked"
    if choices.start or choices.end is not None:
        return "of a part of the recording"
    stored, now = (
        AnalysisSettings.parse(recording.settings, "the recording"),
        settings.analysis(recording.settings),
    )
    # Further features are computed anew, and have no part in the verdict.
    changed = [key for key, value in now if value != getattr(stored, key) and key != "features"]
    if settings.profile:
        changed.append("profile")
    if recording.live and any(channel.unit != recording.live.info.unit for channel in recording.channels):
        changed.append("unit")
    return f"with other settings ({', '.join(changed)})" if changed else ""

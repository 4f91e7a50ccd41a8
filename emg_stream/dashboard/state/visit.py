"""All that the window knows of the person who is wired up. Ending a visit replaces it whole."""

from dataclasses import dataclass, field
from pathlib import Path

from emg_stream.model.profile import Profile


@dataclass(eq=False)
class Visit:
    name: str = ""
    """It goes into the names of the visit's files."""
    profile: Profile | None = None
    marker_text: str = ""
    markers: int = 0
    """How many markers have been set, so that those without a text can be numbered."""
    recordings: list[Path] = field(default_factory=list)
    """The finished recordings, oldest first."""

    def next_marker(self) -> str:
        self.markers += 1
        return self.marker_text.strip() or f"marker {self.markers}"

"""All that the window knows of the person who is wired up. Ending a visit replaces it whole."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from emg_stream.clinic.person import Person
from emg_stream.clinic.protocols.course import Facts
from emg_stream.clinic.routine import Routine
from emg_stream.model.profile import Profile


@dataclass(eq=False)
class Visit:
    name: str = ""
    """It goes into the names of the visit's files. With a person, it is their code."""
    person: Person | None = None
    folder: Path | None = None
    """The person's own, for profiles and reports, which then go when the person is removed."""
    day: date = field(default_factory=date.today)
    routine: Routine = field(default_factory=Routine)
    """At first that of the person's last visit, and then what is done in this one."""
    facts: Facts = field(default_factory=dict)
    replayed: bool = False
    """Whether a file or the demo was recorded, and not the person."""
    profile: Profile | None = None
    marker_text: str = ""
    markers: int = 0
    """How many markers have been set, so that those without a text can be numbered."""
    recordings: list[Path] = field(default_factory=list)
    """The finished recordings, oldest first."""

    @property
    def title(self) -> str:
        return self.person.title if self.person else self.name.strip()

    def change_routine(self, **values: Any) -> None:
        self.routine = self.routine.model_copy(update=values)

    def without_name(self, text: str) -> str:
        """Return typed text as it may go into a recording or an LSL stream."""
        return self.person.without_name(text) if self.person else text

    def next_marker(self) -> str:
        self.markers += 1
        return self.without_name(self.marker_text.strip()) or f"marker {self.markers}"

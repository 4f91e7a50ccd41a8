"""The result of one or more rounds of calibration, and calibration from a finished recording."""

from contextlib import suppress
from dataclasses import dataclass, field

from emg_stream.analysis.calibration.course import UNGUIDED, Calibration
from emg_stream.model.profile import ChannelCalibration, Profile
from emg_stream.model.results import Raw, Start
from emg_stream.model.stream import Chunk, Gap
from emg_stream.sources.opening import Feed


@dataclass
class Outcome:
    """Keeps each muscle's best result over all rounds, because muscles peak in different movements."""

    best: dict[str, ChannelCalibration] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    profile: Profile | None = None

    def add(self, calibration: Calibration) -> None:
        problems = calibration.problems()
        if len(problems) < len(calibration.info.channels):
            profile = calibration.profile(partial=True)
            for each in profile.channels:
                self.best[each.name] = max(each, self.best.get(each.name, each), key=lambda c: c.mvc_rms)
            ordered = tuple(self.best[name] for name in calibration.info.channels if name in self.best)
            failed = tuple(name for name in calibration.info.channels if name not in self.best)
            self.profile = profile.model_copy(update={"channels": ordered, "uncalibrated": failed})
        self.problems = {name: problem for name, problem in problems.items() if name not in self.best}


def calibrate_whole(feed: Feed, columns: list[int], start: Start) -> Calibration:
    """Read a replay to its end, and take its quietest and strongest moments. It blocks."""
    calibration, position = Calibration(start, UNGUIDED), 0
    with feed, suppress(EOFError):
        while True:
            delivery = feed.source.read()
            if isinstance(delivery, Chunk):
                calibration.feed([Raw(position, delivery.data[:, columns], delivery.stamp)])
                position += len(delivery.data)
            elif isinstance(delivery, Gap):
                position += delivery.samples
    calibration.skip_remaining()
    return calibration

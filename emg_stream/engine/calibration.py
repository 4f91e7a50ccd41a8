"""A calibration as a run of its own, from a source to a profile."""

from emg_stream.analysis.calibration.course import UNGUIDED, Calibration, guided_steps
from emg_stream.engine.consumers import Route
from emg_stream.engine.session import Session
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.profile import Profile
from emg_stream.model.results import Event, Raw, Result
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import Feed

_ROUTE = Route("calibration", (Raw, Event), budget_bytes=64 << 20)


def is_guided(settings: Settings) -> bool:
    """A live source and the demo are guided. A file is searched whole, since it cannot follow cues."""
    return settings.source == "demo" or "://" in settings.source


def calibration_settings(settings: Settings) -> Settings:
    # A settings file that is shared with `run` must not loop the source or cut it short.
    settings = settings.changed(loop=False, duration=None)
    if not is_guided(settings) and "speed" not in settings.given():
        return settings.changed(speed="max")
    return settings


class CalibrationRun:
    """Call `begin`, feed `calibration` with what `take` returns until it is done, and then `close`."""

    def __init__(self, feed: Feed, settings: Settings, efforts: int, pause_s: float) -> None:
        self.guided = is_guided(settings)
        self._session = Session(feed, settings)
        self.kernels = self._session.kernels
        self._mailbox = self._session.hub.add(_ROUTE).mailbox
        steps = guided_steps(efforts, pause_s=pause_s) if self.guided else UNGUIDED
        self.calibration = Calibration(self._session.start, steps)

    def begin(self) -> None:
        self._session.begin()

    def take(self) -> list[Result]:
        """The samples from before the fast lane is compiled are passed over, as nobody was cued for them."""
        results = self._mailbox.take()
        return results if self.kernels.fast.is_set() else [r for r in results if not isinstance(r, Raw)]

    def close(self) -> None:
        self._session.close()

    def profile(self) -> Profile:
        """Return the profile from the efforts made so far, or raise the reason why there is none."""
        calibration = self.calibration
        if not calibration.done and not calibration.can_skip:
            raise EmgStreamError("The calibration was stopped before an effort was over. Nothing was saved.")
        calibration.skip_remaining()
        if calibration.problems():
            self._session.raise_failure()
        return calibration.profile()

"""Attaches to a session what the settings ask for, whoever shows the results."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from emg_stream.engine.consumers import EVERYTHING, Consumer, Route
from emg_stream.engine.first_start.kernels import prepare_kernels
from emg_stream.engine.session import Session, analysis_for
from emg_stream.formats.xdf.durable import check_new_recording
from emg_stream.model.errors import InputError
from emg_stream.model.profile import Profile, load_profile
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import Feed

RECORDING = Route(
    "recording",
    EVERYTHING,
    "Check the disk that it is on.",
    period_s=0.4,
    batch=256,
    budget_bytes=256 << 20,
    patience_s=120.0,
    farewell="The recording was stopped while the run went on.",
)


def start_recording(session: Session, path: Path) -> Consumer:
    """Record from now on, until the run ends or `session.release` is called."""
    from emg_stream.outputs.recorder import Recorder

    return session.hub.add(RECORDING, Recorder(path, session.warn))


def check_outputs(settings: Settings) -> None:
    """Refuse what cannot work, before anyone is kept waiting."""
    if settings.lsl_wait and not settings.lsl_out:
        raise InputError("--lsl-wait waits for a reader of the LSL outlets. Add --lsl-out.")
    if settings.record is not None:
        check_new_recording(settings.record)


def load_calibration(settings: Settings) -> Profile | None:
    if settings.profile is None:
        return None
    return load_profile(settings.profile)


@contextmanager
def wired_session(
    feed: Feed, settings: Settings, profile: Profile | None, window: bool = False
) -> Iterator[Session]:
    """Open the feed and give a session, not yet begun, with its markers, LSL outlets and recording.

    Leaving stops the session if it still runs, and closes the feed.
    """
    # Loading takes a moment, which a live source that is already open would spend unread.
    prepare_kernels(analysis_for(feed, settings), window)
    with ExitStack() as stack:
        markers = None
        if settings.markers is not None:
            from emg_stream.sources.lsl import MarkerInlet

            markers = MarkerInlet(settings.markers)
            stack.callback(markers.close)
            markers.open()
        session = Session(stack.enter_context(feed), settings, profile, window)
        stack.callback(session.close)
        session.acquisition.poll_markers = None if markers is None else markers.poll
        if settings.lsl_out:
            _add_outlets(session, settings)
        if settings.record is not None:
            start_recording(session, settings.record)
        yield session


def _add_outlets(session: Session, settings: Settings) -> None:
    from emg_stream.outputs.lsl_out import LslOutlets

    outlets = LslOutlets(settings.lsl_prefix)
    session.hub.add_inline("LSL outlet", outlets)
    if settings.lsl_wait and not outlets.wait_for_reader(settings.lsl_wait):
        session.warn(
            f"Nothing read the LSL outlets within {settings.lsl_wait:g} s; starting without a reader."
        )

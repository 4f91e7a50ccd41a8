"""A source's live results, for Python programs."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

from emg_stream.engine.consumers import Route
from emg_stream.engine.first_start.kernels import warm_up
from emg_stream.engine.session import analysis_for
from emg_stream.engine.wiring import check_outputs, load_calibration, wired_session
from emg_stream.model.records import Record, to_records
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Source
from emg_stream.sources.opening import Feed, find_feed

if TYPE_CHECKING:
    import mne
    import pandas as pd
    from numpy.typing import ArrayLike

_CALLER = Route("loop over live()", advice="Do less work in it, or hand the work to another thread.")


def live(
    source: "str | os.PathLike[str] | Source | ArrayLike | pd.DataFrame | mne.io.BaseRaw" = "demo",
    **settings: Any,
) -> Iterator[Record]:
    """Yield the dictionaries that `run --jsonl` prints, from "start" to "end".

    `source` is what `run` takes, a source object such as a `PytrignoSource`, or samples as `analyze` takes
    them. An array needs `rate=`, and plays in real time unless `speed="max"`. `settings` are the keys of a
    settings file. Leaving the loop ends the run and lets go of the device. Raises `EmgStreamError`.
    """
    if isinstance(source, str | os.PathLike):
        chosen = Settings.parse(settings | {"source": os.fspath(source)})
        feed = find_feed(chosen)
    elif all(callable(getattr(source, name, None)) for name in ("open", "read", "close")):
        chosen = Settings.parse(settings)
        feed = Feed(cast(Source, source), chosen.names)
    else:
        from emg_stream.formats.memory import recording_of

        chosen = Settings.parse(settings | {"source": "samples"})
        feed = find_feed(chosen, lambda *_: recording_of(source, chosen.channels, chosen.rate, chosen.unit))
    check_outputs(chosen)
    profile = load_calibration(chosen)
    # A program may count on prompt results from the first on, and its Python may be embedded in another
    # program, of which no helper can be started.
    warm_up(analysis_for(feed, chosen))
    with wired_session(feed, chosen, profile) as session:
        caller = session.hub.add(_CALLER)
        session.begin()
        ended = False
        while not ended:
            # With a timeout, since Windows cannot interrupt an endless wait.
            caller.mailbox.filled.wait(0.2)
            for result in caller.mailbox.take(64):
                for record in to_records(result, session.start):
                    ended = record["type"] == "end"
                    yield record
        session.wait()
        session.raise_failure()

"""`emg-stream analyze`."""

import atexit
import gc
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emg_stream.cli import options
from emg_stream.cli.messages import tell
from emg_stream.model.errors import EmgStreamError, InputError

if TYPE_CHECKING:
    from emg_stream.report.batch import Outcome


class Detector(StrEnum):
    live = "live"
    mad = "mad"


class Side(StrEnum):
    left = "left"
    right = "right"


def _visit(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Filing a visit", show_default=False, **more)


def _offline(help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Analysis", **more)


def _paper(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="For papers", show_default=False, **more)


def analyze(
    files: Annotated[list[Path], typer.Argument(help="Recordings, or folders of them.", readable=False)],
    out: Annotated[
        Path | None, typer.Option(help="Folder for the results. Needed without --person.", metavar="DIR")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace these files' earlier results.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(help="Files to analyse at once. Default: one per core.", min=1, metavar="N")
    ] = None,
    channels: options.Channels = None,
    names: options.Names = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    mains: options.Mains = None,
    config: options.Config = None,
    features: options.Features = None,
    profile: options.ProfileFile = None,
    heartbeat: options.Heartbeat = None,
    grid: options.Grid = None,
    layout: options.Layout = None,
    velocity_channels: options.VelocityChannels = None,
    band: options.Band = None,
    fast_window_ms: options.FastWindow = None,
    slow_window_ms: options.SlowWindow = None,
    zero_phase: Annotated[bool, _offline("Band-pass forward and backward.", "--zero-phase")] = False,
    hht: Annotated[bool, _offline("Add each repetition's Hilbert-Huang spectrum.", "--hht")] = False,
    detector: Annotated[
        Detector, _offline("Find repetitions as in a run, or by median + 6 MAD.")
    ] = Detector.live,
    expected_reps: Annotated[
        int | None, _offline("Keep the N strongest repetitions.", min=1, metavar="N")
    ] = None,
    fresh: Annotated[
        bool | None,
        _offline("Analyse our own recording anew, instead of reporting what the screen showed.", "--fresh"),
    ] = None,
    start: Annotated[float | None, _paper("Begin the analysis at this second.", metavar="S")] = None,
    end: Annotated[float | None, _paper("End it at this second.", metavar="S")] = None,
    marker: Annotated[
        list[str] | None, _paper("Begin a segment here, such as 12.5:lift. Repeat it.", metavar="S[:LABEL]")
    ] = None,
    pair: Annotated[
        list[str] | None, _paper("Co-contraction and symmetry of two channels, left first.", metavar="A,B")
    ] = None,
    mvc: Annotated[
        list[str] | None,
        _paper("For %MVC: a trial of maximal effort, or a channel's RMS.", metavar="FILE|NAME=MV"),
    ] = None,
    rest: Annotated[
        str | None, _paper("Rest, for the onsets' threshold. Default: the quietest parts.", metavar="S-S")
    ] = None,
    person: Annotated[str | None, _visit("File the recordings as this person's.", metavar="ID")] = None,
    date: Annotated[
        str | None, _visit("The visit's day. Default: the recording's, or today.", metavar="YYYY-MM-DD")
    ] = None,
    side: Annotated[Side | None, _visit("The side of muscles whose names do not tell it.")] = None,
    load: Annotated[str | None, _visit('The load, such as "5 kg".', metavar="TEXT")] = None,
    protocol: Annotated[str | None, _visit("The name of what was done.", metavar="TEXT")] = None,
    note: Annotated[str | None, _visit("Add this to the visit's note.", metavar="TEXT")] = None,
) -> None:
    """Analyse recordings into tables, pictures and a report for each, or file them as a person's visit."""
    given = dict(locals())

    from emg_stream.cli import paper_flags
    from emg_stream.model.profile import load_profile
    from emg_stream.model.settings import Settings, load_settings
    from emg_stream.report.batch import analyze_files, worker_count
    from emg_stream.report.findings.choices import Choices
    from emg_stream.report.folders import find_recordings, make_out

    filing = None
    if person is not None:
        from emg_stream.cli.filing import Filing

        filing = Filing(person, date, note, side=side and side.value, load=load, protocol=protocol)
    elif stray := [key for key in ("date", "side", "load", "protocol", "note") if given[key] is not None]:
        raise InputError(f"--{stray[0]} belongs to a visit. Add --person ID.")
    elif out is None:
        raise InputError("Say where the results go: --out DIR, or --person ID to file them as a visit.")
    settings = load_settings(config, {key: given[key] for key in given.keys() & Settings.model_fields})
    if settings.profile is not None:
        # Load the profile now, so that a bad one is reported once and not once for each file.
        load_profile(settings.profile)
    choices = Choices(
        zero_phase,
        hht,
        detector.value,
        expected_reps,
        start=start,
        end=end,
        added_markers=tuple(map(paper_flags.marker_of, marker or ())),
        pairs=tuple(map(paper_flags.pair_of, pair or ())),
        rest=None if rest is None else paper_flags.rest_of(rest),
        mvc=paper_flags.maxima_of(mvc or (), settings),
    )
    paths, problems = find_recordings(files)
    statuses = [_tell_error(problem) for problem in problems]
    if paths and out is not None:
        make_out(out)
    if paths and filing:
        with _progress_bar() as progress:
            paths, filed = filing.file(paths, settings, choices, overwrite, progress)
        statuses += filed
    if paths and out is not None:
        workers = worker_count(jobs)
        with _rare_collections(), _progress_bar() as progress:
            work = analyze_files(
                paths, out, settings, choices, overwrite=overwrite, workers=workers, progress=progress
            )
            statuses += _follow(work, out, overwrite)
    raise typer.Exit(max(statuses))


def _follow(work: "Generator[Outcome, None, None]", out: Path, overwrite: bool) -> list[int]:
    """Print each file's outcome as it arrives, then write the summary. Return the exit statuses."""
    statuses = []
    try:
        with closing(work):
            for outcome in work:
                for warning in outcome.warnings:
                    tell(f"Warning: {outcome.path}: {warning}")
                if outcome.error is None:
                    tell(f"Wrote {outcome.report}")
                statuses.append(_tell_error(outcome.error) if outcome.error else 0)
    except KeyboardInterrupt:
        tell(f"Stopped. Finished results are kept ({statuses.count(0)}), and nothing of the rest.")
        raise
    from emg_stream.report.summary import write_summary

    table, warnings = write_summary(out, overwrite and 0 in statuses)
    for warning in warnings:
        tell(f"Warning: {warning}")
    if table and 0 in statuses:
        tell(f"Wrote {table}")
    return statuses


def _tell_error(error: EmgStreamError) -> int:
    tell(f"Error: {error}")
    return error.exit_status


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Look for garbage seldom, and not at exit. Going through the libraries' objects takes a tenth of it."""
    before = gc.get_threshold()
    gc.set_threshold(30_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Analysing", total=1)
        yield lambda share: bar.update(task, completed=share)

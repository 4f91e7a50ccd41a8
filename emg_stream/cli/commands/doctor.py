"""`emg-stream doctor`."""

import platform
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from emg_stream.model.errors import EmgStreamError
from emg_stream.model.version import __version__
from emg_stream.outputs.stdout import printable


def doctor(
    server: Annotated[
        str | None, typer.Argument(help="A Trigno server to check too, such as trigno://127.0.0.1.")
    ] = None,
) -> None:
    """Check Qt, liblsl and numba on this computer, and a Trigno server if one is given."""
    checks: dict[str, Callable[[], str]] = {"numba": _numba, "liblsl": _liblsl, "Qt": _qt}
    if server is not None:
        from emg_stream.sources.opening import trigno_address
        from emg_stream.sources.trigno import describe_server

        host, port = trigno_address(server)
        checks["Trigno"] = lambda: "\n".join(describe_server(host, port))
    print(f"emg-stream {__version__}, Python {platform.python_version()}, {platform.platform()}")
    failed = []
    for name, check in checks.items():
        try:
            status, text = "ok", check()
        except Exception as error:
            status, text = "FAIL", str(error) or type(error).__name__
            failed.append(name)
        first, *more = map(printable, text.splitlines())
        print(f"{status:<5}{name:<8}{first}", *(" " * 13 + line for line in more), sep="\n", flush=True)
    if failed:
        raise EmgStreamError(f"{' and '.join(failed)} failed the check. Follow the advice on that line.")


def _numba() -> str:
    import numpy as np

    from emg_stream.analysis.offline.extract import extract_features
    from emg_stream.engine.session import warm_up

    warm_up()
    tone = extract_features(np.sin(2 * np.pi * 125 * np.arange(1000) / 1000), 1000.0, ["rms", "mdf"])
    if not np.allclose([tone["rms"], tone["mdf"]], [0.5**0.5, 125], rtol=1e-3):
        raise EmgStreamError("The kernels measure a test tone wrongly. Run `pip install -U numba llvmlite`.")
    return f"{version('numba')}; the kernels are compiled and measure a test tone correctly"


def _liblsl() -> str:
    from emg_stream.sources.liblsl import load_pylsl

    major, minor = divmod(load_pylsl().library_version(), 100)
    return f"{major}.{minor}, through pylsl {version('pylsl')}"


def _qt() -> str:
    from emg_stream.dashboard.availability import NO_DISPLAY, missing_libraries, why_no_window

    reason = missing_libraries() or why_no_window()
    if reason not in (None, NO_DISPLAY):
        raise EmgStreamError(reason)
    state = "there is no display, so `run` uses the terminal" if reason else "a window can open"
    return f"PyQt6 {version('PyQt6')}, pyqtgraph {version('pyqtgraph')}; {state}"

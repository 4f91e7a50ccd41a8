"""`emg-stream doctor`."""

import platform
from collections.abc import Callable
from typing import Annotated

import typer

from emg_stream.model.errors import EmgStreamError
from emg_stream.model.text import printable
from emg_stream.model.version import __version__


def doctor(
    server: Annotated[
        str | None, typer.Argument(help="A Trigno server to check too, such as trigno://127.0.0.1.")
    ] = None,
) -> None:
    """Check Qt, liblsl and numba on this computer, and a Trigno server if one is given."""
    from emg_stream.dashboard.availability import check_qt
    from emg_stream.engine.checks import check_liblsl, check_numba

    checks: dict[str, Callable[[], str]] = {"numba": check_numba, "liblsl": check_liblsl, "Qt": check_qt}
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

"""`emg-stream doctor`."""

import platform
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from emg_stream.cli.messages import tell
from emg_stream.cli.terminal.overwriting import Overwrite, claim
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.saving import replacing
from emg_stream.model.text import printable
from emg_stream.model.version import __version__


def doctor(
    server: Annotated[
        str | None,
        typer.Argument(help="A live source to check too, such as trigno://127.0.0.1 or bitalino://COM5."),
    ] = None,
    support: Annotated[
        Path | None,
        typer.Option(
            help="Also write a file to send with a question. It holds no personal data.", metavar="FILE.txt"
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Check Qt, liblsl and numba on this computer, and a live source if one is given."""
    from emg_stream.cli.system.support import support_text
    from emg_stream.dashboard.availability import check_qt
    from emg_stream.engine.checks import check_liblsl, check_numba
    from emg_stream.model.fault_log import log_path
    from emg_stream.sources.diagnosis import check_address, describe_source, source_support

    if support is not None:
        claim(support, overwrite, log_path())
    own: dict[str, Callable[[], str]] = {
        "numba": check_numba,
        "liblsl": check_liblsl,
        "Qt": check_qt,
        "sources": lambda: "\n".join(source_support()),
    }
    checks = dict(own)
    if server is not None:
        check_address(server)
        is_trigno = "://" not in server or server.startswith("trigno")
        checks["Trigno" if is_trigno else "device"] = lambda: "\n".join(describe_source(server))
    heading = f"emg-stream {__version__}, Python {platform.python_version()}, {platform.platform()}"
    print(heading)
    failed, shareable = [], []
    for name, check in checks.items():
        try:
            status, text = "ok", check()
        except Exception as error:
            status, text = "FAIL", str(error) or type(error).__name__
            failed.append(name)
        first, *more = map(printable, text.splitlines())
        print(f"{status:<5}{name:<8}{first}", *(" " * 13 + line for line in more), sep="\n", flush=True)
        # What a device says holds its address and the names of its channels.
        shareable.append(f"{status:<5}{name:<8}{first if name in own else ''}".rstrip())
    if log_path().exists():
        print(printable(f"The window's log is {log_path()}"))
    if support is not None:
        with replacing(support) as draft:
            draft.write_text(support_text(heading, shareable), encoding="utf-8")
        tell(f"Wrote {support}")
    if failed:
        raise EmgStreamError(f"{' and '.join(failed)} failed the check. Follow the advice on that line.")

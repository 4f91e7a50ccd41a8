"""The one table of live sources. `run`, the window's Set-up, `doctor` and `simulate` all read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any

from emg_stream.model.errors import EmgStreamError, InputError
from emg_stream.model.settings import Settings
from emg_stream.model.stream import Source
from emg_stream.sources.address import Address, split_options

ENTRY_POINTS = "emg_stream.sources"


@dataclass(frozen=True)
class Scheme:
    """A kind of live source. `make` only checks the address, and is called again for each reconnection."""

    title: str
    make: Callable[[Address], Source]
    form: str = "HOST[:PORT]"
    """What follows :// in an address."""
    hint: str = ""
    """What the user must do before connecting."""
    options: Mapping[str, str] | None = field(default_factory=dict)
    """The query string's names and their values. With None, a ? is part of the target."""
    takes_unit: bool = True
    """False if the protocol fixes the scale, so that --unit could only make it wrong."""
    describe: Callable[[Address], list[str]] | None = None
    """What `doctor` prints. Without it, `doctor` opens the source and waits for a sample."""
    check: Callable[[], object] | None = None
    """Raises `EmgStreamError` if something must be installed first."""
    simulator: Callable[[], Any] | None = None
    """Returns the class that `simulate` runs."""


def _load(where: str) -> Any:
    module, _, name = where.partition(":")
    return getattr(import_module(f"emg_stream.sources.{module}"), name)


def _later(where: str) -> Callable[..., Any]:
    """A function that is imported only when called, so that no run pays for the devices that it lacks."""
    return lambda *arguments: _load(where)(*arguments)


def _lsl(address: Address) -> Source:
    from emg_stream.sources.lsl import LslSource

    if not address.target:
        raise InputError("lsl:// needs a stream's name after it. `emg-stream streams` lists them.")
    return LslSource(address.target, channels=address.channels, rate_hz=address.rate_hz, unit=address.unit)


_DIALS_IN = "The device calls this computer. Give the address that this computer has on the device's network."
_DETECTION = "monopolar, differential or bipolar"

BUILT_IN = {
    "trigno": Scheme(
        "Trigno Control Utility",
        _later("trigno.address:from_address"),
        hint="Start the Trigno Control Utility and switch the sensors on. 127.0.0.1 is this computer.",
        options={"emg_types": "sensor types to take as EMG"},
        takes_unit=False,
        describe=_later("trigno.address:describe_address"),
        simulator=lambda: _load("trigno.simulator:Simulator"),
    ),
    "lsl": Scheme(
        "Lab Streaming Layer",
        _lsl,
        "NAME",
        "Start the program that sends the stream, then search for it.",
        options=None,
    ),
    "delsys": Scheme(
        "Delsys Centro, Lite or Base",
        _later("delsys.source:Delsys"),
        "[FOLDER]",
        "Close Delsys's programs and switch the sensors on. Give the folder that holds DelsysAPI.dll, "
        "PublicKey.lic and License.lic.",
        check=_later("delsys.library:import_pythonnet"),
    ),
    "quattrocento": Scheme(
        "OTB Quattrocento",
        _later("otb.quattrocento:Quattrocento"),
        hint="Close OTBioLab, and give the address on the amplifier's display.",
        options={
            "columns": "120, 216, 312 or 408",
            "detection": _DETECTION,
            "light": "yes for OTBioLab Light",
        },
        takes_unit=False,
        simulator=lambda: _load("otb.simulator:QuattrocentoSimulator"),
    ),
    "sessantaquattro": Scheme(
        "OTB Sessantaquattro(+)",
        _later("otb.wireless:Sessantaquattro"),
        "THIS-COMPUTER[:PORT]",
        _DIALS_IN,
        options={"inputs": "8, 16, 32 or 64", "detection": _DETECTION},
        takes_unit=False,
        simulator=lambda: _load("otb.simulator:SessantaquattroSimulator"),
    ),
    "muovi": Scheme(
        "OTB Muovi(+)",
        _later("otb.wireless:Muovi"),
        "THIS-COMPUTER[:PORT]",
        _DIALS_IN,
        takes_unit=False,
        simulator=lambda: _load("otb.simulator:MuoviSimulator"),
    ),
    "noraxon": Scheme(
        "Noraxon MR",
        _later("noraxon.source:Noraxon"),
        hint="In MR, switch HTTP streaming on and start a measurement. 127.0.0.1 is this computer.",
        options={"signal": "raw or envelope"},
        describe=_later("noraxon.source:describe"),
        simulator=lambda: _load("noraxon.simulator:NoraxonSimulator"),
    ),
    "serial": Scheme(
        "Serial text (Arduino, MyoWare)",
        _later("serial.lines:TextLines"),
        "PORT",
        "Close the serial monitor, and give the port, such as COM3.",
        options={
            "baud": "115200 unless given",
            "signal": "raw or envelope",
            "uv_per_count": "24.4 for a MyoWare 2.0 at 5 V",
        },
        simulator=lambda: _load("serial.simulator:TextSimulator"),
    ),
    "bitalino": Scheme(
        "BITalino",
        _later("serial.bitalino:Bitalino"),
        "PORT",
        "Pair the board, and give its port, such as COM5. A1 is read unless you choose other channels.",
        takes_unit=False,
        simulator=lambda: _load("serial.simulator:BitalinoSimulator"),
    ),
    "brainflow": Scheme(
        "BrainFlow board (OpenBCI and others)",
        _later("brainflow:Board"),
        "BOARD",
        "Give the board and where it is, such as cyton?serial_port=COM3. synthetic needs no hardware.",
        options={
            **dict.fromkeys(("serial_port", "mac_address", "ip_address", "ip_port", "serial_number"), ""),
            **dict.fromkeys(("other_info", "file", "master_board"), ""),
            "search": "yes lets BrainFlow look for the board",
        },
        check=_later("brainflow:import_brainflow"),
    ),
}


@cache
def all_schemes() -> dict[str, Scheme]:
    """Return our schemes, then those that installed packages add. A package cannot replace one of ours."""
    from importlib.metadata import entry_points

    schemes = dict(BUILT_IN)
    for entry in entry_points(group=ENTRY_POINTS):
        if (name := entry.name.lower()) not in schemes:
            schemes[name] = _added(name, entry.load)
    return schemes


def _added(name: str, load: Callable[[], object]) -> Scheme:
    """Load a package's scheme. A broken one fails when it is used, and takes no other with it."""
    try:
        if isinstance(scheme := load(), Scheme):
            return scheme
        cause = "its entry point is no emg_stream.Scheme"
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"

    def refuse(*_: object) -> Any:
        raise EmgStreamError(f"The package that adds {name}:// is broken ({cause}). Update or remove it.")

    return Scheme(name, refuse, options=None, check=refuse)


def find_scheme(name: str) -> Scheme:
    # Other people's code is imported only when none of our schemes matches.
    if scheme := BUILT_IN.get(name) or all_schemes().get(name):
        return scheme
    known = ", ".join(f"{each}://" for each in all_schemes())
    raise InputError(f'Unknown source "{name}://". Use demo, a file, or one of: {known}.')


def read_address(settings: Settings) -> tuple[Scheme, Address]:
    """Return the scheme and the address of `settings.source`, which has the form SCHEME://..."""
    name, _, rest = settings.source.partition("://")
    scheme = find_scheme(name := name.lower())
    target, options = (rest, {}) if scheme.options is None else split_options(name, rest, scheme.options)
    # A Trigno sends volts, and released versions accept being told so.
    if settings.unit and not scheme.takes_unit and (name, settings.unit) != ("trigno", "V"):
        raise InputError(f"The protocol of {name}:// fixes the unit. Leave out --unit.")
    return scheme, Address(name, target, options, settings.channels, settings.rate, settings.unit)

"""Voltage units, however a file or a stream spells them."""

from emg_stream.model.errors import InputError

MILLIVOLTS_PER = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
COUNTS = "counts"

_SPELLINGS = {
    "V": ("v", "volt", "volts"),
    "mV": ("mv", "millivolt", "millivolts", "mvolt", "mvolts"),
    "uV": ("uv", "μv", "microvolt", "microvolts", "uvolt", "uvolts"),
    "nV": ("nv", "nanovolt", "nanovolts"),
    COUNTS: ("count", "counts", "adc"),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}


def parse_unit(text: str | None) -> str | None:
    """Return "V", "mV", "uV", "nV" or "counts", or None for anything else."""
    return _UNITS.get((text or "").strip().casefold())


def require_unit(text: str) -> str:
    """Parse a unit that the user gave."""
    unit = parse_unit(text)
    if unit is None:
        raise InputError(f'Unknown unit "{text}". Use one of: {", ".join(_SPELLINGS)}.')
    return unit


def common_scale(units: list[str | None]) -> tuple[str | None, list[float]]:
    """Return the unit that channels are analysed in together, and each channel's factor to it.

    That is mV when every channel is a voltage. Otherwise the unit is "counts" or unknown.
    """
    factors = [MILLIVOLTS_PER.get(unit or "", 1.0) for unit in units]
    if all(unit in MILLIVOLTS_PER for unit in units):
        return "mV", factors
    return (COUNTS if set(units) == {COUNTS} else None), factors

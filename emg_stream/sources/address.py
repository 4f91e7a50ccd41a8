"""A live source's address, taken apart."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeVar
from urllib.parse import unquote, urlsplit

from emg_stream.model.errors import InputError

T = TypeVar("T")

_YES_NO = {"yes": True, "no": False, "true": True, "false": False, "1": True, "0": False, "": True}


@dataclass(frozen=True)
class Address:
    """SCHEME://TARGET?NAME=VALUE&..., with what the user gave as --channels, --rate and --unit."""

    scheme: str
    target: str
    options: Mapping[str, str] = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    rate_hz: float | None = None
    unit: str | None = None

    def host_and_port(self, default_port: int) -> tuple[str, int]:
        """Read the target as HOST[:PORT]. There is no default host, so that no device is called unasked."""
        try:
            parts = urlsplit(f"//{self.target}")
            if parts.hostname and parts.port != 0:
                return parts.hostname, parts.port or default_port
        except ValueError:
            pass
        raise InputError(
            f'"{self.scheme}://{self.target}" is no address. '
            f"Write it like {self.scheme}://127.0.0.1:{default_port}."
        )

    def choice(self, name: str, values: Mapping[str, T], default: T) -> T:
        """Return the entry of `values` that the option names."""
        if name not in self.options:
            return default
        if (text := self.options[name].lower()) not in values:
            known = ", ".join(filter(None, values))
            raise InputError(f'Bad {name} "{text}" in the address. Use one of: {known}.')
        return values[text]

    def flag(self, name: str, default: bool = False) -> bool:
        return self.choice(name, _YES_NO, default)

    def number(self, name: str) -> float | None:
        """Return an option that must be a positive number, or None if it is not given."""
        if name not in self.options:
            return None
        try:
            if 0 < (value := float(self.options[name])) < math.inf:
                return value
        except ValueError:
            pass
        raise InputError(f'Bad {name} "{self.options[name]}" in the address. Give a number above 0.')

    def rate_among(self, rates: Collection[int], default: int) -> int:
        """Return the rate to set on a device that offers only `rates`."""
        if self.rate_hz is None:
            return default
        if self.rate_hz not in rates:
            raise InputError(
                f"{self.scheme}:// cannot run at {self.rate_hz:g} Hz. "
                f"Leave out --rate, or give one of: {', '.join(map(str, rates))}."
            )
        return int(self.rate_hz)


def split_options(scheme: str, text: str, known: Collection[str]) -> tuple[str, dict[str, str]]:
    """Split what follows :// into the target and the options.

    A target that is itself a URL, as pyserial's are, keeps the options that are not ours.
    """
    target, _, query = text.partition("?")
    options, theirs = {}, []
    for item in filter(None, query.split("&")):
        name, _, value = item.partition("=")
        if (key := name.strip().lower().replace("-", "_")) in known:
            options[key] = unquote(value).strip()
        elif "://" in target:
            theirs.append(item)
        else:
            # The item is not quoted, because someone may have pasted a licence key here.
            takes = f"It takes: {', '.join(known)}" if known else "It takes none"
            raise InputError(f"The address has an option that {scheme}:// does not know. {takes}.")
    return target.strip() + ("?" + "&".join(theirs) if theirs else ""), options

"""What a simulator can do differently: disputed or unknown behaviours, and faults."""

import re
from dataclasses import dataclass
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from emg_stream.model.errors import InputError


def quirk(default: Any, description: str) -> Any:
    return Field(default, description=description)


class Quirks(BaseModel):
    """Each default is the best-supported reading of the protocol."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    split: bool = quirk(False, "Replies and rows are cut at random bytes")

    @classmethod
    def parse(cls, items: list[str]) -> Self:
        """Read NAME or NAME=VALUE items."""
        pairs = (item.partition("=") for item in items)
        values = {name.replace("-", "_"): value if equals else "true" for name, equals, value in pairs}
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problem = error.errors()[0]
            reason = "there is no such quirk" if problem["type"] == "extra_forbidden" else problem["msg"]
            name = str(problem["loc"][0]).replace("_", "-")
            raise InputError(f'Bad --quirk "{name}": {reason}. See `emg-stream simulate --list`.') from None


FAULTS = {
    "drop": "Samples are left out unannounced",
    "stall": "Samples are held back, then sent in one burst",
    "freeze": "Open connections go dead without closing; new ones work",
    "close": "All connections are closed",
    "restart": "The server is down, then back with its first settings",
    "zeros": "All columns hold zeros, as when radio packets are lost",
    "misalign": "One byte is lost",
}


@dataclass(frozen=True)
class Fault:
    """Happens once, `at` seconds into the signal. `seconds` is its length, where it has one."""

    kind: str
    at: float
    seconds: float = 1.5

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read KIND@AT or KIND@AT+SECONDS."""
        number = r"(\d{1,6}(?:\.\d+)?)"
        match = re.fullmatch(rf"(\w+)@{number}(?:\+{number})?", text.strip())
        if not match or match[1] not in FAULTS:
            raise InputError(
                f'Bad --fault "{text}". Write KIND@AT or KIND@AT+SECONDS, such as drop@10+1.5. '
                f"Kinds: {', '.join(FAULTS)}."
            )
        return cls(match[1], *(float(part) for part in match.groups()[1:] if part))

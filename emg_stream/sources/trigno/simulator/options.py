"""What the simulator can do differently: disputed or unknown behaviours, and faults."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from emg_stream.model.errors import InputError

Seconds = Annotated[float, Field(ge=0, le=3600)]


def _quirk(default: Any, description: str) -> Any:
    return Field(default, description=description)


class Quirks(BaseModel):
    """Each default is the best-supported reading of the protocol."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    compatible: bool = _quirk(True, "Backwards compatibility is on at first")
    upsample: bool = _quirk(True, "Upsampling is on at first")
    big_endian: bool = _quirk(False, "Data is big-endian at first")
    start_trigger: bool = _quirk(False, "The start trigger is armed at first, so START waits for ever")
    locked: bool = _quirk(False, "Settings cannot be changed")
    true_max_samples: bool = _quirk(False, "MAX SAMPLES EMG? follows the port in compatibility mode")
    swapped_rates: bool = _quirk(False, "Without upsampling, the two EMG ports swap their rates")
    one_native_rate: bool = _quirk(False, "The legacy port runs at the rate of the fastest of all sensors")
    resampling: Literal["filtered", "held"] = _quirk("filtered", "Rates are converted: filtered or held")
    clock_ppm: Annotated[float, Field(ge=-9e5, le=1e9)] = _quirk(0, "The device clock is this much fast")
    zero_based: bool = _quirk(False, "STARTINDEX? counts from 0")
    borrowed_slots: bool = _quirk(False, "A Duo or Quattro answers in every slot that it takes")
    guide_wording: bool = _quirk(False, "MODE?, SETMODE, RATES? and UNITS? are worded as in the guide")
    type_numbers: bool = _quirk(False, "TYPE? gives a number, not a letter")
    decimal_comma: bool = _quirk(False, "Numbers have a decimal comma")
    version: str = _quirk("3.6.0", "The version in the greeting and in VERSION?")
    lower_case: bool = _quirk(False, "Commands in lower case are accepted")
    joined_replies: bool = _quirk(False, "Replies to one packet of commands share one blank line")
    quit_reply: str = _quirk("BYE", "The reply to QUIT")
    repeat_reply: str = _quirk("OK", "The reply to a second START or an idle STOP")
    unpaired_reply: str = _quirk("CANNOT COMPLETE", "The reply to a question about an empty slot")
    range_reply: str = _quirk("OK", "The reply to SETRANGE and SETBANDWIDTH")
    busy_queries: bool = _quirk(False, "Questions about sensors are refused while streaming")
    slaves_control: bool = _quirk(False, "Any connection may start, stop and configure")
    stop_with_master: bool = _quirk(False, "Streaming ends when the master's connection drops")
    chatter: bool = _quirk(False, "An unrequested message comes before every reply")
    needs_aux: Literal["no", "refuses", "hangs", "idles"] = _quirk(
        "no", "START without an open auxiliary port: refuses, hangs, or idles after OK"
    )
    unread: Literal["drop", "block", "disconnect"] = _quirk(
        "drop", "An unread data port: drop, block or disconnect"
    )
    unread_bytes: Annotated[int, Field(ge=4096, le=1 << 28)] = _quirk(
        4 << 20, "How much may wait on a data port before it counts as unread"
    )
    greeting_s: Seconds = _quirk(0, "Delay of the greeting")
    start_reply_s: Seconds = _quirk(0, "Delay of the reply to START")
    first_row_s: Seconds = _quirk(0, "Delay from that reply to the first sample; hardware takes about 2")
    stop_reply_s: Seconds = _quirk(0, "Delay of the reply to STOP; hardware takes about 2.6")
    burst: Annotated[int, Field(ge=1, le=100)] = _quirk(1, "Frames that are sent together")
    jitter_s: Seconds = _quirk(0, "Most random delay of a burst")
    split: bool = _quirk(False, "Replies and rows are cut at random bytes")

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
    "drop": "Frames are left out unannounced",
    "stall": "Frames are held back, then sent in one burst",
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

"""The Trigno protocol's disputed or unknown behaviours."""

from typing import Annotated, Literal

from pydantic import Field

from emg_stream.sources.simulation import options
from emg_stream.sources.simulation.options import quirk

Seconds = Annotated[float, Field(ge=0, le=3600)]


class Quirks(options.Quirks):
    old: Literal["no", "refuses", "silent"] = quirk(
        "no", "An old server, with the legacy ports only, which refuses newer commands or is silent to them"
    )
    old_rate: Literal["upsampling", "rate", "untold"] = quirk(
        "upsampling", "An old server's rate is told by upsampling (UPSAMPLING?) or rate (RATE?), or is untold"
    )
    compatible: bool = quirk(True, "Backwards compatibility is on at first")
    upsample: bool = quirk(True, "Upsampling is on at first")
    big_endian: bool = quirk(False, "Data is big-endian at first")
    start_trigger: bool = quirk(False, "The start trigger is armed at first, so START waits for ever")
    locked: bool = quirk(False, "Settings cannot be changed")
    true_max_samples: bool = quirk(False, "MAX SAMPLES EMG? follows the port in compatibility mode")
    swapped_rates: bool = quirk(False, "Without upsampling, the two EMG ports swap their rates")
    one_native_rate: bool = quirk(False, "The legacy port runs at the rate of the fastest of all sensors")
    resampling: Literal["filtered", "held"] = quirk("filtered", "Rates are converted: filtered or held")
    clock_ppm: Annotated[float, Field(ge=-9e5, le=1e9)] = quirk(0, "The device clock is this much fast")
    zero_based: bool = quirk(False, "STARTINDEX? counts from 0")
    borrowed_slots: bool = quirk(False, "A Duo or Quattro answers in every slot that it takes")
    guide_wording: bool = quirk(False, "MODE?, SETMODE, RATES? and UNITS? are worded as in the guide")
    type_numbers: bool = quirk(False, "TYPE? gives a number, not a letter")
    decimal_comma: bool = quirk(False, "Numbers have a decimal comma")
    version: str = quirk("3.6.0", "The version in the greeting and in VERSION?")
    lower_case: bool = quirk(False, "Commands in lower case are accepted")
    joined_replies: bool = quirk(False, "Replies to one packet of commands share one blank line")
    quit_reply: str = quirk("BYE", "The reply to QUIT")
    repeat_reply: str = quirk("OK", "The reply to a second START or an idle STOP")
    unpaired_reply: str = quirk("CANNOT COMPLETE", "The reply to a question about an empty slot")
    range_reply: str = quirk("OK", "The reply to SETRANGE and SETBANDWIDTH")
    busy_queries: bool = quirk(False, "Questions about sensors are refused while streaming")
    slaves_control: bool = quirk(False, "Any connection may start, stop and configure")
    stop_with_master: bool = quirk(False, "Streaming ends when the master's connection drops")
    chatter: bool = quirk(False, "An unrequested message comes before every reply")
    needs_aux: Literal["no", "refuses", "hangs", "idles"] = quirk(
        "no", "START without an open auxiliary port: refuses, hangs, or idles after OK"
    )
    unread: Literal["drop", "block", "disconnect"] = quirk(
        "drop", "An unread data port: drop, block or disconnect"
    )
    unread_bytes: Annotated[int, Field(ge=4096, le=1 << 28)] = quirk(
        4 << 20, "How much may wait on a data port before it counts as unread"
    )
    greeting_s: Seconds = quirk(0, "Delay of the greeting")
    start_reply_s: Seconds = quirk(0, "Delay of the reply to START")
    first_row_s: Seconds = quirk(0, "Delay from that reply to the first sample; hardware takes about 2")
    stop_reply_s: Seconds = quirk(0, "Delay of the reply to STOP; hardware takes about 2.6")
    burst: Annotated[int, Field(ge=1, le=100)] = quirk(1, "Frames that are sent together")
    jitter_s: Seconds = quirk(0, "Most random delay of a burst")

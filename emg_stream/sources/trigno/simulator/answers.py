"""The simulated server's settings, and its replies to everything but starting, stopping and leaving."""

import re

from emg_stream.sources.trigno import protocol
from emg_stream.sources.trigno.protocol import CANNOT, FRAME_S, INVALID, OK
from emg_stream.sources.trigno.simulator.options import Quirks
from emg_stream.sources.trigno.simulator.rig import Rig, Sensor

AUX_FRAME = 2
_SETTERS = {
    f"{prefix} {word}": (setting, word == on)
    for prefix, setting, on, off in (
        ("BACKWARDS COMPATIBILITY", "compatible", "ON", "OFF"),
        ("UPSAMPLE", "upsample", "ON", "OFF"),
        ("ENDIAN", "big_endian", "BIG", "LITTLE"),
        ("TRIGGER START", "start_trigger", "ON", "OFF"),
        ("TRIGGER STOP", "stop_trigger", "ON", "OFF"),
    )
    for word in (on, off)
}
_OLD_COMMANDS = re.compile(r"START|STOP|QUIT|MASTER|TRIGGER.*|UPSAMPLE .*|ENDIAN .*|SENSOR \d+ PAIRED\?")
_SENSOR = re.compile(r"SENSOR (\d{1,3}) (?:CHANNEL (\d{1,3}) )?(.+)")


def _yes(value: bool) -> str:
    return "YES" if value else "NO"


def _on(value: bool) -> str:
    return "ON" if value else "OFF"


class Answers:
    """Answers commands, and holds the server's settings, which persist from one connection to the next."""

    def __init__(self, rig: Rig, quirks: Quirks) -> None:
        self.settings = {name: getattr(quirks, name, False) for name, _ in _SETTERS.values()}
        self._rig, self._quirks = rig, quirks

    def knows(self, command: str) -> bool:
        """An old server is given only the commands that clients from its time are seen to send."""
        if self._quirks.old == "no" or _OLD_COMMANDS.fullmatch(command):
            return True
        return command == f"{self._quirks.old_rate.upper()}?"

    def frame(self, port: int) -> int:
        """Return the samples per frame on an EMG port."""
        if not self.settings["compatible"] and self._quirks.old == "no":
            return self._rig.fastest_frame(port == protocol.LEGACY_EMG and not self._quirks.one_native_rate)
        if self.settings["upsample"]:
            return protocol.UPSAMPLED_FRAME
        other = protocol.EMG + protocol.LEGACY_EMG - port
        return protocol.PLAIN_FRAMES[other if self._quirks.swapped_rates else port]

    def answer(self, command: str, may_configure: bool, streaming: bool) -> str:
        may_configure = may_configure and not streaming and not self._quirks.locked
        if command in _SETTERS:
            if may_configure:
                self.settings.update([_SETTERS[command]])
            return OK if may_configure else CANNOT
        if match := _SENSOR.fullmatch(command):
            if (streaming and self._quirks.busy_queries) or not (may_configure or command.endswith("?")):
                return CANNOT
            return self._about_slot(int(match[1]), match[2], match[3])
        return self._about_base(command)

    def _number(self, value: float) -> str:
        return f"{value:.15g}".replace(".", "," if self._quirks.decimal_comma else ".")

    def _about_base(self, command: str) -> str:
        settings, quirks = self.settings, self._quirks
        most = self.frame(protocol.EMG) if quirks.true_max_samples else self._rig.fastest_frame(False)
        return {
            "VERSION?": quirks.version,
            "BACKWARDS COMPATIBILITY?": _yes(settings["compatible"]),
            "UPSAMPLING?": f"UPSAMPLING {_on(settings['upsample'])}",
            "FRAME INTERVAL?": self._number(FRAME_S),
            "MAX SAMPLES EMG?": str(most),
            "MAX SAMPLES AUX?": str(AUX_FRAME),
            "ENDIANNESS?": "BIG" if settings["big_endian"] else "LITTLE",
            "TRIGGER?": f"START {_on(settings['start_trigger'])} STOP {_on(settings['stop_trigger'])}",
            "BASE SERIAL?": "BID: 0000\n",
            "BASE FIRMWARE?": "Firmware: simulated\n",
            "RATE?": CANNOT if quirks.old == "no" else f"{self.frame(protocol.LEGACY_EMG) / FRAME_S:.7g}",
        }.get(command, INVALID)

    def _about_slot(self, slot: int, channel: str | None, question: str) -> str:
        if not 1 <= slot <= protocol.SLOTS:
            return INVALID
        lent = self._quirks.borrowed_slots
        sensor = next((s for s in self._rig.sensors if slot in (s.slots if lent else [s.slot])), None)
        if question in ("PAIRED?", "ACTIVE?"):
            return _yes(sensor is not None and (sensor.active or question == "PAIRED?"))
        if question == "PAIR":
            return "PAIR INITIATED, PRESS AND HOLD SENSOR BUTTON TO COMPLETE PAIR"
        if sensor is None:
            return self._quirks.unpaired_reply
        if not sensor.active:
            return "255"
        return (
            self._about_channel(sensor, int(channel), question) if channel else self._about(sensor, question)
        )

    def _about(self, sensor: Sensor, question: str) -> str:
        quirks, guide = self._quirks, self._quirks.guide_wording
        if question.startswith(("SETRANGE ", "SETBANDWIDTH ")):
            return quirks.range_reply
        if question.startswith("SETMODE "):
            # The signal is fixed, so the only mode that can be set is the present one.
            done = f"Sensor {sensor.slot} set to MODE {sensor.mode}"
            return CANNOT if question != f"SETMODE {sensor.mode}" else done if guide else done.upper()
        letter = chr(ord("A") + sensor.type)
        return {
            "TYPE?": letter if letter <= "R" and not quirks.type_numbers else str(sensor.type),
            "MODE?": f"MODE {sensor.mode} (2g)" if guide else str(sensor.mode),
            "CHANNELCOUNT?": str(sensor.width + sensor.aux),
            "EMGCHANNELCOUNT?": str(sensor.width),
            "AUXCHANNELCOUNT?": str(sensor.aux),
            "STARTINDEX?": str(sensor.column + (not quirks.zero_based)),
            "SERIAL?": f"SID-{sensor.type:02}{sensor.slot:02}",
            "FIRMWARE?": "00-00",
            "RANGE?": "HIGH",
            "BANDWIDTH?": "NARROW",
        }.get(question, INVALID)

    def _about_channel(self, sensor: Sensor, channel: int, question: str) -> str:
        if not 1 <= channel <= sensor.width + sensor.aux:
            return INVALID
        guide, is_emg = self._quirks.guide_wording, channel <= sensor.width
        frame = sensor.frame if is_emg else AUX_FRAME
        return {
            "RATES?" if guide else "RATE?": self._number(frame / FRAME_S),
            "SAMPLES?": str(frame),
            "GAIN?": "300" if is_emg else "1",
            "UNITS?": ("Volts" if guide else "V") if is_emg else "g",
        }.get(question, INVALID)

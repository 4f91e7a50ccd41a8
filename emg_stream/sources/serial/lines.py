"""Lines of numbers, as an Arduino sketch prints them. There is no standard, so the first lines set one."""

import math
import re
import time
from collections import Counter
from typing import Self

import numpy as np

from emg_stream.model.errors import InputError
from emg_stream.model.selection import unique_names
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.units import COUNTS, parse_unit
from emg_stream.sources.address import Address
from emg_stream.sources.device.arrivals import MEASURE_S, measured_rate
from emg_stream.sources.device.base import Device
from emg_stream.sources.device.envelope import EnvelopeWatch, declared_envelope, envelope_warning, is_envelope
from emg_stream.sources.serial.port import BAUD, SerialLink, port_name

_NUMBER = re.compile(r"(?<![\w.+-])([-+]?(?:\d{1,15}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,2})?)(?![\w.+-])")
_BETWEEN = " \t,;:=>|"
_CLOCKS = re.compile(r"t|time|timestamp|ms|us|millis|micros|index|sample|counter", re.IGNORECASE)
_LONGEST_LINE = 4096
_FIRST_LINE_S = 5.0
"""Many boards restart when their port is opened, which takes about 2 s."""
_LOOK_S = 1.0
_FEWEST_LINES, _MOST_LINES = 5, 100_000

Shape = tuple[str, ...]
"""The words before each number of a line, and those after the last."""
Line = tuple[Shape, list[float]]


class LineCutter:
    """Cuts bytes into lines, wherever the reads end. The first is dropped, as its start may be missing."""

    def __init__(self) -> None:
        self._rest = b""
        self._whole = False

    def feed(self, data: bytes) -> list[Line]:
        *lines, self._rest = re.split(rb"[\r\n]", self._rest + data)
        if lines and not self._whole:
            lines, self._whole = lines[1:], True
        if len(self._rest) > _LONGEST_LINE:
            self._rest, self._whole = b"", False
        return [_parse(line) for line in lines if line.strip() and len(line) <= _LONGEST_LINE]


def _parse(line: bytes) -> Line:
    parts = _NUMBER.split(line.decode("utf-8", "replace"))
    return tuple(words.strip(_BETWEEN) for words in parts[::2]), [float(number) for number in parts[1::2]]


class TextLines(Device):
    advice = "Check the port, the cable and ?baud=, and close the serial monitor."

    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._port, self._baud = port_name(address), int(address.number("baud") or BAUD)
        self._microvolts, self._envelope = address.number("uv_per_count"), declared_envelope(address)
        if self._microvolts and address.unit:
            raise InputError("uv_per_count and --unit both set the scale. Leave one of them out.")
        self.name = f"Serial port {self._port}"
        self._link: SerialLink | None = None
        self._cutter = LineCutter()
        self._info: StreamInfo | None = None
        self._watch: EnvelopeWatch | None = None
        self._told = False

    def resume(self, previous: Self) -> None:
        """Keep what was measured and judged, which would come out a little different each time."""
        self._info, self._watch = previous._info, previous._watch

    def connect(self) -> StreamInfo:
        self._link = SerialLink(self._port, self._baud)
        seconds = 0.0 if self._info else _LOOK_S if self.address.rate_hz else MEASURE_S
        reads = self._first_reads(self._link, seconds)
        labelled = self._shape[:-1] if not self._unit_stated() else [""] * (len(self._shape) - 1)
        names = unique_names([label[:40] or f"Channel {n + 1}" for n, label in enumerate(labelled)])
        usual = [n for n, name in enumerate(names) if not _CLOCKS.fullmatch(name)]
        self._kept = self._choose(names, usual or range(len(names)))
        names = tuple(names[column] for column in self._kept)
        self._info = self._info or self._judge(names, reads)
        for lines, arrival in reads:
            self._take(lines, arrival)
        return StreamInfo(self._info.rate_hz, names, self._info.unit, envelope=self._info.envelope)

    def poll(self) -> None:
        assert self._link
        self._take(self._cutter.feed(self._link.receive()), time.perf_counter())

    def disconnect(self) -> None:
        if self._link:
            self._link.close()

    def _first_reads(self, link: SerialLink, seconds: float) -> list[tuple[list[Line], float]]:
        """Read `seconds` of lines, and take the shape that most of them have. Earlier titles are dropped."""
        reads: list[tuple[list[Line], float]] = []
        shapes, start, size = Counter[Shape](), b"", 0
        count, wanted = 0, seconds * (self.address.rate_hz or math.inf) if seconds else 0
        began: dict[Shape, float] = {}
        for _ in self._during(_FIRST_LINE_S + seconds):
            try:
                data, now = link.receive(), time.perf_counter()
            except OSError:
                # What has come is kept if it shows the layout. The next poll meets the error again.
                if count < _FEWEST_LINES:
                    raise
                break
            start, size = (start + data[:40])[:40], size + len(data)
            if lines := self._cutter.feed(data):
                reads.append((lines, now))
            for shape, values in lines:
                if values and "".join(shape).isprintable() and "\ufffd" not in "".join(shape):
                    shapes[shape] += 1
                    began.setdefault(shape, now)
            self._shape, count = shapes.most_common(1)[0] if shapes else ((), 0)
            enough = count >= _FEWEST_LINES and (count >= wanted or now - began[self._shape] >= seconds)
            if enough or count > _MOST_LINES or size > (count + 16) * _LONGEST_LINE:
                break
        every = [shape for lines, _ in reads for shape, _ in lines]
        if not size:
            raise self.error(f"sent nothing in {_FIRST_LINE_S + seconds:g} s")
        if count < _FEWEST_LINES or count < 0.4 * (len(every) - every.index(self._shape)):
            raise self.error(f"does not send lines of numbers: it began with {repr(start)[1:]}")
        first = next(n for n, (lines, _) in enumerate(reads) if any(line[0] == self._shape for line in lines))
        lines, arrival = reads[first]
        return [(lines[[shape for shape, _ in lines].index(self._shape) :], arrival), *reads[first + 1 :]]

    def _unit_stated(self) -> str | None:
        """Return the unit of a line such as "0.41 V, 0.12 V"."""
        first, *rest = self._shape
        return parse_unit(rest[0]) if not first and len(set(rest)) == 1 else None

    def _judge(self, names: tuple[str, ...], reads: list[tuple[list[Line], float]]) -> StreamInfo:
        blocks = [(self._rows(lines), arrival) for lines, arrival in reads]
        blocks = [block for block in blocks if len(block[0])]
        rate_hz = self.address.rate_hz or self._measure(blocks)
        rows = np.concatenate([rows for rows, _ in blocks])
        whole = bool((rows == rows.round()).all())
        unit = "uV" if self._microvolts else self._unit_stated() or (COUNTS if whole else None)
        envelope = self._envelope
        if envelope is None:
            counts = whole and self.address.unit in (None, COUNTS)
            found = [name for name, x in zip(names, rows.T, strict=True) if is_envelope(x, rate_hz, counts)]
            if envelope := bool(found):
                self.warn(envelope_warning(found))
            else:
                self._watch = EnvelopeWatch(names, rate_hz, signed=False)
        return StreamInfo(rate_hz, names, unit, envelope=bool(envelope))

    def _measure(self, blocks: list[tuple[Floats, float]]) -> float:
        sizes, arrivals = [len(rows) for rows, _ in blocks], [arrival for _, arrival in blocks]
        measured = measured_rate(sizes, arrivals) if arrivals[-1] - arrivals[0] > MEASURE_S / 2 else None
        if measured is None:
            raise InputError(f"{self.name} sends in bursts that show no sample rate. Give it with --rate HZ.")
        # A sketch with a timer runs at a round rate, and the measurement is no better than this.
        rounded = float(f"{measured:.2g}")
        rate_hz = rounded if abs(rounded / measured - 1) < 0.004 else float(f"{measured:.4g}")
        self.warn(f"The sample rate was measured as {rate_hz:g} Hz. If you know it, give it with --rate.")
        return rate_hz

    def _rows(self, lines: list[Line]) -> Floats:
        rows = [values for shape, values in lines if shape == self._shape]
        return np.array(rows).reshape(len(rows), len(self._shape) - 1)[:, self._kept]

    def _take(self, lines: list[Line], arrival: float) -> None:
        start = 0
        for stop, (shape, values) in enumerate(lines):
            # Numbers with the usual words, but too few or too many, are a damaged sample. Other text is none.
            if shape != self._shape and values and set(shape) <= set(self._shape):
                self._deliver(lines[start:stop], arrival)
                self.lose(1, arrival)
                start = stop
            elif shape != self._shape and not self._told:
                self._told = True
                self.warn(f"{self.name} also sends lines that are no samples. They are left out.")
        self._deliver(lines[start:], arrival)

    def _deliver(self, lines: list[Line], arrival: float) -> None:
        rows = self._rows(lines)
        self.deliver(rows * (self._microvolts or 1), arrival)
        if len(rows) and self._watch and (warning := self._watch.check(rows)):
            self.warn(warning)

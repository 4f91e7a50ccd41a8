"""How a C3D file's samples are laid out, from a header and parameters that may disagree."""

from dataclasses import dataclass, field

from emg_stream.formats import limits
from emg_stream.formats.c3d.parameters import BLOCK, Parameters
from emg_stream.formats.library import damaged

_WORD = 2**16
"""The header's counts are 16 bits wide. Past this they wrap around, or stay at their highest value."""


@dataclass
class Frames:
    """A frame holds four numbers for each marker, and then `samples` rows of `channels` numbers."""

    start: int
    floating: bool
    points: int
    channels: int
    samples: int
    rate_hz: float | None
    """Of the analog samples."""
    first: int = 1
    count: int = 0
    counted: bool = True
    """False if the file's size gave the count, so that the padding of its last block is included."""
    warnings: list[str] = field(default_factory=list)
    rate_notes: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return (4 * self.points + self.channels * self.samples) * (4 if self.floating else 2)


def find_frames(parameters: Parameters, file_size: int) -> Frames:
    words = parameters.words
    frame_hz = _rate(parameters.number("POINT:RATE")) or _rate(parameters.header_floats(11)[0])
    stated_hz = _rate(parameters.number("ANALOG:RATE"))
    channels, samples = _analog_shape(parameters, stated_hz / frame_hz if stated_hz and frame_hz else 0)
    limits.check(channels, limits.COLUMNS, "channels")
    block = int(words[9] or parameters.number("POINT:DATA_START") or 0)
    if block < 2:
        raise damaged("C3D", "no start of the samples")
    # A negative scale factor means that the samples are floats.
    scale = parameters.header_floats(7)[0] or next(iter(parameters.numbers("POINT:SCALE")), 1)
    frames = Frames((block - 1) * BLOCK, scale < 0, words[2], channels, samples, stated_hz)
    if frame_hz and channels and not (stated_hz and abs(frame_hz * samples / stated_hz - 1) < 0.01):
        frames.rate_hz = float(f"{frame_hz * samples:.7g}")
        if stated_hz:
            frames.rate_notes.append(
                f"the file says {stated_hz:g} Hz, but holds {samples} samples in each of {frame_hz:g} frames "
                f"a second. {frames.rate_hz:g} Hz is used; --rate sets another."
            )
    if channels:
        _count(frames, parameters, file_size)
    return frames


def _rate(value: float | None) -> float | None:
    return float(f"{value:.7g}") if value and 1e-3 < value < 1e7 else None


def _analog_shape(parameters: Parameters, ratio: float) -> tuple[int, int]:
    """Return the channels, and the samples of each in a frame.

    The ratio of the two rates comes last, because both are rounded.
    """
    total, samples = parameters.words[3], parameters.words[10]
    used = int(parameters.number("ANALOG:USED") or 0)
    if not used and not total:
        return 0, 0
    for channels, each in (
        (used, samples),
        (used, total // max(used, 1)),
        (used, round(ratio)),
        (total // max(samples, 1), samples),
    ):
        if channels and each and total in (channels * each % _WORD, min(channels * each, _WORD - 1), 0):
            return channels, each
    raise damaged("C3D", "its counts of analog channels and samples disagree")


def _count(frames: Frames, parameters: Parameters, file_size: int) -> None:
    first, last = parameters.words[4:6]
    # Rotations, which some markerless systems write, follow the frames.
    rotations = (int(parameters.number("ROTATION:DATA_START") or 0) - 1) * BLOCK
    end = (
        min(rotations, file_size)
        if parameters.number("ROTATION:USED") and rotations > frames.start
        else file_size
    )
    room, padding = (end - frames.start) // frames.size, BLOCK // frames.size + 1
    if room < 1:
        raise damaged("C3D", "no whole frame")
    short = (last - first + 1) % _WORD
    trial = [_long(parameters, f"TRIAL:ACTUAL_{edge}_FIELD") for edge in ("START", "END")]
    stated = [
        short,
        trial[1] - trial[0] + 1 if all(trial) else 0,
        *(int(parameters.number(f"POINT:{name}") or 0) for name in ("LONG_FRAMES", "FRAMES")),
    ]
    frames.first = trial[0] if trial[0] >= _WORD - 1 else max(first, 1)
    stuck = last == _WORD - 1
    # Programs that crop a trial leave stale counts behind, so the one that fills the file is believed.
    wrapped = short + max(room - short, 0) // _WORD * _WORD
    frames.count = next((count for count in (*stated, wrapped) if 0 <= room - count <= padding and count), 0)
    if frames.count:
        return
    promised = max(stated) if stuck or room > _WORD else short
    frames.count = min(room, promised)
    if promised > room:
        frames.warnings.append(f"The file is cut short: it holds {room:,} of {promised:,} frames.")
    elif promised <= 1 or (max(stated) < _WORD and (stuck or room > _WORD)):
        frames.count, frames.counted = room, False
        frames.warnings += ["The header does not count the frames, so all in the file were read."] * (
            not stuck
        )
    else:
        frames.warnings.append(
            f"The header counts {promised:,} frames, which were read, but the file has room for {room:,}."
        )


def _long(parameters: Parameters, key: str) -> int:
    """Read a 32-bit frame number, which is stored as its low and its high word."""
    parts = parameters.numbers(key, unsigned=True)[:2]
    return int(sum(part * _WORD**place for place, part in enumerate(parts) if 0 <= part < 2**32))

"""Writes C3D files byte by byte, also in the ways that no library writes them."""

import struct

import numpy as np

INTEL, DEC, MIPS = 84, 85, 86


def c3d(stored, samples=10, processor=INTEL, points=1, first=1, words=None, **changes):
    """`stored` is samples × channels. A change like ANALOG_RATE=[1e3] sets a parameter; None removes it."""
    order, floating = ">" if processor == MIPS else "<", stored.dtype.kind == "f"
    frames, channels = len(stored) // samples, stored.shape[1]

    def floats(values):
        if processor != DEC:
            return np.asarray(values, f"{order}f4").tobytes()
        return (np.asarray(values, "<f4").ravel() * 4).view("<u2").reshape(-1, 2)[:, ::-1].tobytes()

    def integers(values):
        return (np.asarray(values, np.int64) % 2**16).astype(f"{order}u2").tobytes()

    def entry(name, group, content):
        link = struct.pack(f"{order}H", len(content) + 3)
        return struct.pack("bb", len(name), group) + name.encode() + link + content + b"\0"

    def value(values):
        if isinstance(values[0], str | bytes):
            texts = [text if isinstance(text, bytes) else text.encode() for text in values]
            width = max(map(len, texts))
            return bytes([255, 2, width, len(texts)]) + b"".join(text.ljust(width) for text in texts)
        array = np.array(values)
        kind, pack = (4, floats) if array.dtype.kind == "f" else (2, integers)
        return bytes([kind, array.ndim, *array.shape[::-1]]) + pack(array)

    parameters = {
        "POINT_USED": [points],
        "POINT_RATE": [100.0],
        "POINT_SCALE": [-1.0 if floating else 1.0],
        "POINT_FRAMES": [min(frames, 65535)],
        "ANALOG_USED": [channels],
        "ANALOG_RATE": [100.0 * samples],
        "ANALOG_LABELS": [f"EMG {n + 1}" for n in range(min(channels, 255))],
        "ANALOG_UNITS": ["V"] * min(channels, 255),
        "ANALOG_SCALE": [1.0] * min(channels, 255),
        "ANALOG_OFFSET": [0] * min(channels, 255),
        "ANALOG_GEN_SCALE": [1.0],
    } | changes
    section, groups = b"", ["POINT", "ANALOG", "FORCE_PLATFORM", "EVENT", "TRIAL"]
    for number, group in enumerate(groups, 1):
        section += entry(group, -number, b"")
        for key, values in parameters.items():
            if key.startswith(group) and values is not None:
                section += entry(key[len(group) + 1 :], number, value(values))
    blocks = (len(section) + 6) // 512 + 1
    last = min(first + frames - 1, 65535)
    numbers = {2: points, 3: channels * samples, 4: first, 5: last, 9: blocks + 2, 10: samples} | (
        words or {}
    )
    header = bytearray(b"\x02P".ljust(512, b"\0"))
    for word, number in numbers.items():
        content = floats([number]) if isinstance(number, float) else integers([number])
        header[2 * word - 2 : 2 * word - 2 + len(content)] = content
    header[12:16], header[20:24] = floats(parameters["POINT_SCALE"]), floats(parameters["POINT_RATE"])
    body = np.hstack([np.ones((frames, 4 * points)), stored.reshape(frames, -1)])
    data = floats(body) if floating else integers(body)
    start = (bytes([1, 80, blocks, processor]) + section).ljust(512 * blocks, b"\0")
    return bytes(header) + start + data + bytes(-len(data) % 512)

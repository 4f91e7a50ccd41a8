"""Made-up binary files. Each function takes a path and returns it; signals are channels × samples."""

import struct
import warnings
import zlib

import numpy as np


def noise(channels=2, samples=3000, seed=0):
    return np.random.default_rng(seed).normal(0, 0.05, (channels, samples))


def counts(channels=2, samples=3000, seed=0):
    return np.round(4000 * noise(channels, samples, seed)).astype(np.int16)


def write_mat(path, content, version="5"):
    """`version` is 4, 5, 7 (compressed) or 7.3."""
    if version == "7.3":
        import hdf5storage

        hdf5storage.savemat(
            str(path), content, appendmat=False, store_python_metadata=False, truncate_existing=True
        )
    else:
        from scipy.io import savemat

        savemat(
            path,
            content,
            appendmat=False,
            format="4" if version == "4" else "5",
            do_compression=version == "7",
        )
    return path


def write_opensignals(path, *devices, **storage):
    """Each device is (rate, {number: (label, sensor, counts)})."""
    import h5py

    with h5py.File(path, "w") as file:
        for at, (rate, channels) in enumerate(devices):
            group = file.create_group(f"00:07:80:00:00:0{at}")
            group.attrs.update({"sampling rate": rate, "date": "2021-3-4", "time": "9:05:06.7"})
            for number, (label, sensor, values) in channels.items():
                stored = group.create_dataset(f"raw/channel_{number}", data=values[:, None], **storage)
                stored.attrs.update({"label": label, "sensor": sensor})
            group["raw/nSeq"] = np.arange(len(values), dtype=np.uint16)[:, None]
    return path


def write_hpf(path, channels, per_chunk=1000, kind="Float"):
    """Each channel is (name, unit, rate, values). Like EMGworks, this fills all with zeros to one length."""

    def chunk(tag, content):
        content += bytes(-len(content) % 64 + 48)
        return struct.pack("<qq", tag, len(content) + 16) + content

    xml = "".join(
        f"<ChannelInformation><Name>{name}</Name><Unit>{unit}</Unit><DataType>{kind}</DataType>"
        f"<RequestedPerChannelSampleRate>1</RequestedPerChannelSampleRate>"
        f"<PerChannelSampleRate>{rate}</PerChannelSampleRate></ChannelInformation>"
        for name, unit, rate, _ in channels
    )
    date = b"<HeaderInfoV1><RecordingDate>2019/02/03 14:15:16.123</RecordingDate></HeaderInfoV1>"
    length, count = max(len(each[3]) for each in channels), len(channels)
    dtype = "<f8" if kind == "Double" else "<f4"
    rows = [np.pad(each[3], (0, length + 7 - len(each[3]))).astype(dtype) for each in channels]
    with path.open("wb") as file:
        file.write(chunk(0x1000, b"datx" + bytes(16) + date))
        file.write(chunk(0x2000, struct.pack("<ii", 0, count) + xml.encode()) + chunk(0x4000, bytes(40)))
        for first in range(0, length + 7, per_chunk):
            pieces = [row[first : first + per_chunk].tobytes() for row in rows]
            size = len(pieces[0])
            table = b"".join(struct.pack("<ii", 32 + 8 * count + at * size, size) for at in range(count))
            file.write(chunk(0x3000, struct.pack("<iqi", 0, first, count) + table + b"".join(pieces)))
    return path


def write_poly5(path, names, values, rate=2048, per_block=256, stated=None, padded=True):
    """Each name is (name, unit)."""
    length = values.shape[1]
    blocks = -(-length // per_block)
    rows = np.pad(values.T, ((0, blocks * per_block - length if padded else 0), (0, 0))).astype("<f4")
    with path.open("wb") as file:
        file.write(b"POLY SAMPLE FILEversion 2.03\r\n\x1a" + struct.pack("<H81p", 203, b"title"))
        file.write(
            struct.pack("<HHBHi4x", rate, rate, 0, 2 * len(names), length if stated is None else stated)
        )
        file.write(struct.pack("<7HiHHH64x", 2022, 5, 6, 5, 7, 8, 9, blocks, per_block, 0, 0))
        for name, unit in names:
            for half in ("Lo", "Hi"):
                file.write(struct.pack("<41p4x11p80x", f"({half}) {name}".encode(), unit.encode()))
        for first in range(0, length, per_block):
            file.write(struct.pack("<i82x", first) + rows[first : first + per_block].tobytes())
    return path


def write_acq(path, channels, rate=2000, markers=(), compressed=False, modern=False):
    """Each channel is (name, unit, divider, values). Whole numbers are scaled by 0.001 and shifted by 0.5.

    The old layout is that of AcqKnowledge 3.8 on Windows. The `modern` one is that of 5.0, and big-endian.
    """
    order, coding = (">", "utf-8") if modern else ("<", "latin-1")

    def header(size, *fields):
        content = bytearray(size)
        for at, kind, value in fields:
            struct.pack_into(order + kind, content, at, value)
        return bytes(content)

    size, own = (2400, 154) if modern else (1944, 254)
    parts = [
        header(
            size,
            *[
                (2, "i", 132 if modern else 42),
                (6, "i", size),
                (10, "h", len(channels)),
                (16, "d", 1000 / rate),
            ],
            (972 if modern else 1936, "i", compressed),
        )
    ]
    for at, (name, unit, divider, values) in enumerate(channels):
        texts = (6, "40s", name.encode(coding)), (68, "20s", unit.encode(coding))
        scale = (88, "i", len(values)), (92, "d", 0.001), (100, "d", 0.5), (108, "h", at)
        parts.append(header(own, (0, "i", own), *texts, *scale, (152 if modern else 250, "h", divider)))
    parts.append(header(4, (0, "i" if modern else "h", 4)))
    arrays = [each[3] for each in channels]
    parts += [struct.pack(f"{order}hh", a.itemsize, 2 if a.dtype.kind == "i" else 1) for a in arrays]
    if not compressed:
        parts.append(
            _interleaved([(each[2], each[3].astype(each[3].dtype.newbyteorder(order))) for each in channels])
        )
    parts.append(header(41, (4, "i", len(markers) + 1)) if modern else header(8, (4, "i", len(markers))))
    for sample, text in markers:
        label = text.encode(coding) + b"\0"
        fields = (
            [(8, "h", -1), (10, "4s", b"defl"), (30, "h", len(label))]
            if modern
            else [(10, "h", len(label) - 1)]
        )
        parts.append(header(32 if modern else 12, (0, "i", sample), *fields) + label)
    parts.append(header(4, (0, "i", 4)) if modern else header(10, (0, "4s", b"\x44\x33\x22\x11")))
    parts.append(bytes(58 if modern else 38))
    for array in arrays if compressed else ():
        packed = zlib.compress(array.tobytes(), 1)
        parts.append(header(60, (52, "i", array.nbytes), (56, "i", len(packed))) + packed)
    path.write_bytes(b"".join(parts) + bytes(100))
    return path


def _interleaved(channels):
    cycle = np.lcm.reduce([divider for divider, _ in channels])
    slots = [
        values[tick // divider :: cycle // divider]
        for tick in range(cycle)
        for divider, values in channels
        if tick % divider == 0
    ]
    return np.rec.fromarrays(slots).tobytes()


def write_smr(path, waves, texts=(), keys=(), per_block=500):
    """Each wave is (name, unit, ticks per sample, [(first tick, values), ...]); a tick is 10 µs.

    Whole numbers are scaled by 2 / 6553.6 and shifted by 0.25. `texts` and `keys` hold (tick, text).
    """
    channels = []
    for name, unit, step, parts in waves:
        blocks = [
            (tick + first * step, tick + (first + len(part) - 1) * step, len(part), part.tobytes())
            for tick, values in parts
            for first in range(0, len(values), per_block)
            if len(part := values[first : first + per_block])
        ]
        channels.append((name, unit, step, 1 if parts[0][1].dtype.kind == "i" else 9, 0, blocks))
    for name, kind, extra, marks in ("Notes", 8, 20, texts), ("Keyboard", 5, 0, keys):
        if marks:
            items = [struct.pack("<i4x20s" if extra else "<i4s", t, text.encode()) for t, text in marks]
            channels.append(
                (name, "", 0, kind, extra, [(marks[0][0], marks[-1][0], len(items), b"".join(items))])
            )
    header = struct.pack("<h10s8shhhih12xd", 6, b"(C) CED 87", b"", 10, 1, 0, 0, 32, 1e-6)
    header = bytearray((header + struct.pack("<6BH", 0, 30, 20, 10, 2, 3, 2020)).ljust(5120, b"\0"))
    body, position = [], len(header)
    for at, (name, unit, step, kind, extra, blocks) in enumerate(channels):
        fields = position, len(blocks), extra, step, name.encode(), kind, 2.0, 0.25, unit.encode()
        struct.pack_into("<6xi4xHh84xi2x10p4xBxff6p", header, 512 + 140 * at, *fields)
        for number, (start, end, items, content) in enumerate(blocks, 1):
            size = 20 + len(content) + -(20 + len(content)) % 512
            following = position + size if number < len(blocks) else -1
            body.append(
                (struct.pack("<4ihh", -1, following, start, end, at + 1, items) + content).ljust(size, b"\0")
            )
            position += size
    path.write_bytes(b"".join([header, *body]))
    return path


def write_wfdb(path, names, stored, rate=2000, coding="16", units=None):
    """The values are (stored - 5) / 100."""
    # wfdb uses pandas in ways that are deprecated.
    with warnings.catch_warnings(action="ignore"):
        import wfdb

        each = len(names)
        wfdb.wrsamp(
            path.stem,
            rate,
            units or ["mV"] * each,
            names,
            d_signal=stored.T.astype(np.int32),
            fmt=[coding] * each,
            adc_gain=[100] * each,
            baseline=[5] * each,
            write_dir=str(path.parent),
        )
    return path.with_suffix(".hea")

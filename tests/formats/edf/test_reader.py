from datetime import datetime

import edfio
import numpy as np
import pytest

from emg_stream.formats import read_recording
from emg_stream.formats.description import describe
from emg_stream.model.errors import InputError
from tests.formats import samples
from tests.formats.samples import warned

RECORDS = 12
COUNTS = np.random.default_rng(0).normal(0, 3000, (RECORDS, 1000)).astype(int)


def edf(onsets=range(RECORDS), notes=None, bdf=False, shift=0, slow=False, **fields):
    """One signal of 1000 samples a record, 0.1 µV a count, and one of annotations; `slow` adds one of 500."""
    kind, width = ("BDF", 3) if bdf else ("EDF", 2)
    own = {"unit": "uV", "low": "-3276.8", "high": "3276.7", "min": "-32768", "max": "32767", "n": "1000"}
    own |= {"count": 2 + slow, "records": RECORDS, "duration": "1", "type": "+D", "date": "03.04.21"}
    own |= {"recording": "Startdate 03-APR-2021 X X X"} | fields

    def cell(value, size):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)

    emg = ["EMG a", "", *(own[key] for key in ("unit", "low", "high", "min", "max")), ""]
    text = [f"{kind} Annotations", "", "", -1, 1, -32768, 32767, "", 60, ""]
    signals = [[*emg, own["n"], ""], *[[*emg, 500, ""]] * slow, text]
    head = [b"\xffBIOSEMI" if bdf else "0", "X", own["recording"], own["date"], "10.20.30", 256 * (3 + slow)]
    head += [kind + own["type"], own["records"], own["duration"], own["count"]]
    content = b"".join(map(cell, head, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for size, values in zip((16, 80, 8, 8, 8, 8, 8, 80, 8, 32), zip(*signals, strict=True), strict=True):
        content += b"".join(cell(value, size) for value in values)
    for record, onset in enumerate(onsets):
        data = (COUNTS[record] + shift).astype("<i4").view("u1").reshape(-1, 4)[:, :width].tobytes()
        lists = f"+{onset}\x14\x14\0".encode() + (notes or {}).get(record, b"")
        content += data + data[: slow * 500 * width] + lists.ljust(60 * width, b"\0")
    return content


def assert_samples(recording):
    values = recording.channels[0].values
    np.testing.assert_allclose(values[~np.isnan(values)], COUNTS.ravel() / 10, atol=1e-6)


def gaps(recording):
    return [(s.start, s.stop) for s in recording.signals()[0].stretches() if s.data is None]


def markers(recording):
    return [(pytest.approx(event.t), event.message) for event in recording.events]


@pytest.mark.parametrize("bdf", [False, True])
def test_edfio_agrees(tmp_path, bdf):
    path = samples.write_edf(tmp_path / "a", bdf)
    theirs = (edfio.read_bdf if bdf else edfio.read_edf)(path.read_bytes()).signals
    for channel in read_recording(path).channels:
        np.testing.assert_allclose(channel.values, theirs[channel.column].data, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize(
    "fields",
    [
        {"low": "-3276,8", "high": "3276,7", "duration": "1,000"},
        {"n": "1.000", "records": "-1", "min": "-32768.0"},
        {"n": b"1000\0\0\0\0", "unit": b"uV\0\0", "count": "?"},
        {"min": "0", "max": "65535", "shift": 32768},
        *({"unit": "µV".encode(page)} for page in ("utf-8", "latin-1", "cp437")),
        {"unit": "μV".encode("cp932")},
        {"type": "+C", "onsets": [n + 0.02 * (n % 3) for n in range(RECORDS)]},
        {"onsets": [0, 1, 2, 3, 400, 5, 6, "x", 8, 9, 10, 11]},
    ],
)
def test_headers_as_people_write_them(read, bdf, fields):
    recording = read(edf(bdf=bdf, **fields))
    assert_samples(recording)
    assert samples.found(recording) == [("EMG a", 0, 1000, "uV", 12_000)]


@pytest.mark.parametrize(("written", "true"), [("0.333333", 1 / 3), ("0.519", 0.51923), ("0.52", 0.51923)])
def test_a_rounded_record_duration(read, written, true):
    recording = read(edf([f"{n * true:.6f}" for n in range(RECORDS)], duration=written))
    assert recording.channels[0].rate_hz == pytest.approx(1000 / true, rel=1e-5)
    assert not gaps(recording)


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("kind", ["+D", "+C"])
def test_pauses_are_gaps(read, bdf, kind):
    onsets = [0.5 + n + 0.75 * (n > 0) + 20 * (n > 10) for n in range(RECORDS)]
    recording = read(edf(onsets, {11: b"+33\x152\x14late\x14"}, bdf, slow=True, type=kind))
    assert_samples(recording)
    assert gaps(recording) == [(1000, 1750), (11_750, 31_750)]
    assert len(recording.channels[1].values) == 32_750 / 2
    assert markers(recording) == [(32.5, "late")]
    assert recording.started == datetime(2021, 4, 3, 10, 20, 30, 500_000)


@pytest.mark.parametrize("slow", [False, True])
def test_a_pause_of_an_hour(read, slow):
    recording = read(edf([n + 3600 * (n > 5) for n in range(RECORDS)], {7: b"+3607\x14go\x14"}, slow=slow))
    assert gaps(recording) == [(6000, 3_606_000)]
    assert markers(recording) == [(3607, "go")]
    facts = describe(recording)["channels"][0]
    assert (facts["samples"], facts["missing"], facts["duration_s"]) == (12_000, 3_600_000, 3612)
    assert slow or len(recording.channels[0].values) == 72_000


def test_one_bad_annotation_spoils_no_other(read):
    notes = {1: b"+1,5\x14D\xe9but\x14" + "Ende ü\x14".encode(), 2: b"#2\x14x\x14\0+2.5\x14go\x14"}
    recording = read(edf(notes=notes | {3: b"+99\x14after\x14"}))
    assert markers(recording) == [(1.5, "Début"), (1.5, "Ende ü"), (2.5, "go")]
    assert warned(recording, "1 damaged annotation")
    assert warned(recording, "1 marker", "after")


@pytest.mark.parametrize("fields", [{"low": "abc"}, {"min": "32767"}, {"low": "3276.7"}])
def test_a_signal_that_cannot_be_scaled_has_no_unit(read, fields):
    recording = read(edf(**fields))
    assert recording.channels[0].unit is None
    assert warned(recording, "unscaled")


def test_a_field_that_is_no_number_is_named(read):
    with pytest.raises(InputError, match='signal 1 has "many" samples'):
        read(edf(n="many"))


@pytest.mark.parametrize(
    ("recording", "date", "year"),
    [
        ("", "03.04.99", 1999),
        ("", "03.04.21", 2021),
        ("Startdate X", "03.04.21", None),
        ("", "01.01.85", None),
    ],
)
def test_start_dates(read, recording, date, year):
    assert read(edf(recording=recording, date=date)).started == (year and datetime(year, 4, 3, 10, 20, 30))

"""Home-made layouts in MATLAB, HDF5 and NumPy files."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from emg_stream.formats import limits, read_recording
from emg_stream.model.errors import InputError
from tests.formats.binary_samples import counts, noise, write_mat
from tests.formats.samples import found, warned

EMG, N = noise(3), 3000
TIME = np.arange(N) / 2000
NAMES = ["left", "right", "back"]


def cell(*items):
    cells = np.empty(len(items), object)
    cells[:] = [None] * len(items)
    for at, item in enumerate(items):
        cells[at] = item
    return cells


def named(names, rate=2000, unit=None, first=0):
    return [(name, at, rate, unit, N) for at, name in enumerate(names, first)]


def numbered(name, rate=2000, unit=None, first=0):
    return named([f"{name} {n}" for n in (1, 2, 3)], rate, unit, first)


LAYOUTS = {
    "samples by channels": ({"data": EMG.T}, numbered("data", None)),
    "channels by samples": ({"x": EMG, "Fs": 2000}, numbered("x")),
    "names that mean other things in a table": ({"samples": EMG, "srate": "2000 Hz"}, numbered("samples")),
    "one trial": ({"trial1": EMG, "samplingRate": 2000, "age": 31, "freq": 50}, numbered("trial1")),
    "facts in a header": (
        {"s": {"rec": {"signal": EMG.T}, "hdr": {"fs": 2000, "label": cell(*NAMES), "unit": "µV"}}},
        named(NAMES, unit="uV"),
    ),
    "a rate for each kind": (
        {"force": noise(1, 750)[0], "fs_force": 500, "EMG": EMG, "fs_emg": 2000, "fs": 100},
        numbered("EMG", first=1),
    ),
    "a struct for each kind": (
        {"acc": {"data": noise(3, 900), "fs": 600}, "emg": {"data": EMG, "fs": 2000}},
        numbered("emg", first=3),
    ),
    "a filter's frequency": ({"emg": EMG, "filter": {"frequency": 450}}, numbered("emg", None)),
    "a time vector": ({"t": TIME, "emg": EMG}, numbered("emg")),
    "a time vector in ms": ({"emg": EMG, "time": TIME * 1000, "time_units": "ms"}, numbered("emg")),
    "a time column": ({"m": np.vstack([TIME, EMG]).T}, named(["m 2", "m 3", "m 4"])),
    "a vector for each muscle": (
        {
            "subject": "A",
            "d": {"biceps": EMG[0], "anconeus": EMG[1], "soleus": EMG[2]},
            "dt": 0.0005,
            "units": "mV",
        },
        named(["biceps", "anconeus", "soleus"], unit="mV"),
    ),
    "two sides": (
        {"left": {"biceps": EMG[0], "triceps": EMG[1]}, "right": {"biceps": EMG[2]}, "fs": 2000},
        named(["left.biceps", "triceps", "right.biceps"]),
    ),
    "a cell for each channel": ({"emg": cell(*EMG), "fs": 2000}, named(["emg(1)", "emg(2)", "emg(3)"])),
    "Ninapro": (
        {"emg": EMG.T, "glove": noise(22, seed=1).T, "stimulus": np.arange(N) // 1000, "subject": 1},
        numbered("emg", None),
    ),
    "AcqKnowledge": (
        {
            "data": EMG.T,
            "isi": 0.5,
            "isi_units": "ms",
            "labels": cell(*NAMES),
            "units": cell("mV", "mV", "mV"),
        },
        named(NAMES, unit="mV"),
    ),
    "Spike2": (
        {
            f"a_Ch{at}": {"title": NAMES[at], "interval": 5e-4, "units": " Volt", "values": EMG[at]}
            for at in range(3)
        },
        named(NAMES, unit="V"),
    ),
    "FieldTrip": (
        {"data": {"label": cell(*NAMES), "trial": cell(EMG), "time": cell(TIME), "fsample": 2000}},
        named(NAMES),
    ),
}


@pytest.fixture
def mat(tmp_path):
    return lambda content, version="5", **options: read_recording(
        write_mat(tmp_path / "a.mat", content, version), **options
    )


@pytest.mark.parametrize("version", ["5", "7", "7.3"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_matlab_layouts(mat, layout, version):
    content, expected = LAYOUTS[layout]
    recording = mat(content, version)
    if version == "7.3":
        # HDF5 keeps variables in the order of their names, which changes the numbers.
        assert sorted(each[:1] + each[2:] for each in found(recording)) == sorted(
            e[:1] + e[2:] for e in expected
        )
    else:
        assert found(recording) == expected
    values = {channel.name: channel.values for channel in recording.channels}
    assert_array_equal([values[each[0]] for each in expected], EMG)


@pytest.mark.parametrize("version", ["4", "5", "7.3"])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_number_types(mat, version, dtype):
    recording = mat({"emg": counts().astype(dtype), "fs": 1000.0}, version)
    assert_array_equal(recording.signals()[0].data.T, counts())


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_an_array_of_structs_and_rates_of_their_own(mat, version):
    channels = np.array(
        [("biceps", 2000.0, EMG[0]), ("soleus", 1000.0, EMG[1, :1500]), ("ACC x", 100.0, EMG[2, :600])],
        [("name", object), ("fs", object), ("data", object)],
    )
    assert found(mat({"ch": channels}, version)) == [
        ("biceps", 0, 2000, None, N),
        ("soleus", 1, 1000, None, 1500),
    ]


def test_missing_rows_of_a_time_vector_are_a_gap(mat):
    kept = np.r_[:1000, 1200:N]
    (channel,) = mat({"time": TIME[kept], "emg": EMG[0, kept]}).channels
    assert_array_equal(np.flatnonzero(np.isnan(channel.values)), np.arange(1000, 1200))


@pytest.mark.parametrize("names", [("first", "second"), ("trial1", "trial2"), ("emg_pre", "emg_post")])
def test_several_recordings_are_listed_with_the_flag_that_picks_one(mat, names):
    content = dict(zip(names, (EMG, noise(2, 2000)), strict=True))
    with pytest.raises(InputError, match=rf"{names[0]} \(3,000.*--channels 0-2; {names[1]} .*--channels 3-4"):
        mat(content)
    for choice in ("3-4", names[1], names[1].upper()):
        assert_array_equal([c.values for c in mat(content, channels=[choice]).channels], noise(2, 2000))


def test_trials_of_one_length_are_not_taken_for_channels(mat):
    content = {"a": {"emg": EMG}, "b": {"emg": -EMG}}
    with pytest.raises(InputError, match=r"a\.emg .* b\.emg"):
        mat(content)
    assert_array_equal([c.values for c in mat(content, channels=["b"]).channels], -EMG)


def test_unmarked_vectors_are_read_together_with_a_warning(mat):
    assert warned(mat({"a": EMG[0], "b": EMG[1]}), "a (3,000 samples) with --channels 0", "b (3,000")


def test_two_rates_are_listed_and_neither_is_guessed(mat):
    content = {"emg": EMG[0], "fs": 1000, "sampling_rate": 2000}
    recording = mat(content)
    assert recording.channels[0].rate_hz is None
    assert warned(recording, "fs = 1000", "sampling_rate = 2000", "--rate")
    assert mat(content, rate_hz=2000).warnings == ()


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"emg": np.zeros((500, 4, 3))}, "500 × 4 × 3.*one trial"),
        ({"fs": 1000.0, "name": "x"}, "no array of samples"),
    ],
)
def test_what_cannot_be_read_is_named(mat, version, content, words):
    with pytest.raises(InputError, match=words):
        mat(content, version)


def test_a_matlab_table_is_refused_with_the_way_out(tmp_path):
    path = write_mat(tmp_path / "a.mat", {"T": np.ones(6, np.uint32)}, "7.3")
    with h5py.File(path, "r+") as file:
        file["T"].attrs["MATLAB_class"] = np.bytes_("table")
    with pytest.raises(InputError, match="table2array"):
        read_recording(path)


@pytest.mark.parametrize("storage", [{}, {"chunks": (100, 3)}, {"compression": "gzip", "shuffle": True}])
@pytest.mark.parametrize("dtype", ["<f8", ">i2"])
def test_hdf5_with_facts_in_attributes(tmp_path, storage, dtype):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stored = file.create_dataset("run/signal", data=counts(3).T.astype(dtype), **storage)
        stored.attrs.update({"channel_names": NAMES, "unit": "uV"})
        file.attrs["sample_rate"] = 2000
    recording = read_recording(tmp_path / "a.h5")
    assert found(recording) == named(NAMES, unit="uV")
    assert_array_equal([channel.values for channel in recording.channels], counts(3))


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_never_leads_to_another_file(tmp_path, way):
    other = tmp_path / "other.h5"
    with h5py.File(other, "w") as file:
        file["emg"] = EMG[0]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if way == "link":
            file["emg"] = h5py.ExternalLink(str(other), "emg")
        elif way == "storage":
            file.create_dataset("emg", (N,), "f8", external=[(str(other), 0, 8 * N)])
        else:
            layout = h5py.VirtualLayout((N,), "f8")
            layout[:] = h5py.VirtualSource(str(other), "emg", (N,))
            file.create_virtual_dataset("emg", layout)
    with pytest.raises(InputError, match="link to another file"):
        read_recording(tmp_path / "a.h5")


def test_an_hdf5_group_that_holds_itself(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["emg"], file["again"] = EMG, file["/"]
    with pytest.raises(InputError, match="hold themselves"):
        read_recording(tmp_path / "a.h5")


@pytest.mark.parametrize(
    "array", [EMG, EMG.T.copy(), np.asfortranarray(EMG.T), EMG.astype(">f8"), EMG[None].astype("f4")]
)
def test_npy_in_any_order(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    recording = read_recording(tmp_path / "a.npy", rate_hz=2000)
    assert_array_equal(recording.signals()[0].data.T, EMG.astype(array.dtype))
    assert all(channel.values.flags.writeable for channel in recording.channels)


def test_npy_with_named_fields_and_npz(tmp_path):
    np.save(tmp_path / "a.npy", np.rec.fromarrays([TIME, *EMG], names=["time", *NAMES]))
    np.savez(tmp_path / "a.npz", data=EMG, fs=2000, names=NAMES)
    assert (
        found(read_recording(tmp_path / "a.npy")) == found(read_recording(tmp_path / "a.npz")) == named(NAMES)
    )


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")], object)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", emg=EMG, notes=trap)
    with pytest.raises(InputError, match="pickle"):
        read_recording(tmp_path / "a.npy")
    assert warned(read_recording(tmp_path / "a.npz"), "notes", "pickle")
    assert not (tmp_path / "sprung").exists()
    np.load(tmp_path / "a.npy", allow_pickle=True)
    assert (tmp_path / "sprung").exists()


@pytest.mark.parametrize("kind", ["mat", "npz", "h5"])
def test_the_limit_on_packing_holds_inside_a_file(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "PACKING_GRACE_BYTES", 2**20)
    path, zeros = tmp_path / f"a.{kind}", np.zeros(2**20)
    if kind == "mat":
        write_mat(path, {"emg": zeros}, "7")
    elif kind == "npz":
        np.savez_compressed(path, emg=zeros)
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("emg", (2**29,), "f8", chunks=(4096,))
    with pytest.raises(InputError, match="500 times its size"):
        read_recording(path)

"""Has other people's clients read our device simulators, and checks the samples that they get.

    python tools/check_peers.py [FOLDER]

The clients are installed from PyPI into FOLDER, or a temporary one, without their dependencies: only their
device modules are loaded, and nothing of them is kept, as some are under the GPL. Each is given 127.0.0.1.
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest.mock import MagicMock

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from emg_stream.sources.delsys.simulator import AeroPyStandIn
from emg_stream.sources.otb import simulator as otb
from emg_stream.sources.serial.simulator import BitalinoSimulator
from emg_stream.sources.trigno.simulator import Quirks, Simulator
from tests.sources.live import RATE, coded

HOST, ROWS = "127.0.0.1", 500
PEERS = ("myogestic==2.6.2", "bitalino==1.2.6", "libemg==2.0.3", "biosignal-device-interface==0.2.6")
THEIR_NEEDS = ("PySide6-Essentials", "shiboken6", "aenum")
_PATIENCE_S = 20


def main(folder: Path) -> None:
    if not (folder / "bitalino.py").exists():
        pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--ignore-requires-python"]
        subprocess.run([*pip, "--target", str(folder), *PEERS, *THEIR_NEEDS], check=True)
    sys.path.append(str(folder))
    _leave_out_their_programs(folder)
    plus = otb.WirelessQuirks(plus=True)
    checks = {
        "libemg, older Trigno server": _libemg_trigno,
        "libemg, Delsys API stand-in": _libemg_api,
        "myogestic, Quattrocento": lambda: _myogestic(otb.QuattrocentoSimulator, None, nch_mode=3),
        "myogestic, Sessantaquattro": lambda: _myogestic(otb.SessantaquattroSimulator, None),
        "myogestic, Sessantaquattro+": lambda: _myogestic(otb.SessantaquattroSimulator, plus),
        "myogestic, Muovi": lambda: _myogestic(otb.MuoviSimulator, None),
        "myogestic, Muovi+": lambda: _myogestic(otb.MuoviSimulator, plus, plus=True),
        "biosignal-device-interface, OTBioLab Light": _light,
        "bitalino, BITalino": _bitalino,
    }
    for name, check in checks.items():
        with contextlib.redirect_stdout(io.StringIO()):
            read, sent = check()
        columns = np.arange(read.shape[1]) % sent.shape[1]
        # myogestic rounds the Muovi's count to 286 nV.
        np.testing.assert_allclose(read[:ROWS], sent[:ROWS, columns], rtol=5e-4, atol=1e-9, err_msg=name)
        print(f"same  {name}: {ROWS} samples of {read.shape[1]} channels", flush=True)


def _leave_out_their_programs(folder: Path) -> None:
    """Their packages' own `__init__` would load windows and machine learning."""
    devices = "biosignal_device_interface.devices"
    for name in ("myogestic", "myogestic.sources", "libemg", "libemg._streamers", devices, f"{devices}.otb"):
        sys.modules[name] = package = ModuleType(name)
        package.__path__ = [str(folder.joinpath(*name.split(".")))]
    sys.modules["myogestic.stream"] = SimpleNamespace(StreamInfo=SimpleNamespace)
    sys.modules["mne_lsl.lsl"] = SimpleNamespace(local_clock=time.perf_counter)
    for name in ("libemg.shared_memory_manager", "pythonnet", "clr"):
        sys.modules[name] = MagicMock()


def _gather(blocks: list[np.ndarray], step) -> np.ndarray:
    deadline = time.monotonic() + _PATIENCE_S
    while sum(map(len, blocks)) < ROWS and time.monotonic() < deadline:
        step()
        time.sleep(0.005)
    return np.concatenate(blocks)


def _run_libemg(streamer) -> np.ndarray:
    blocks, deadline = [], time.monotonic() + _PATIENCE_S
    streamer.add_emg_handler(blocks.append)
    streamer.signal = SimpleNamespace(
        is_set=lambda: sum(map(len, blocks)) >= ROWS or time.monotonic() > deadline
    )
    streamer.run()
    return np.concatenate(blocks).astype(float)


def _libemg_trigno() -> tuple[np.ndarray, np.ndarray]:
    signal, client = (
        coded(2000, 1e-3, 8),
        import_module("libemg._streamers._delsys_streamer").DelsysEMGStreamer,
    )
    with Simulator(signal, quirks=Quirks(old="refuses")) as sim:
        streamer = client(recv_ip=HOST, cmd_port=sim.port, data_port=sim.port + 1, aux_port=sim.port + 2)
        return _run_libemg(streamer) * 1000, signal.data


def _libemg_api() -> tuple[np.ndarray, np.ndarray]:
    signal = coded(RATE, 1e-3, 1)
    sys.modules["Aero"] = SimpleNamespace(AeroPy=lambda: AeroPyStandIn(signal))
    client = import_module("libemg._streamers._delsys_API_streamer").DelsysAPIStreamer
    return _run_libemg(client("", "")).reshape(-1, 1), signal.data


def _myogestic(simulator, quirks, **options) -> tuple[np.ndarray, np.ndarray]:
    signal = coded(2000, 2.861e-4, 5) if simulator.dials else coded(2048, 5.0863e-4, 5)
    client = getattr(
        import_module("myogestic.sources.otb"), simulator.__name__.replace("Simulator", "Source")
    )
    with simulator(signal, quirks=quirks) as sim:
        source, blocks = client(HOST, sim.port, **options), []
        source.connect()
        read = _gather(blocks, lambda: (data := source.read()[0]) is None or blocks.append(data))
        source.disconnect()
    return read, signal.data


def _light() -> tuple[np.ndarray, np.ndarray]:
    module = import_module("biosignal_device_interface.devices.otb.otb_quattrocento_light")
    app, signal = import_module("PySide6.QtCore").QCoreApplication([]), coded(2048, 5.0863e-4, 5)
    with otb.QuattrocentoSimulator(signal, quirks=otb.QuattrocentoQuirks(light=True)) as sim:
        device, blocks = module.OTBQuattrocentoLight(), []
        device.biosignal_data_available.connect(lambda data: blocks.append(data.T))
        device.toggle_connection((HOST, sim.port))
        deadline = time.monotonic() + _PATIENCE_S
        while not device.is_connected and time.monotonic() < deadline:
            app.processEvents()
        device.configure_device(
            {
                "grids": list(range(6)),
                "sampling_frequency_mode": module.QuattrocentoLightSamplingFrequency.MEDIUM,
                "streaming_frequency_mode": module.QuattrocentoLightStreamingFrequency.THIRTYTWO,
            }
        )
        device.toggle_streaming()
        read = _gather(blocks, app.processEvents)
        device.toggle_connection()
    return read, signal.data


def _bitalino() -> tuple[np.ndarray, np.ndarray]:
    step_mv = 3300 / 1009 / 1024
    with BitalinoSimulator(signal := coded(1000, step_mv, 4)) as sim:
        device = import_module("bitalino").BITalino(f"{HOST}:{sim.port}", timeout=_PATIENCE_S)
        device.start(1000, [0, 1, 2, 3])
        counts = device.read(ROWS)[:, 5:]
        device.stop()
        # Its own `close` waits for more data, and takes the silence of a stopped board for a failure.
        device.socket.close()
    return (counts - 512) * step_mv, signal.data


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).absolute())

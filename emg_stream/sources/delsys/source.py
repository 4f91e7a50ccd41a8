"""The Delsys API's pipeline: validate, scan, select, configure, start, poll."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from emg_stream.model.errors import EmgStreamError, InputError, SourceError
from emg_stream.model.stream import StreamInfo
from emg_stream.sources.address import Address
from emg_stream.sources.delsys import library
from emg_stream.sources.device.base import cause
from emg_stream.sources.device.channels import Channel, ChannelDevice

SIMULATED = "simulated"
_SCANS = 3
_SCAN_AGAIN_S = 1.0
_FIRST_DATA_S = 12.0
_SLOWEST_RAW_HZ = 500


class Delsys(ChannelDevice):
    advice = "Check the receiver's USB cable and the sensors, and close Delsys's own programs."

    def __init__(self, address: Address, api: Any = None) -> None:
        """`api` is an `AeroPy` object, or a stand-in for one."""
        super().__init__(address)
        self.name = "The Delsys receiver"
        self.identities: tuple[str, ...] = ()
        self._timing = {"least_gap_s": 0.06}
        self._api = api
        if address.target == SIMULATED:
            self._credentials = library.Credentials("", "")
        else:
            if api is None:
                library.import_pythonnet()
            self._folder = library.find_folder(address.target)
            self._credentials = library.read_credentials(self._folder)

    def resume(self, previous: Self) -> None:
        """Keep the library's object, which owns the USB device."""
        self._api = previous._api

    def connect(self) -> StreamInfo:
        self._api = api = self._api or self._load()
        if not hasattr(api, "Configure"):
            raise InputError(
                "This DelsysAPI.dll is older than 2.5.3, and tells neither its channels' kinds nor their "
                "rates. Get a current one from Delsys."
            )
        with self._guarded():
            api.ValidateBase(self._credentials.key, self._credentials.licence)
            offered, modes = self._arm(api, self._scan(api))
            chosen, info = self._pick(offered)
            self.identities = tuple(modes[channel.key] for channel in chosen)
            self._column_of = {channel.key: column for column, channel in enumerate(chosen)}
            self._times: dict[int, float] = {}
            self._timed = hasattr(api, "PollYTData")
            try:
                api.Start(self._timed)
            except TypeError:
                # Before 2.6.4 it takes no argument.
                self._timed = False
                api.Start()
        for _ in self._during(_FIRST_DATA_S):
            if self._take():
                rms = info.rate_hz < _SLOWEST_RAW_HZ or any("RMS" in mode for mode in self.identities)
                source = "Delsys API" + " (simulated)" * (self.address.target == SIMULATED)
                return replace(info, source=source, envelope=rms)
            time.sleep(0.01)
        raise self.error(f"sent no samples in {_FIRST_DATA_S:g} s")

    def poll(self) -> None:
        self._take()

    def disconnect(self) -> None:
        # Each step is tried, since the library throws for one that its state does not allow.
        for step in ("Stop", "ResetPipeline"):
            with suppress(Exception):
                getattr(self._api, step)()

    def _load(self) -> Any:
        if self.address.target != SIMULATED:
            return library.load_api(self._folder)
        from emg_stream.sources.delsys.simulator import AeroPyStandIn
        from emg_stream.sources.synthetic import demo_signal

        return AeroPyStandIn(demo_signal(), loop=True)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Turn the library's exceptions into errors that hold nothing of the key or the licence."""
        try:
            yield
        except EmgStreamError:
            raise
        except Exception as error:
            text = str(error)
            if "not licensed" in text.lower():
                raise InputError(
                    "The Delsys API refuses the key or the licence. Check that both are complete and not "
                    "swapped, or ask Delsys's support for new ones."
                ) from None
            if "no rf subsystem" in text.lower():
                raise self.error("is not found") from None
            quoted = self._credentials.is_quoted_in(text)
            raise self.error(f"failed: {type(error).__name__ if quoted else cause(error)}") from None

    def _scan(self, api: Any) -> int:
        """Return how many sensors there are."""
        for attempt in range(1, _SCANS + 1):
            try:
                _ = api.ScanSensors().Result
                break
            except Exception:
                if attempt == _SCANS:
                    raise
            for _ in self._during(_SCAN_AGAIN_S):
                time.sleep(0.05)
        found = (
            api.GetScannedSensorsFound() if hasattr(api, "GetScannedSensorsFound") else api.GetSensorNames()
        )
        if count := len(list(found)):
            return count
        raise SourceError("No Delsys sensor was found. Switch them on, and pair them in Trigno Discover.")

    def _arm(self, api: Any, count: int) -> tuple[list[Channel], dict[str, str]]:
        """Return the EMG channels and the mode of each one's sensor. The ids are valid only from now on."""
        for position in range(count):
            api.SelectSensor(position)
        api.Configure(False, False)
        if hasattr(api, "IsPipelineConfigured") and not api.IsPipelineConfigured():
            raise self.error("cannot carry these sensors in these modes")
        channels, modes = [], {}
        for sensor in sorted(map(api.GetSensorObject, range(count)), key=lambda sensor: sensor.PairNumber):
            emg = [each for each in sensor.TrignoChannels if each.IsEnabled and str(each.Type) == "EMG"]
            for position, each in enumerate(emg):
                name = f"Sensor {sensor.PairNumber}" + chr(ord("A") + position) * (len(emg) > 1)
                number, rate_hz = int(sensor.PairNumber), float(each.SampleRate)
                channels.append(Channel(str(each.Id), name, number, rate_hz, str(each.Unit), emg=True))
                modes[str(each.Id)] = f"{sensor.FriendlyName}, {sensor.Configuration.ModeString}"
        if not channels:
            raise InputError("No Delsys sensor is in a mode with EMG. Set one in Trigno Discover.")
        return channels, modes

    def _take(self) -> bool:
        api = self._api
        with self._guarded():
            if not (api.CheckYTDataQueue() if self._timed else api.CheckDataQueue()):
                return False
            data, arrival = api.PollYTData() if self._timed else api.PollData(), time.perf_counter()
            keys = [key for key in getattr(data, "Keys", data) if str(key) in self._column_of]
            lists = {self._column_of[str(key)]: samples for key in keys if (samples := list(data[key]))}
            if self._timed and lists and not self._times:
                # All channels count from the earliest sample, so that one that begins late keeps its place.
                before = min(samples[0].Item1 for samples in lists.values()) - 1 / self._rate_hz
                self._times = dict.fromkeys(self._column_of.values(), before)
            for column, samples in lists.items():
                if self._timed:
                    self._add_timed(column, np.array([(pair.Item1, pair.Item2) for pair in samples]))
                else:
                    self._add(column, np.array(samples, np.float64), None)
        return bool(len(self._join(arrival)))

    def _add_timed(self, column: int, pairs: np.ndarray) -> None:
        times, values = pairs.T
        steps = np.rint(np.diff(times, prepend=self._times[column]) * self._rate_hz)
        self._times[column] = times[-1]
        if not 0 <= steps.min() <= steps.max() <= self._longest_loss(self._rate_hz) + self._skipped[column]:
            raise self.error("began to count its time anew")
        for start, stop in pairwise([0, *np.flatnonzero(steps[1:] > 1) + 1, len(times)]):
            self._add(column, values[start:stop], max(int(steps[start]) - 1, 0))

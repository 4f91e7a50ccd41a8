"""A person's calibration, and the versioned file that holds it."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from emg_stream.errors import InputError
from emg_stream.stream import StreamInfo


class ChannelCalibration(BaseModel):
    """RMS of the filtered signal, in the profile's unit."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str
    noise_rms: Annotated[float, Field(ge=0)]
    mvc_rms: Annotated[float, Field(gt=0)]


class Profile(BaseModel):
    """The noise floor and maximal voluntary contraction of each muscle."""

    model_config = ConfigDict(frozen=True)

    format: Literal["emg-stream profile"] = "emg-stream profile"
    version: Literal[1] = 1
    created: str = ""
    """ISO 8601."""
    unit: str | None
    channels: tuple[ChannelCalibration, ...]

    def fit(self, info: StreamInfo) -> list[ChannelCalibration]:
        """Return the calibration of each of the stream's channels, or refuse by name."""
        known = {channel.name: channel for channel in self.channels}
        if missing := [name for name in info.channels if name not in known]:
            raise InputError(
                f"The profile has no calibration for {', '.join(missing)}; it holds {', '.join(known)}. "
                "Choose those with --channels or --names, or calibrate again."
            )
        if self.unit != info.unit:
            raise InputError(
                f"The profile of {', '.join(known)} is in {self.unit or 'an unknown unit'} but the signal is "
                f"in {info.unit or 'an unknown unit'}. Give the same --unit as then, or calibrate again."
            )
        return [known[name] for name in info.channels]

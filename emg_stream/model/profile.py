"""A person's calibration, and the versioned file that holds it."""

import json
import math
import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    field_validator,
    model_serializer,
)

from emg_stream.model.errors import InputError
from emg_stream.model.saving import replacing
from emg_stream.model.stream import StreamInfo

_LARGEST_BYTES = 4 << 20
_MAKE_ONE = "Make one with `emg-stream calibrate`."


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
    channels: Annotated[tuple[ChannelCalibration, ...], Field(min_length=1)]
    uncalibrated: tuple[str, ...] = ()
    """Muscles whose calibration failed. They are measured all the same, but not in %MVC."""

    @field_validator("channels")
    @classmethod
    def _distinct(cls, channels: tuple[ChannelCalibration, ...]) -> tuple[ChannelCalibration, ...]:
        if len({channel.name for channel in channels}) < len(channels):
            raise ValueError("two of them have the same name")
        return channels

    @model_serializer(mode="wrap")
    def _without_empty_list(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in serialize(self).items() if key != "uncalibrated" or value}

    def fit(self, info: StreamInfo) -> list[ChannelCalibration]:
        """Return the calibration of each of the stream's channels, matched by name.

        An uncalibrated muscle gets a noise floor of 0 and an MVC of NaN. Raises `InputError` if a channel is
        missing from the profile or the units differ.
        """
        known = {
            name: ChannelCalibration.model_construct(name=name, noise_rms=0.0, mvc_rms=math.nan)
            for name in self.uncalibrated
        } | {channel.name: channel for channel in self.channels}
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


def parse_profile(content: Any, origin: str) -> Profile:
    """Validate a profile's decoded JSON; `origin` names where it came from, for the error."""
    if not isinstance(content, dict) or content.get("format") != "emg-stream profile":
        raise InputError(f"{origin} is not an emg-stream profile. {_MAKE_ONE}")
    if isinstance(version := content.get("version"), int) and version > 1:
        raise InputError(
            f"{origin} is a profile of version {version}, newer than this program. Update emg-stream."
        )
    try:
        return Profile.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        key, reason = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
        raise InputError(f"{origin} is a damaged profile ({key}: {reason}). Calibrate again.") from None


def load_profile(path: str | os.PathLike[str]) -> Profile:
    """Read a profile, also one that an editor saved with a byte-order mark or as UTF-16."""
    try:
        with Path(path).open("rb") as file:
            content = json.loads(file.read(_LARGEST_BYTES))
    except OSError as error:
        raise InputError(f"Cannot read the profile {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not an emg-stream profile, or is cut short. {_MAKE_ONE}") from None
    return parse_profile(content, str(path))


def save_profile(profile: Profile, path: str | os.PathLike[str]) -> None:
    """Write a profile. An existing file is replaced atomically, so the caller should ask the user first."""
    with replacing(Path(path)) as draft:
        draft.write_text(profile.model_dump_json(indent=2) + "\n", encoding="utf-8")

"""Settings from flags, a TOML file or a recording. A key is its flag's name, with _ in place of -."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from emg_stream.model.catalog import resolve_features
from emg_stream.model.errors import InputError
from emg_stream.model.layout import DEMO_GRID, DEMO_LAYOUT, ElectrodeLayout, read_layout
from emg_stream.model.toml_text import parse_toml
from emg_stream.model.units import require_unit


def _as_words(value: Any) -> Any:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


def _as_band(value: Any) -> Any:
    edges = value.replace("-", ",").split(",") if isinstance(value, str) else value
    try:
        low, high = map(float, edges)
    except (TypeError, ValueError):
        raise ValueError("give two frequencies in Hz, such as 20-450") from None
    if not 0 < low < high:
        raise ValueError("the lower edge must be above 0 and below the upper edge")
    return low, high


Words = Annotated[tuple[str, ...], BeforeValidator(_as_words)]
Band = Annotated[tuple[float, float], BeforeValidator(_as_band)]
Positive = Annotated[float, Field(gt=0)]
Threshold = Annotated[float, Field(ge=0)]


class MeasureOptions(BaseModel):
    """The variants of the measures, for one window and for a run alike."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    band: Band = (20.0, 450.0)
    threshold: Threshold | None = None
    """The threshold of `zc` and `ssc`, in the signal's unit. For None, see docs/measures.md."""
    wamp_threshold: Threshold = 0.05
    zc_rule: Literal["step", "dead_band"] = "step"
    ssc_rule: Literal["step", "product"] = "step"
    segment: Annotated[int, Field(ge=8, le=65536)] | None = None
    """Welch segment in samples; None is 256."""
    mdf_rule: Literal["interpolated", "first_bin"] = "interpolated"
    ratio_low_band: Band = (20.0, 100.0)
    ratio_high_band: Band = (100.0, 450.0)

    @classmethod
    def parse(cls, values: Mapping[str, Any], origin: str = "") -> Self:
        """Validate `values`; `origin` names where they came from, for the error."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            problem = error.errors()[0]
            key, where = str(problem["loc"][0]), f" in {origin}" if origin else ""
            if problem["type"] == "extra_forbidden":
                close = difflib.get_close_matches(key, cls.model_fields, n=1)
                hint = f'Did you mean "{close[0]}"?' if close else f"Known: {', '.join(cls.model_fields)}."
                raise InputError(f'Unknown setting "{key}"{where}. {hint}') from None
            reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
            raise InputError(f"Bad {key}{where}, {values.get(key)!r}: {reason}.") from None

    def given(self) -> dict[str, Any]:
        """Return the settings that were set, as opposed to left at their defaults."""
        return self.model_dump(exclude_unset=True)

    def changed(self, **values: Any) -> Self:
        """Return a validated copy with `values` set."""
        return self.parse(self.given() | values)


class AnalysisSettings(MeasureOptions):
    """Everything that decides the numbers. A recording stores these."""

    features: Words = ("default",)
    mains: Annotated[Literal["50", "60", "auto", "off"], BeforeValidator(str)] = "auto"
    harmonics: bool = True
    heartbeat: Literal["auto", "off"] = "auto"
    fast_window_ms: Annotated[float, Field(ge=10, le=10_000)] = 250.0
    fast_hop_ms: Annotated[float, Field(ge=1, le=10_000)] = 13.5
    slow_window_ms: Annotated[float, Field(ge=250, le=10_000)] = 1000.0
    slow_hop_ms: Annotated[float, Field(ge=50, le=1000)] = 250.0
    grid: bool = False
    """The channels are one electrode grid: also report their global values."""
    layout: Annotated[ElectrodeLayout | None, BeforeValidator(read_layout)] = None
    """A grid's type, a shape or a path becomes the layout itself here, so that a recording holds that."""
    velocity_channels: Words = ()

    @field_validator("features")
    @classmethod
    def _known_features(cls, features: tuple[str, ...]) -> tuple[str, ...]:
        resolve_features(features)
        return features


class Settings(AnalysisSettings):
    """All settings of a run."""

    source: str = "demo"
    channels: Words = ()
    names: Words = ()
    """New names for the chosen channels, in order."""
    rate: Annotated[float, Field(gt=0, le=1e6)] | None = None
    unit: str | None = None
    profile: Path | None = None
    markers: str | None = None
    """The name of an LSL marker stream to listen to."""
    speed: Positive | Literal["max"] = 1.0
    loop: bool = False
    fresh: bool = False
    """Analyse a recording anew, and not as it was shown live."""
    duration: Positive | None = None
    headless: bool = False
    jsonl: bool = False
    lsl_out: bool = False
    lsl_prefix: Annotated[str, Field(min_length=1)] = "emg-stream"
    lsl_wait: Positive | None = None
    """Seconds to wait for a reader of the LSL outlets before the first sample."""
    record: Path | None = None
    screenshot: Path | None = None

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        return None if unit is None else require_unit(unit)

    @field_validator("speed", mode="before")
    @classmethod
    def _speed(cls, speed: Any) -> Any:
        try:
            if speed == "max" or float(speed) > 0:
                return speed
        except (TypeError, ValueError):
            pass
        raise ValueError('give a number above 0, or "max"')

    def analysis(self, stored: Mapping[str, Any] | None = None) -> AnalysisSettings:
        """Return the analysis settings. Those that were given here override those `stored` in a recording."""
        given = {key: value for key, value in self.given().items() if key in AnalysisSettings.model_fields}
        kept = dict(stored or {})
        # A stored layout counts the recording's own channels, so it does not hold for a choice among them.
        if self.channels or "layout" in given or not isinstance(kept.get("layout"), Mapping):
            kept = {key: value for key, value in kept.items() if key not in ("layout", "velocity_channels")}
        if self.source == DEMO_GRID and not self.channels:
            kept["layout"] = DEMO_LAYOUT
        return AnalysisSettings.parse(kept | given, "the recording")


def load_settings(config: Path | None, flags: Mapping[str, Any]) -> Settings:
    """Combine a TOML file with flags, which win. A flag that is None was not given."""
    settings = Settings.parse(_read_toml(config), str(config)) if config else Settings()
    return settings.changed(**{key: value for key, value in flags.items() if value is not None})


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        # Windows editors and shells write a byte-order mark, or UTF-16.
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return {key.replace("-", "_"): value for key, value in parse_toml(text).items()}
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path after --config.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it and save it as UTF-8.") from None

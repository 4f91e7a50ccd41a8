"""The settings and choices of an analysis as JSON, so that it can be made again without any other file."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import TypeAdapter

from emg_stream.model.profile import load_profile
from emg_stream.model.settings import AnalysisSettings, Settings
from emg_stream.report.findings.choices import Choices

READING = ("channels", "rate", "unit")
_KEPT = {*AnalysisSettings.model_fields, *READING, "names", "fresh"}


def options_of(settings: Settings, choices: Choices) -> dict[str, Any]:
    chosen = asdict(choices)
    for maximum in chosen["mvc"].values():
        # The name of a file may hold the name of the person.
        maximum["trial"] = maximum["trial"] and "a trial"
    return {
        "settings": settings.model_dump(mode="json", exclude_unset=True, include=_KEPT),
        "choices": json.loads(json.dumps(chosen)),
        "profile": settings.profile and load_profile(settings.profile).model_dump(mode="json"),
    }


@contextmanager
def restored(options: Mapping[str, Any]) -> Iterator[tuple[Settings, Choices]]:
    settings = Settings.parse(options["settings"], "the store")
    choices = TypeAdapter(Choices).validate_python(options["choices"])
    if not options["profile"]:
        yield settings, choices
        return
    with TemporaryDirectory(prefix="emg-stream-") as folder:
        path = Path(folder, "profile.json")
        path.write_text(json.dumps(options["profile"]), "utf-8")
        yield settings.changed(profile=path), choices

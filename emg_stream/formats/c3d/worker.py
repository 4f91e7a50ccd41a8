"""Reads one C3D file in a process of its own, because ezc3d can crash or hang on a damaged file.

Arguments: the file, and a folder for facts.json and analogs.npy.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path

import ezc3d
import numpy as np


def main(path: str, folder: Path) -> None:
    if sys.platform == "linux":
        import resource

        # A damaged count can make ezc3d ask for all memory. With a limit, only this process fails.
        most = 4 * 2**30 + 200 * Path(path).stat().st_size
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (most, most))
    content = ezc3d.c3d(path)

    def values(group: str, name: str) -> list:
        # A parameter holds at most 255 entries, so LABELS continues in LABELS2, LABELS3 and so on.
        parameters = content["parameters"].get(group, {})
        parts = [
            parameters[key]["value"]
            for key in (name, *(f"{name}{n}" for n in range(2, 18)))
            if key in parameters
        ]
        return [value for part in parts for value in np.asarray(part).tolist()]

    points = content["header"]["points"]
    facts = {
        "rate_hz": content["header"]["analogs"]["frame_rate"],
        "start_s": points["first_frame"] / points["frame_rate"] if points["frame_rate"] else 0,
        **{name: values("ANALOG", name.upper()) for name in ("labels", "units", "descriptions")},
        **{f"event_{name}": values("EVENT", name.upper()) for name in ("labels", "contexts", "times")},
    }
    np.save(folder / "analogs.npy", np.ascontiguousarray(content["data"]["analogs"][0]))
    (folder / "facts.json").write_text(json.dumps(facts), encoding="utf-8")


if __name__ == "__main__":
    try:
        main(sys.argv[1], Path(sys.argv[2]))
    except Exception as error:
        sys.exit(ascii(str(error)).strip("'"))

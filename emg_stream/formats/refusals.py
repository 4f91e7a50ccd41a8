"""Formats that are recognised but cannot be read, and the way from each to one that can."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Refusal:
    name: str
    suffixes: tuple[str, ...]
    steps: str
    signatures: tuple[bytes, ...] = ()


REFUSALS = (
    Refusal(
        "a Delsys Trigno Discover file (.shpf), which only Delsys's own software reads",
        (".shpf",),
        "Open the recording in Trigno Discover, choose Export, and save it as CSV. The Delsys File Utility "
        "converts it too",
        (b"\x01\x51\x00\x10\0\0\0\0",),
    ),
    Refusal(
        "a 64-bit Spike2 file (.smrx)",
        (".smrx",),
        "In Spike2, choose File > Export As, and the 32-bit data file (.smr) or MATLAB data",
        (b"S64",),
    ),
    Refusal(
        "a LabChart file (.adicht)",
        (".adicht", ".adidat"),
        "In LabChart, choose File > Export, and MATLAB or LabChart Text File",
    ),
    Refusal(
        "an OT Bioelettronica file (.otb+, .otb4)",
        (".otb", ".otb+", ".otb4"),
        "In OTBioLab, select the EMG tracks, choose Export, and save them as MATLAB or CSV",
    ),
    Refusal(
        "a BTS file (.tdf)",
        (".tdf",),
        "In EMG-Analyzer or SMART Analyzer, export the EMG tracks as .emt or C3D",
        (bytes.fromhex("824b6041d31184ca6000b6ac16680c08"),),
    ),
    Refusal(
        "a LabVIEW file (.tdms)",
        (".tdms",),
        "Open it with NI's TDM add-in for Excel, and save it as .xlsx or CSV",
        (b"TDSm",),
    ),
    Refusal(
        "an MNE file (.fif)",
        (".fif",),
        'In Python, pass mne.io.read_raw(FILE) to emg_stream.analyze, or save it with its export("name.edf")',
    ),
    Refusal(
        "a Python pickle, which is never opened because it can run any program",
        (".pkl", ".pickle", ".joblib"),
        "If you trust it, load it in Python and save the samples with numpy.save or as CSV",
        (b"\x80\x02", b"\x80\x03", b"\x80\x04\x95", b"\x80\x05\x95"),
    ),
)


def refusal_for(path: Path, start: bytes) -> str | None:
    """Return why a file that no reader took cannot be read, if its name or first bytes tell."""
    name = path.name.lower().removesuffix(".gz")
    known = [each for each in REFUSALS if name.endswith(each.suffixes)]
    known += [each for each in REFUSALS if start.startswith(each.signatures)]
    return f"it is {known[0].name}. {known[0].steps}." if known else None

"""The words that tell what a column holds. Patterns see a name as lower-case words with spaces between."""

import re


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(part.replace('_', ' ') for part in alternatives.split())})\b")


EMG = re.compile(r"emg|\bexg\b|electromyo|myoware|筋電|肌电|肌電|근전도|эмг")
MUSCLE = _words(
    r"""bicep\w* tricep\w* delt\w* trap\w* pect\w* latiss\w* brachi\w* flexor\w* extensor\w* [ae][bd]ductor\w*
    erector\w* multifid\w* obliq\w* rectus recto vast\w* glut\w* semi[tm]\w* gastro\w* sole\w* tib\w* peron\w*
    fibular\w* quad\w* hamstring\w* calf masseter temporalis \w*spinatus serratus muscle\w* muskel\w* forearm
    ta vl vm vmo rf bf gm gl sol fcr fcu ecr ecu fds edc fdi apb scm"""
)
WIRELESS = re.compile(r"(?i)delsys|trigno|noraxon|ultium|cometa|zerowire")
NUMBERED = re.compile(r"(?:ch|chan|channel|kanal|canal|electrode|a|ai|e) \d+")

TIME = re.compile(
    r"\b(?:time|times|timestamps?|elapsed|clock|datetime|zeit\w*|tiempo|temps|tempo|tijd|czas|tid|aika|čas)\b"
    r"|timestamp|时间|時間|시간|время"
)
BARE_TIME = _words("t ts s sec secs seconds ms msec millis milliseconds micros microseconds x_value")
COUNTER = _words(
    """samples?(?:_(?:index|number|no|nr|num|count|counter|id))? (?:sub_?)?frames?(?:_(?:number|no|nr))?
    index idx n no nr n_seq seq sequence counter row packet\\w* unnamed_0 item cnt
    .*counter(?:_\\d+)? (?:package|pkt|seq|sequence)_(?:index|number|no|nr|num|id)"""
)

_SECONDS_PER = {
    1.0: "s sec secs second seconds sek seg segundos sekunden",
    1e-3: "ms msec msecs millisec millisecond milliseconds millis",
    1e-6: "us μs usec microsec microsecond microseconds micros",
    1e-9: "ns nanoseconds",
    60.0: "min minutes",
}
TICKS = {word: seconds for seconds, words in _SECONDS_PER.items() for word in words.split()}
SAMPLE_UNITS = {"sample", "samples", "frame", "frames"}
UNKNOWN_UNITS = {"", "-", "--", "a.u.", "a.u", "au", "arb", "none", "nounits", "no_units", "n/a", "unknown"}
OTHER_UNIT = re.compile(
    r"(?:°|deg\w*|rad|g|mg|m|mm|cm|km|n|kn|nm|nmm|n[.*·-]m+|kg|kgf|lbs?|lbf|w|hz|bpm|k?pa|mmhg|psi|ml|°c|°f"
    r"|degc|celsius|newtons?|[μu]t|[μu]tesla|gauss|[μu]siemens|k?ohms?|rpm|dps|%.*)(?:/.{1,8})?"
)

ENVELOPE = _words(r"rms \w*rms env envelope\w* rectified iemg mav arv smooth\w* moving_av\w*")
TRIGGER, LABEL, BODY_SIGNAL = "a status, trigger or marker", "a label", "another body signal"
RESULT = "a result, and not a signal"
NEVER_EMG = {
    "a motion sensor": _words(
        r"acc acc[xyz] accel\w* gyr\w* mag mag[xyz] magnet\w* orientation quat quaternion\w* euler xyz"
    ),
    "a heart signal": _words("ekg ecg ppg heart pulse bvp"),
    TRIGGER: _words(
        r"""status trigger\w* trig trg ttl sti sync synch\w* markers? events? annotations? digital battery
        batt not_used"""
    ),
    "a value computed from EMG": _words("mdf mnf mpf (?:median|mean)_freq\\w*"),
}
"""A word of `NEVER_EMG` rules a column out even if its name also says EMG, as in "EMG status"."""
NOT_EMG = {
    LABEL: _words(
        r"""class labels? gestures? (?:re)?stimulus stim (?:re)?repetition reps? trial subject participant
        activity comments? notes? remarks? id condition phase date borg rpe"""
    ),
    "a mechanical signal": _words(
        r"""force\w* torque moment angle\w* gonio\w* position velocity speed load pressure fsr footswitch\w*
        switch cop [fmag][xyz] (?<=[a-z]_)[xyz] (?<=[1-9]_)[xyz] z
        roll pitch yaw kraft winkel fuerza angulo dynamo\w* plates? platform grf kistler amti bertec
        loadcell"""
    ),
    BODY_SIGNAL: _words(r"eeg eog eda gsr resp\w* temp temperature hr spo fp_[12z] [cfp]z"),
}
"""A word of `NOT_EMG` rules a column out unless its name also says EMG or its unit is microvolts."""

"""Time-domain features, each a function of sums over the samples.

Sums over frames add up to sums over a window, so the same definitions serve one window and a sliding one.
With d[i] = x[i+1] - x[i] and a threshold T (Hudgins et al. 1993; Phinyomark et al. 2012):

    rms    sqrt(mean(x²))              mav   mean(|x|)          iemg   sum(|x|)
    var    mean((x - mean(x))²)        wl    sum(|d|)           dasdv  sqrt(mean(d²))
    log    exp(mean(log(|x| + 1e-10))) wamp  count of |d| > T
    zc     pairs of opposite sign with |d| > T; "dead_band": one above T and the other below -T
    ssc    peaks and troughs whose next |d| > T; "product": whose two slopes' product > T
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emg_stream.dsp.simd import (
    Vector,
    absolute,
    aligned,
    exp,
    fma,
    lean_kernel,
    load,
    log,
    part,
    splat,
    sqrt,
    store,
    store_channels,
    to_blocks,
    where,
)
from emg_stream.model.settings import MeasureOptions
from emg_stream.model.stream import Floats

# The terms that are summed: first those of one sample, then of two, then of three.
SQUARE, SIZE, VALUE, LOG, STEP, STEP_SQUARE, WAMP, CROSSING, BAND_CROSSING, TURN, PRODUCT_TURN = range(11)
_USUAL = (SQUARE, SIZE, STEP, CROSSING, TURN)
"""These take the first slots of every recipe. Summing them together costs less than choosing among them."""
_SQUARE_SLOT, _SIZE_SLOT, _STEP_SLOT, _CROSSING_SLOT, _TURN_SLOT = range(5)
# What becomes of a scaled sum.
PLAIN, ROOT, EXPONENTIAL, LESS_SQUARED_MEAN = range(4)
# Columns of `Recipe.steps`.
TERM, SLOT, MEAN_SLOT, FINISH = range(4)
INNER, EDGE = range(2)
"""The first rows of a block's sums: the terms within some samples, and those that reach back before them."""


@dataclass(frozen=True)
class Recipe:
    """What the kernels need to compute some features over windows of one length."""

    steps: NDArray[np.int64]
    """Row k: the term summed in slot k (-1 if unused), and the slots and finish of feature k."""
    numbers: Floats
    """Blocks × rows × `LANES`: each feature's scale, then each slot's threshold."""
    slots: int
    features: int


def make_recipe(
    keys: Sequence[str],
    samples: int,
    rate_hz: float,
    thresholds: Floats,
    options: MeasureOptions,
    mvc_rms: ArrayLike = np.nan,
) -> Recipe:
    """Plan `keys` over windows of `samples`, with one zc and ssc threshold per channel."""
    mean = 1 / samples
    definitions = {
        "rms": (SQUARE, mean, ROOT),
        "rms_mvc": (SQUARE, mean * (100 / np.asarray(mvc_rms)) ** 2, ROOT),
        "mav": (SIZE, mean, PLAIN),
        "iemg": (SIZE, 1.0, PLAIN),
        "var": (SQUARE, mean, LESS_SQUARED_MEAN),
        "log": (LOG, mean, EXPONENTIAL),
        "wl": (STEP, 1.0, PLAIN),
        "wl_per_s": (STEP, mean * rate_hz, PLAIN),
        "dasdv": (STEP_SQUARE, 1 / (samples - 1) if samples > 1 else np.nan, ROOT),
        "wamp": (WAMP, 1.0, PLAIN),
        "zc": (CROSSING if options.zc_rule == "step" else BAND_CROSSING, 1.0, PLAIN),
        "ssc": (TURN if options.ssc_rule == "step" else PRODUCT_TURN, 1.0, PLAIN),
    }
    terms = list(dict.fromkeys([*_USUAL] + [definitions[key][0] for key in keys] + [VALUE] * ("var" in keys)))
    steps = np.full((max(len(keys), len(terms)), 4), -1, dtype=np.int64)
    numbers = np.empty((len(keys) + len(terms), len(thresholds)))
    for row, key in enumerate(keys):
        term, numbers[row], finish = definitions[key]
        steps[row, SLOT:] = terms.index(term), len(terms) - 1, finish
    for slot, term in enumerate(terms):
        steps[slot, TERM] = term
        numbers[len(keys) + slot] = options.wamp_threshold if term == WAMP else thresholds
    return Recipe(steps, to_blocks(numbers), len(terms), len(keys))


@part
def _term(term: int, a: Vector, b: Vector, x: Vector, limit: Vector) -> Vector:
    """The term of sample `x`, which follows `a` and `b`."""
    step = x - b
    if term == SQUARE:
        value = x * x
    elif term == SIZE:
        value = absolute(x)
    elif term == STEP:
        value = absolute(step)
    elif term == CROSSING:
        value = where((b * x < 0.0) & (absolute(step) > limit), 1.0, 0.0)
    elif term == TURN:
        value = where(((b - a) * step < 0.0) & (absolute(step) > limit), 1.0, 0.0)
    elif term == PRODUCT_TURN:
        value = where((a - b) * step > limit, 1.0, 0.0)
    elif term == BAND_CROSSING:
        value = where((b * x < 0.0) & (absolute(b) > limit) & (absolute(x) > limit), 1.0, 0.0)
    elif term == WAMP:
        value = where(absolute(step) > limit, 1.0, 0.0)
    elif term == STEP_SQUARE:
        value = step * step
    elif term == LOG:
        value = log(absolute(x) + 1e-10)
    else:
        value = x
    return value


@part
def _sum_usual(
    ring: Floats, block: int, earlier: int, last: int, row: int, stop: int, limit: Vector, sums: Floats
) -> None:
    """Sum `_USUAL` over two rows or more, which follow the rows `earlier` and `last`.

    There are two loops, since one would need more registers than most processors have.
    """
    crossing, turn = np.int64(CROSSING), np.int64(TURN)
    a, b = load(ring, (block, earlier)), load(ring, (block, last))
    first, second = load(ring, (block, row)), load(ring, (block, row + 1))
    turns = _term(turn, a, b, first, limit) + _term(turn, b, first, second, limit)
    store(sums, (block, EDGE, _STEP_SLOT), absolute(first - b))
    store(sums, (block, EDGE, _CROSSING_SLOT), _term(crossing, a, b, first, limit))
    store(sums, (block, EDGE, _TURN_SLOT), turns)

    a, b, crossings, turns = first, second, _term(crossing, b, first, second, limit), splat(0.0)
    for at in range(row + 2, stop):
        x = load(ring, (block, at))
        crossings, turns = crossings + _term(crossing, a, b, x, limit), turns + _term(turn, a, b, x, limit)
        a, b = b, x
    store(sums, (block, INNER, _CROSSING_SLOT), crossings)
    store(sums, (block, INNER, _TURN_SLOT), turns)

    b = load(ring, (block, row))
    squares, sizes, length = b * b, absolute(b), splat(0.0)
    for at in range(row + 1, stop):
        x = load(ring, (block, at))
        squares, sizes, length, b = fma(x, x, squares), sizes + absolute(x), length + absolute(x - b), x
    store(sums, (block, INNER, _SQUARE_SLOT), squares)
    store(sums, (block, INNER, _SIZE_SLOT), sizes)
    store(sums, (block, INNER, _STEP_SLOT), length)


@part
def sum_terms(
    steps: NDArray[np.int64], numbers: Floats, ring: Floats, block: int, row: int, count: int, sums: Floats
) -> None:
    """Sum every slot's term over `count` rows, into the rows `INNER` and `EDGE` of sums[block]."""
    slots, before = sums.shape[2], row if row else ring.shape[1]
    limits, earlier, done = numbers.shape[1] - slots, max(before - 2, 0), 0
    if count > 1:
        _sum_usual(ring, block, earlier, before - 1, row, row + count, load(numbers, (block, limits)), sums)
        done = len(_USUAL)
    for slot in range(done, slots):
        term, limit = steps[slot, TERM], load(numbers, (block, limits + slot))
        inside = row + (0 if term < STEP else 1 if term < TURN else 2)
        a, b = load(ring, (block, earlier)), load(ring, (block, before - 1))
        inner = edge = splat(0.0)
        for at in range(row, row + count):
            x = load(ring, (block, at))
            if at < inside:
                edge = edge + _term(term, a, b, x, limit)
            else:
                inner = inner + _term(term, a, b, x, limit)
            a, b = b, x
        store(sums, (block, EDGE, slot), edge)
        store(sums, (block, INNER, slot), inner)
    # A count must be NaN, and not 0, where a sample is.
    spoilt = load(sums, (block, INNER, _SIZE_SLOT)) * 0.0
    for slot in range(_CROSSING_SLOT, slots):
        store(sums, (block, INNER, slot), load(sums, (block, INNER, slot)) + spoilt)


@part
def finish_features(
    steps: NDArray[np.int64], numbers: Floats, sums: Floats, block: int, out: Floats, window: int
) -> None:
    """Turn one block's window sums, at sums[block, `INNER`], into row `window` of `out`."""
    for feature in range(out.shape[1]):
        scale = load(numbers, (block, feature))
        value = scale * load(sums, (block, INNER, steps[feature, SLOT]))
        finish = steps[feature, FINISH]
        if finish == ROOT:
            value = sqrt(value)
        elif finish == EXPONENTIAL:
            value = exp(value)
        elif finish == LESS_SQUARED_MEAN:
            mean = scale * load(sums, (block, INNER, steps[feature, MEAN_SLOT]))
            value = absolute(value - mean * mean)
        store_channels(out, window, feature, block, value)


@lean_kernel
def _whole_window(x: Floats, steps: NDArray[np.int64], numbers: Floats, sums: Floats, out: Floats) -> None:
    for block in range(len(x)):
        sum_terms(steps, numbers, x, block, np.int64(0), x.shape[1], sums)
        finish_features(steps, numbers, sums, block, out, np.int64(0))


def window_features(
    x: Floats, keys: Sequence[str], rate_hz: float, thresholds: Floats, options: MeasureOptions
) -> dict[str, Floats]:
    """Return each of `keys` per channel for one window of samples × channels."""
    if "var" in keys and len(keys) > 1:
        others = window_features(x, [key for key in keys if key != "var"], rate_hz, thresholds, options)
        values = others | window_features(x, ["var"], rate_hz, thresholds, options)
        return {key: values[key] for key in keys}
    # Unfiltered samples can sit on an offset that would cancel every digit of the variance.
    blocks = to_blocks(x - x.mean(axis=0) if "var" in keys else x)
    recipe = make_recipe(keys, len(x), rate_hz, thresholds, options)
    out = np.empty((1, len(keys), x.shape[1]))
    _whole_window(blocks, recipe.steps, recipe.numbers, aligned((len(blocks), 2, recipe.slots), 0.0), out)
    return dict(zip(keys, out[0], strict=True))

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
    kernel,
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
# What becomes of a scaled sum.
PLAIN, ROOT, EXPONENTIAL, LESS_SQUARED_MEAN = range(4)
# Columns of `Recipe.steps`.
TERM, SLOT, MEAN_SLOT, FINISH = range(4)


@dataclass(frozen=True)
class Recipe:
    """What the kernels need to compute some features, and nothing else, over windows of one length."""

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
    terms = list(dict.fromkeys([definitions[key][0] for key in keys] + [VALUE] * ("var" in keys)))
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
    """The term of sample `x`, which follows `a` and `b`. A count is NaN, not 0, where a sample is."""
    step = x - b
    if term == SQUARE:
        value = x * x
    elif term == SIZE:
        value = absolute(x)
    elif term == STEP:
        value = absolute(step)
    elif term == CROSSING:
        value = where((b * x < 0.0) & (absolute(step) > limit), 1.0, step * 0.0)
    elif term == TURN:
        turn = (a - b) * step
        value = where((turn > 0.0) & (absolute(step) > limit), 1.0, turn * 0.0)
    elif term == PRODUCT_TURN:
        turn = (a - b) * step
        value = where(turn > limit, 1.0, turn * 0.0)
    elif term == BAND_CROSSING:
        value = where((b * x < 0.0) & (absolute(b) > limit) & (absolute(x) > limit), 1.0, step * 0.0)
    elif term == WAMP:
        value = where(absolute(step) > limit, 1.0, step * 0.0)
    elif term == STEP_SQUARE:
        value = step * step
    elif term == LOG:
        value = log(absolute(x) + 1e-10)
    else:
        value = x
    return value


@part
def _sum(
    term: int, ring: Floats, block: int, row: int, stop: int, a: Vector, b: Vector, limit: Vector
) -> Vector:
    total = splat(0.0)
    for at in range(row, stop):
        x = load(ring, (block, at))
        total = total + _term(term, a, b, x, limit)
        a, b = b, x
    return total


@part
def _sum_parts(
    term: int, ring: Floats, block: int, row: int, count: int, limit: Vector
) -> tuple[Vector, Vector]:
    before = row if row else ring.shape[1]
    a, b = load(ring, (block, max(before - 2, 0))), load(ring, (block, before - 1))
    inside = row + min(count, 0 if term < STEP else 1 if term < TURN else 2)
    edge = _sum(term, ring, block, row, inside, a, b, limit)
    a, b = load(ring, (block, row)), load(ring, (block, max(inside - 1, row)))
    return _sum(term, ring, block, inside, row + count, a, b, limit), edge


@part
def sum_term(
    term: int, ring: Floats, block: int, row: int, count: int, limit: Vector
) -> tuple[Vector, Vector]:
    """Sum a term over `count` rows: the part within them, and the part that reaches back before them."""
    # Naming the usual terms gives each a loop of its own, without the choice inside it.
    if term == SQUARE:
        return _sum_parts(np.int64(SQUARE), ring, block, row, count, limit)
    if term == SIZE:
        return _sum_parts(np.int64(SIZE), ring, block, row, count, limit)
    if term == STEP:
        return _sum_parts(np.int64(STEP), ring, block, row, count, limit)
    if term == CROSSING:
        return _sum_parts(np.int64(CROSSING), ring, block, row, count, limit)
    if term == TURN:
        return _sum_parts(np.int64(TURN), ring, block, row, count, limit)
    return _sum_parts(term, ring, block, row, count, limit)


@part
def finish_features(
    steps: NDArray[np.int64], numbers: Floats, sums: Floats, block: int, out: Floats, window: int
) -> None:
    """Turn one block's window sums, at sums[block, slot, -1], into row `window` of `out`."""
    last = sums.shape[2] - 1
    for feature in range(out.shape[1]):
        scale = load(numbers, (block, feature))
        value = scale * load(sums, (block, steps[feature, SLOT], last))
        finish = steps[feature, FINISH]
        if finish == ROOT:
            value = sqrt(value)
        elif finish == EXPONENTIAL:
            value = exp(value)
        elif finish == LESS_SQUARED_MEAN:
            mean = scale * load(sums, (block, steps[feature, MEAN_SLOT], last))
            value = absolute(value - mean * mean)
        store_channels(out, window, feature, block, value)


@kernel
def _whole_window(x: Floats, steps: NDArray[np.int64], numbers: Floats, sums: Floats, out: Floats) -> None:
    for block in range(len(x)):
        for slot in range(sums.shape[1]):
            limit = load(numbers, (block, out.shape[1] + slot))
            inner, _ = sum_term(steps[slot, TERM], x, block, 0, x.shape[1], limit)
            store(sums, (block, slot, 0), inner)
        finish_features(steps, numbers, sums, block, out, 0)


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
    _whole_window(blocks, recipe.steps, recipe.numbers, aligned((len(blocks), recipe.slots, 1), 0.0), out)
    return dict(zip(keys, out[0], strict=True))

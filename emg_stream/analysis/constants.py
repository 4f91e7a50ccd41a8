"""Every number that shapes the verdict, in the order in which the signal meets them.

Compiled kernels keep the values that they were compiled with. See docs/architecture.md before changing one.
"""

from typing import NamedTuple

# Time

TICK_S = 0.06
"""Faults and amplitude are followed in ticks of about this length, which is shorter than any contraction."""
REACH = 4
"""A tick is compared with this many on either side, since a spike is known by the calm around it."""
QUARANTINE_S = 1.0
"""A spectrum is judged this much later, because the search for mains hum runs once a second."""
SMOOTHING_S = 0.4
"""The amplitude and the spectrum of EMG are random, and need about this long to give a steady value."""

# Overflow

FLIP_STEPS = 7.0
"""A jump from one end of the range to the other is an overflow if it is this many mean steps. White noise,
the roughest signal, stays below that."""

# Heartbeat

HEART_BAND_HZ = (8.0, 30.0)
"""A heartbeat has most of its power here, and a muscle little of its own."""
BEAT_S = 0.12
"""A beat lies within this time of its peak, the ringing of the filters included."""
HEART_PERIOD_S = (0.3, 1.7)
"""From 200 beats a minute down to 35."""
BEAT_CONTRAST = 3.0
"""A beat has at least this many times the usual power of its band."""
BEAT_LIKENESS = 0.8
"""The correlation with the earlier beats that makes a peak a beat."""
BEATS_TO_LEARN = 5
"""This many like beats at a steady pace do not come by chance."""

# Faults

STUCK_S = 0.01
"""A lively signal never repeats one value for this long. A lost Trigno packet lasts 13.5 ms."""
LIVELY_STEPS = 5.0
"""A signal that moves fewer converter steps per sample repeats its values by itself."""
FLAT_S = 0.5
"""Even a resting muscle on a coarse converter changes its value within this time."""
MOST_LOST = 0.01
"""Lost samples are flagged from this share on. A stray packet only costs the spectra that it lies in."""
RAIL_HITS = 3
"""An extreme that this many ticks reach exactly, and none passes, is the limit of the range."""
HEAVY_CLIPPING = 0.3
"""Clipping of this share of the samples distorts 8% of the power, so the spectrum is left out."""
MOST_HUM = 0.03
"""This share of hum in the power moves the median frequency by about 2%."""
PERIODIC = 0.7
"""A signal that correlates this well with itself 100 ms earlier is mostly hum. EMG forgets within 20 ms."""
OUTLIER = 3.5
"""Within a contraction, a tick seldom has this many times the power of those on both sides."""
JUMP_STEPS = 12.0
"""EMG is smooth from sample to sample. A step of this many mean steps is a click or a knock."""
TWITCH_S = 0.006
"""Even a twitch holds more energy than its peak would give in this time. An electrical spike does not."""
SWAY_HZ = 30.0
"""A signal of a lower frequency comes from a moving electrode or cable."""
JOLT = 4.0
"""A hop with this many times a muscle's usual share of power under 40 Hz holds a knock on the sensor."""
MOST_NOISE = 0.15
"""Noise may be this share of a contraction's power, which is about 8 dB below it."""
BLIND_S = 1.2
"""After this long without usable signal there is no level. With the delays it stays within 2 s."""

# Activity

OVER_NOISE = 3.0
"""A contraction has at least this many times the RMS of rest."""
TONE = 0.1
"""Posture and stirring stay under this share of a muscle's strongest recent work."""
RESTING_MV = 0.01
"""Skin and amplifier alone give an RMS of up to this."""
MEMORY_S = 20.0
"""The size of the recent contractions is remembered for about this long, which is several repetitions."""
STRONGEST_MEMORY_S = 900.0
"""The strongest work is remembered for this long, which outlasts the rest between sets."""

# Repetitions and sets

DIP = 2.0
"""A hump of the amplitude is this many times the dip beside it. A steady hold trembles by less."""
DEEP_DIP = 5.0
"""A dip this deep parts two repetitions at once. Shallower ones must come in a rhythm, as a hold wavers
too."""
RHYTHM = 1.4
"""The periods of a rhythm differ by less than this factor."""
SLOWEST_RHYTHM_S = 5.0
"""Shallow dips further apart than this are the wavering of a hold."""
LOWERING = 0.6
"""Lowering a weight takes up to this share of the EMG of lifting it, and belongs to the same repetition."""
FAINT = 0.35
"""Under this share of a repetition's height, a hump is getting ready or putting the weight down."""
CLEAR = 20.0
"""A first hump of this many times the RMS of rest is a contraction. A lower one may be fidgeting."""
LEAD_IN_S, LEAP_S = 1.0, 2.0
"""Taking up the load is a faint level of this length, from which the amplitude leaps and stays up this long.
A rise or a jerk is shorter."""
REST_S = 0.8
"""Rest of this length ends a repetition."""
SET_GAP_S = 8.0
"""Rest of this length ends a set."""

# Slowing

BLOCK_S = (1.25, 3.0)
"""Spectra are pooled into blocks of about this much contraction. A block ends with its repetition if it can,
because the spectrum changes along a movement and only whole repetitions are alike."""
FEWEST_BLOCKS = 3
"""A line through fewer points would say nothing of its own error."""
BLOCK_SCATTER = 0.02
"""Chance moves the frequency of a block by about this share. It stands in until a channel has shown its own,
and no interval is narrower, because the spectrum also wanders slowly."""
FIT_S = (30.0, 20.0)
"""The lines that give the frequency at the start and now weigh blocks less with this distance in time."""
LOWEST_TOP_HZ = 200.0
"""A band that ends lower cuts off too much of the spectrum to show how it moves."""


class Rule(NamedTuple):
    """The numbers that were fitted to recordings. tools/score_fatigue.py fits and cross-validates them."""

    least_pct: float = 6.0
    """A smaller slowing is within what posture and temperature do."""
    intervals: float = 1.75
    """A slowing is proven when it is this many times its 95% interval. More than one is needed because the
    question is asked again after every block, and neighbouring blocks are not independent."""
    settling_s: float = 1.0
    """The spectrum of a fresh muscle drifts at first.

    This over the seconds of work is added to the interval.
    """
    per_weakening: float = 0.2
    """Weaker work uses slower motor units. This share of a fall in log amplitude is added to the interval."""
    step: float = 2.0
    """An amplitude that changes by this factor from one block to the next is another kind of work."""


PER_STRENGTHENING = 0.03
"""Stronger work dilutes the sensor's noise. This share of a rise in log amplitude is added to the
interval."""
GREAT_PCT = 20.0
"""A proven slowing of this size is level 3. It is a convention, about what a hold to exhaustion ends with."""

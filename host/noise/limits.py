"""Every limit of the host's estimate of the noise floor, with its reason.

A name ends in its unit, and a *share* is a fraction of one. docs/how/noise-floor.md explains the
steps.
"""

# The survey.

RUN_FRAMES = 16
"""Frames are read in runs of this many, because each window overlaps the frame before."""
STILL_SAMPLES = 32
"""Noise of one LSB or more never repeats a value this often, so such a run is a dropout."""
COARSE_STEPS = 2.5
"""Samples that span no more steps of the converter than this are only noise under one LSB."""
COARSE_SHARE = 0.05
"""Of the frames. If this many are that coarse, their still runs are noise and not dropouts."""
LEAST_ROUNDINGS = 4
"""Noise under this many times the converter's rounding noise is mostly that, and not Gaussian."""
DYNAMIC_RANGE_DB = 67.0
"""The core's own spurs lie this far under the whole power, so no floor may be lower."""

# Calm frames.

BAND_BINS = 16
"""Bins are judged in bands of this many, whose sum scatters by only 1 dB."""
LOWEST_SHARE = 0.05
"""Of the frames. Signals only add power, so the lowest few are noise."""
LOWEST_BANDS_SHARE = 0.08
"""Of a frame's bands, likewise. Sixteen signals leave this many of them free."""
NOISE_SPAN_DB = 5.0
"""The bands of a frame that hold only noise lie within this of the lowest ones."""
CALM_SHARE = 0.25
"""Of the frames. At least this many are kept, which are those that hold the least signal."""
GAIN_STEP_DB = 3.0
"""A larger change of the level is a step of the gain, and a smaller one is its wander."""
SAME_SPURS_DB = 6.0
"""A level further up than this may be a burst that fills the band, and drowns the spurs."""
ENOUGH_FRAMES = 64
"""With fewer frames than this at the usual gain, those at other gains are needed too."""
GAIN_RANGE_DB = 20.0
"""How far over the usual gain such frames may lie."""

# The shape.

QUIET_SHARE = 0.03
"""Of the frames. A band need only be free for this much of the time for its noise to show."""
QUIET_FRAMES = 4
"""A signal too weak to show in one frame of a band shows in the sum of this many."""
KEPT_SHARE = 0.999
"""Of the noise's values. Cutting off only the rest does not lower their mean."""
ENOUGH_VALUES = 256
"""In a bin's mean. With this many, its error costs the threshold 0.2 dB."""
SPUR_CHANCE = 1e-4
"""A bin that noise would put so far over its neighbours less often than this is a spur."""

# Stations.

SLOPE_DB = 0.8
"""The most that a receiver's noise changes from one 128th of the band to the next."""
CREEP_DB = 0.05
"""What the noise is taken to rise by in each such step, where a station hides it."""
STOPBAND_DB = 10.0
"""What lies this far under the noise at the centre is the stopband of the receiver's filter."""
STATION_DB = 5.0
"""A station's top lies this far over the noise. Ripple and most spurs are lower."""
SKIRT_DB = 3.0
"""A station ends where it is no further than this over the noise."""
LEAST_STATION_BINS = {"radio": 25.0, "plain": 60.0}
"""With less power than this many bins of noise, a station would be found only now and then."""
SPUR_BINS = 4
"""A spur is a plain carrier, which the window spreads over up to this many bins."""
SPUR_GUARD_DB = 3.0
"""A spur's power wanders, so its floor lies this far over its mean."""
LEAST_KURTOSIS = 1.4
"""Noise has 2. Samples with less have a constant envelope, and so are FM or FSK."""
FREE_SHARE = 0.2
"""Of the band, which even such a station is taken to leave free."""
FLAT_DB = 2.0
"""The noise on both sides of a station is even to within this, whereas a filter goes on falling."""
LEAST_STOPBAND_DB = 20.0
"""A receiver's filter takes its noise down by more than this. A lower hump may be a station."""
DEEP_STOPBAND_DB = 50.0
"""Nobody tunes to a station so strong without clipping, so a higher hump is a passband."""
WIDEST_STATION_SHARE = 0.6
"""Of the band. A hump that is wider is more likely to be the passband."""
DC_GUARD_DB = 9.0
"""A DC offset wanders more than a spur. Its floor lies at its peaks, but no more over its mean."""

# Margins, for a core that does not follow the gain.

GUESS_MARGIN_DB = 3.0
"""Over a floor that is a guess, or that is only the converter's rounding."""
MOST_MARGIN_DB = 2.0
"""The margin covers the wander of the gain, but may not cost more sensitivity than this."""
MOST_CLAMP_DB = 5.0
"""The clamp covers the wander's peaks, but must leave a burst that fills the band visible."""

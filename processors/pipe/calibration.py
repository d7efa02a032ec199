"""The offset between two thermometers that were logged side by side in the same water."""

import math
from dataclasses import dataclass

import numpy as np

from processors.outcome import NoAnswerError
from processors.pipe.screening import require_readings
from processors.pipe.trace import Trace
from processors.series import Series
from processors.spikes import find_spikes
from processors.statistics import student_t95
from processors.uncertainty import Z95, Estimate

_BLOCKS = 10
_LEAST_PAIRS = 30
_SWEEP_K = 5.0
_MOST_WANDER_K = 0.3
_FARTHEST_APART_K = 5.0
_GAIN_U95_K_K = 0.002  # how far two class A platinum sensors may part for each kelvin


@dataclass(frozen=True)
class PairCalibration:
    """`offset_k` is first minus second. Without `at_c` it holds from `low_c` to `high_c`."""

    offset_k: Estimate
    low_c: float
    high_c: float
    at_c: float | None
    pairs: int


def calibrate_pair(first: Series, second: Series, at_c: float | None = None) -> PairCalibration:
    """first - second = offset + b (t - at_c) + lag dt/dtime, in K, fitted to ten block means.

    The interval is that of one more block (Student's t), so that it holds the pair's wander and
    not only its noise. The slope b is fitted if `at_c` is given and the log sweeps 5 K. Beyond
    the logged range the interval grows as IEC 60751 class A allows.

    >>> t = np.arange(600.0)
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (2, 600))
    >>> found = calibrate_pair(Series(t, 80.12 + noise[0]), Series(t, 80 + noise[1])).offset_k
    >>> round(found.value, 2), found.u95 < 0.01
    (0.12, True)
    """
    require_readings(first, "first sensor")
    require_readings(second, "second sensor")
    one, other = Trace.clean(first), Trace.clean(second)
    shared = one.where(other.covers(one.time_s))
    if len(shared) < _LEAST_PAIRS:
        raise NoAnswerError(
            "no-data", f"The two records share under {_LEAST_PAIRS} readings. Log both at once."
        )
    difference_k = shared.value - other.at(shared.time_s)
    sound = ~find_spikes(difference_k, math.hypot(one.noise_k, other.noise_k))
    shared, difference_k = shared.where(sound), difference_k[sound]
    if np.percentile(np.abs(difference_k), 90) > _FARTHEST_APART_K:
        raise NoAnswerError(
            "unrelated",
            f"The two differ by over {_FARTHEST_APART_K:g} K. Put both in the same stirred water.",
        )

    blocks = np.array_split(np.arange(len(shared)), _BLOCKS)
    mean_k = np.array([difference_k[block].mean() for block in blocks])
    level_c = np.array([shared.value[block].mean() for block in blocks])
    low_c, high_c = float(level_c.min()), float(level_c.max())
    columns = [np.ones(_BLOCKS)]
    beyond_k = 0.0
    if at_c is not None:
        nearest_c = min(max(at_c, low_c), high_c)
        beyond_k = abs(at_c - nearest_c)
        if high_c - low_c >= _SWEEP_K:
            columns.append(level_c - at_c)
    if high_c - low_c >= _SWEEP_K:
        # While the water warms or cools, unequal response times look like an offset.
        ends = np.array([block[[0, -1]] for block in blocks])
        pace_k_s = np.diff(shared.value[ends])[:, 0] / np.diff(shared.time_s[ends])[:, 0]
        if pace_k_s.std() > 0.3 * abs(pace_k_s.mean()):
            columns.append(pace_k_s)
    design = np.column_stack(columns)
    estimator = np.linalg.pinv(design)
    residual_k = mean_k - design @ (estimator @ mean_k)
    freedom = _BLOCKS - len(columns)
    wander_k = math.sqrt(residual_k @ residual_k / freedom * (1 + estimator[0] @ estimator[0]))
    budget = {
        "wander": student_t95(freedom) * wander_k,
        "rounding": Z95 * math.hypot(one.rounding_k, other.rounding_k),
        "extrapolation": _GAIN_U95_K_K * beyond_k,
    }
    if budget["wander"] > _MOST_WANDER_K:
        raise NoAnswerError(
            "unrelated",
            f"The difference wanders by {budget['wander']:.2g} K, so the two are not in the same "
            "water. Log them side by side, not at the two ends of a pipe.",
        )
    offset_k = Estimate(float(estimator[0] @ mean_k), budget)
    return PairCalibration(offset_k, low_c, high_c, at_c, len(shared))

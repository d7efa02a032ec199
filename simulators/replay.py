"""A recorded log, played back as a device would have shown it."""

import math

import numpy as np

from simulators.pipe import Array


def value_at(time_s: Array, value: Array, now_s: float, interval_s: float) -> float:
    """The record's value at this instant: between two readings, the straight line.

    Inside a gap, and before or after the record, it is NaN, as from a failed sensor.

    >>> times, values = np.array([0.0, 10, 20, 100]), np.array([1.0, 2, 3, 4])
    >>> [value_at(times, values, now_s, 10) for now_s in (5, 20, 60, 200)]
    [1.5, 3.0, nan, nan]
    """
    after = int(np.searchsorted(time_s, now_s, side="right"))
    if after == 0:
        return math.nan
    if after < len(time_s) and time_s[after] - time_s[after - 1] <= 3.5 * interval_s:
        return float(np.interp(now_s, time_s[after - 1 : after + 1], value[after - 1 : after + 1]))
    return float(value[after - 1]) if now_s - time_s[after - 1] < interval_s else math.nan

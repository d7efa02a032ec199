"""A record's noise, and the readings that stand out from it."""

import math

import numpy as np
from numpy.typing import NDArray

from processors.series import Floats, Series, median
from processors.statistics import quantiles, robust_sigma

LEAST_NOISE_K = 1e-4
_COARSEST_STEP_K = 1.0
_SPIKE_FACTOR = 6.0
_LEAST_HOLDS = 24


def resolution(values: Floats) -> float:
    """The step in which a logger reports, or about 0 if the values are continuous.

    >>> round(resolution(np.array([20.1, 20.4, 20.2, 20.2])), 6)
    0.1
    """
    return least_step(np.unique(values))


def least_step(levels: Floats) -> float:
    if len(levels) == 1:  # only the digits of a constant can tell
        return next((10.0**-n for n in (1, 2, 3) if round(levels[0], n) == levels[0]), 0.0)
    smallest = float((levels[1:] - levels[:-1]).min())
    return smallest if smallest <= _COARSEST_STEP_K else 0.0


def white_noise(values: Floats) -> float:
    """Scatter from one reading to the next. Third differences hide any smooth wave."""
    steps = values[1:] - values[:-1]
    scatter = max(robust_sigma(np.diff(steps, 2)) / math.sqrt(20), LEAST_NOISE_K)
    # The resolution is no coarser than any step, so one small step saves looking for it.
    if np.any((steps != 0) & (np.abs(steps) < scatter * math.sqrt(12))):
        return scatter
    return max(scatter, resolution(values) / math.sqrt(12))


def find_spikes(values: Floats, noise: float) -> NDArray[np.bool_]:
    """Mark up to three readings in a row that leave their neighbours and come back.

    The limit grows with the local rate of change, so that steps and sharp waves survive.

    >>> find_spikes(np.array([89.0, 89.1, 89.0, 83.0, 89.1, 89.2, 89.1, 89.0]), 0.05).nonzero()
    (array([3]),)
    """
    least = _SPIKE_FACTOR * 1.5 * noise
    around = _mirrored(values, 3)
    # Running medians are slow. Only a reading well above or below both sides can be far from one.
    highest = np.maximum(np.maximum(around[:-2], around[1:-1]), around[2:])
    lowest = np.minimum(np.minimum(around[:-2], around[1:-1]), around[2:])
    above = values - np.maximum(lowest[:-4], lowest[4:])
    below = np.minimum(highest[:-4], highest[4:]) - values
    spikes: NDArray[np.bool_] = np.maximum(above, below) > least
    (suspects,) = spikes.nonzero()
    if len(suspects) == 0:
        return spikes
    change = np.abs(np.diff(values, append=values[-2]))
    level, pace = _medians_at(values, suspects, 3), _medians_at(change, suspects, 5)
    # A record may begin or end in the middle of a step.
    first, last = suspects < 3, suspects >= len(values) - 3
    pace[first] = np.maximum(pace[first], median(change[1:4]))
    pace[last] = np.maximum(pace[last], median(change[-5:-2]))
    spikes[suspects] = np.abs(values[suspects] - level) > np.maximum(_SPIKE_FACTOR * pace, least)
    return spikes


def _mirrored(values: Floats, reach: int) -> Floats:
    if len(values) <= reach:
        return np.pad(values, reach, mode="reflect")
    return np.concatenate([values[reach:0:-1], values, values[-2 : -reach - 2 : -1]])


def _medians_at(values: Floats, index: NDArray[np.intp], reach: int) -> Floats:
    """The median of the values within `reach` places of each index."""
    windows = _mirrored(values, reach)[index[:, None] + np.arange(2 * reach + 1)]
    return np.sort(windows)[:, reach]


def find_dropouts(values: Floats, least: float) -> NDArray[np.bool_]:
    """Mark runs of any length that jump at least this far from all the rest, such as 0 or 850.

    >>> find_dropouts(np.array([80.0] * 40 + [0.0] * 4 + [81.0] * 40), 20).nonzero()
    (array([40, 41, 42, 43]),)
    """
    if np.ptp(values) <= least:
        return np.zeros(len(values), dtype=bool)
    low, middle, high = quantiles(values, 0.1, 0.5, 0.9)
    far = np.abs(values - middle) > max(least, 3 * (high - low))
    for first, after in np.flatnonzero(np.diff(far, prepend=False, append=False)).reshape(-1, 2):
        edges = [(first, first - 1), (after - 1, after)]
        far[first:after] = all(
            abs(values[inner] - values[outer]) > 0.8 * np.abs(values[first:after] - middle).max()
            for inner, outer in edges
            if 0 <= outer < len(values)
        )
    return np.asarray(far)


def without_wild_values(series: Series) -> Series:
    """For a flow or a differential pressure, which may truly drop to nothing at once."""
    if len(series) < _LEAST_HOLDS:
        return series
    size = float(np.percentile(np.abs(series.value), 90))
    # The noise floor is a share of the size, so that a steady meter's last digit is no spike.
    wild = find_spikes(series.value, max(white_noise(series.value), 0.01 * size))
    return series.where(~(wild | find_dropouts(series.value, 2 * size or np.inf)))


def without_holds(series: Series) -> Series:
    """Keep one reading for each time the device measured, if it was polled faster than that.

    >>> held = without_holds(Series(np.arange(150.0), np.repeat(np.sin(np.arange(50)), 3)))
    >>> len(held), held.time_s[:2]
    (50, array([0. , 2.5]))
    """
    changed = series.value[1:] != series.value[:-1]
    if changed.all():
        return series
    starts = np.flatnonzero(np.concatenate([[True], changed]))
    lengths = np.diff(starts, append=len(series))
    (shortest,) = quantiles(lengths.astype(float), 0.15)
    if len(starts) < _LEAST_HOLDS or shortest < 2:
        return series
    hold = lengths[lengths <= 1.6 * shortest].mean()
    parts = np.maximum(np.round(lengths / hold), 1).astype(int)
    run = np.repeat(np.arange(len(starts)), parts)
    part = np.arange(len(run)) - (np.cumsum(parts) - parts)[run]
    # A held value was measured as it appeared. One that is only rounded is truest midway.
    is_rounded = np.median(np.abs(np.diff(series.value[starts]))) < 1.5 * resolution(series.value)
    place = starts[run] - 0.5 + (part + (0.5 if is_rounded else 0.0)) * (lengths / parts)[run]
    time_s = np.interp(place, np.arange(len(series)), series.time_s)
    return Series(time_s, series.value[starts[run]])

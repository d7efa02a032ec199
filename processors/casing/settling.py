"""When a probe that was put on a wall shows the wall."""

import numpy as np

from processors.series import Series

_LEAST_READINGS = 6
_LAGS = 2.0


def settled_value(
    series: Series, lag_s: float, tolerance: float, share: float = 0.0
) -> float | None:
    """The mean of the last readings, or None if they are still moving.

    A first-order probe has slope x lag yet to go. That, and the scatter of the mean, must be
    within `tolerance` or that `share` of it over the last two lags.

    >>> time_s = np.arange(100.0)
    >>> rising = 20 * (1 - np.exp(-time_s / 10))
    >>> settled_value(Series(time_s[:30], rising[:30]), 10, 0.3)
    >>> round(settled_value(Series(time_s, rising), 10, 0.3), 1)
    20.0
    """
    if len(series) < _LEAST_READINGS or series.span_s < _LAGS * lag_s:
        return None
    recent = series.time_s >= series.time_s[-1] - _LAGS * lag_s
    recent[-_LEAST_READINGS:] = True
    time_s, value = series.time_s[recent], series.value[recent]
    slope = float(np.polyfit(time_s - time_s[0], value, 1)[0])
    allowed = max(tolerance, share * abs(float(value.mean())))
    if max(abs(slope) * lag_s, 2 * float(value.std()) / np.sqrt(len(value))) > allowed:
        return None
    return float(value[len(value) // 2 :].mean())

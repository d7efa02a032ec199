"""A channel's own calibration."""

from bisect import bisect_left
from collections.abc import Sequence


def calibrated(reading: float, points: Sequence[Sequence[float]]) -> float:
    """Correct a reading by (read, true) points, sorted by what was read.

    One point is an offset. More are joined by straight lines, and the outer lines run on.

    >>> calibrated(50.0, [(20.0, 20.5)]), calibrated(150.0, [(0.0, 1.0), (100.0, 102.0)])
    (50.5, 152.5)
    """
    if len(points) == 1:
        return reading + points[0][1] - points[0][0]
    after = min(max(bisect_left(points, reading, key=lambda p: p[0]), 1), len(points) - 1)
    (read, true), (next_read, next_true) = points[after - 1], points[after]
    return true + (reading - read) * (next_true - true) / (next_read - read)

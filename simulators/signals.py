"""Seeded random signals that can be read at any instant."""

import math

import numpy as np

_TONES = 12


class Wiggle:
    """A sum of tones with unrelated periods, of the given rms."""

    def __init__(
        self, rng: np.random.Generator, rms: float, periods_s: tuple[float, float]
    ) -> None:
        # One tone in each band, so that every seed has both slow and quick waves.
        bands = (np.arange(_TONES) + rng.random(_TONES)) / _TONES
        period_s = periods_s[0] * (periods_s[1] / periods_s[0]) ** bands
        size = np.sqrt(period_s)
        size *= rms * math.sqrt(2 / float(size @ size))
        phase = rng.uniform(0, math.tau, _TONES)
        self._tones = np.array([size, math.tau / period_s, phase]).T.tolist() if rms else []

    def __call__(self, time_s: float) -> float:
        return float(
            sum([size * math.sin(pace * time_s + phase) for size, pace, phase in self._tones])
        )

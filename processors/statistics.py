"""Robust statistics for residuals that are spiky and correlated in time."""

import numpy as np
from scipy import fft, special

from processors.series import Floats

_MAD_TO_SIGMA = 1.4826
_HUBER_SIGMAS = 2.0


def robust_sigma(deviation: Floats) -> float:
    """Standard deviation about zero from the median size, which spikes do not move."""
    return _MAD_TO_SIGMA * float(np.median(np.abs(deviation)))


def rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / len(values)))


def huber_weights(residual: Floats, least_sigma: float) -> Floats:
    """Weights that give a far-off reading no more pull than one two sigma away."""
    limit = _HUBER_SIGMAS * max(robust_sigma(residual), least_sigma)
    return limit / np.maximum(np.abs(residual), limit)


def huber_mean(values: Floats, least_sigma: float) -> tuple[float, Floats]:
    """The mean with each outlier's pull bounded, and the weights that gave it."""
    centre = float(np.median(values))
    for _ in range(8):
        weights = huber_weights(values - centre, least_sigma)
        centre = float(np.average(values, weights=weights))
    return centre, weights


def correlation_length(residual: Floats) -> float:
    """How many neighbouring residuals are worth one independent one (1 or more).

    1 + 2 sum(rho_k), summed up to the first lag whose autocorrelation is not positive.

    >>> white = np.random.default_rng(1).normal(size=4000)
    >>> round(correlation_length(white)), round(correlation_length(np.repeat(white, 5)))
    (1, 5)
    """
    size = fft.next_fast_len(2 * len(residual), real=True)
    spectrum = fft.rfft(residual - residual.mean(), size)
    covariance = fft.irfft(np.abs(spectrum) ** 2, size)[: max(len(residual) // 4, 2)]
    if covariance[0] <= 0:
        return 1.0
    positive = np.logical_and.accumulate(covariance > 0)
    return float(2 * covariance[positive].sum() / covariance[0] - 1)


def student_t95(degrees_of_freedom: float) -> float:
    """Student's two-sided 95 % factor.

    >>> round(student_t95(10), 3)
    2.228
    """
    return float(special.stdtrit(max(degrees_of_freedom, 1.0), 0.975))


def correlated_t95(readings: float, length: float) -> float:
    """Student's factor where the `correlation_length` was itself estimated from the readings.

    That sums about three lengths of lags, so it rests on fewer stretches, and comes out short.

    >>> round(correlated_t95(2000, 1), 2), round(correlated_t95(2000, 100), 2)
    (1.97, 2.69)
    """
    stretches = max(readings / (3 * length), 3.0)
    return student_t95(stretches - 1) * float(np.sqrt(stretches / (stretches - 1)))

"""Robust statistics for residuals that are spiky and correlated in time."""

import math

import numpy as np
from scipy import fft, special
from scipy.linalg import lapack

from processors.series import Floats, median

_MAD_TO_SIGMA = 1.4826
_HUBER_SIGMAS = 2.0
_DIRECT_LAGS = 32


def quantiles(values: Floats, *shares: float) -> list[float]:
    """As `np.quantile` of finite values, without its overhead.

    >>> quantiles(np.array([4.0, 0.0, 2.0]), 0.25, 1.0)
    [1.0, 4.0]
    """
    ordered = np.sort(values)
    found = []
    for share in shares:
        place = share * (len(ordered) - 1)
        below, above = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
        found.append(below + (above - below) * (place % 1))
    return found


def robust_sigma(deviation: Floats) -> float:
    """Standard deviation about zero from the median size, which spikes do not move."""
    return _MAD_TO_SIGMA * median(np.abs(deviation))


def rms(values: Floats) -> float:
    return math.sqrt(values @ values / len(values))


def huber_weights(residual: Floats, least_sigma: float) -> Floats:
    """Weights that give a far-off reading no more pull than one two sigma away."""
    size, sigma = np.abs(residual), least_sigma
    # Counting is cheaper than a median, and tells whether that could be above the floor.
    if 2 * np.count_nonzero(size > least_sigma / _MAD_TO_SIGMA) >= len(size):
        sigma = max(robust_sigma(size), least_sigma)
    return _HUBER_SIGMAS * sigma / np.maximum(size, _HUBER_SIGMAS * sigma)


def huber_mean(values: Floats, least_sigma: float) -> tuple[float, Floats]:
    """The mean with each outlier's pull bounded, and the weights that gave it."""
    centre = median(values)
    for _ in range(8):
        weights = huber_weights(values - centre, least_sigma)
        centre = float(np.average(values, weights=weights))
    return centre, weights


def solve_normal(normal: Floats, pull: Floats) -> Floats:
    """Solve normal equations whose unknowns differ in scale, or that the data do not fix.

    >>> solve_normal(np.diag([4e12, 2.0, 0.0]), np.array([4e12, 1.0, 0.0])).round(9)
    array([1. , 0.5, 0. ])
    """
    held = normal.copy()
    held.ravel()[:: len(held) + 1] = np.maximum(normal.diagonal(), 1e-100) * (1 + 1e-12)
    # Cholesky's method is blind to scale. SciPy's checked wrappers cost more than it does.
    _, solution, failed = lapack.dposv(held.T, pull, lower=True)
    return np.asarray(np.linalg.solve(held, pull) if failed else solution)


def correlation_length(residual: Floats) -> float:
    """How many neighbouring residuals are worth one independent one (1 or more).

    1 + 2 sum(rho_k), summed up to the first lag whose autocorrelation is not positive.

    >>> white = np.random.default_rng(1).normal(size=4000)
    >>> round(correlation_length(white)), round(correlation_length(np.repeat(white, 5)))
    (1, 5)
    """
    centred = residual - residual.sum() / len(residual)
    lags = max(len(residual) // 4, 2)
    # Most residuals lose their correlation within a few lags, which are cheaper than a transform.
    padded = np.concatenate([centred, np.zeros(min(lags, _DIRECT_LAGS) - 1)])
    covariance = np.correlate(padded, centred)
    if lags > _DIRECT_LAGS and covariance.min() > 0:
        size = fft.next_fast_len(len(residual) + lags, real=True)
        spectrum = fft.rfft(centred, size)
        covariance = fft.irfft(spectrum * spectrum.conj(), size)[:lags]
    if covariance[0] <= 0:
        return 1.0
    end = (covariance <= 0).argmax() or len(covariance)
    return float(2 * covariance[:end].sum() / covariance[0] - 1)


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

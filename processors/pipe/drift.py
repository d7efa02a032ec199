"""Flow that drifts inside a window: a smooth change of travel time, as large as the data show."""

import numpy as np
from scipy.interpolate import BSpline

from processors.series import Floats
from processors.statistics import correlation_length

_MOST_SPANS = 48
_READINGS_PER_SPAN = 12
_SMOOTHNESS_SPANS = (2.0, 6.0, 24.0)
_LEAST_LOG_ODDS = 5.0
_LARGEST_DRIFT = 0.3
_MEAN_POINTS = 200


class Drift:
    """A cubic spline over the window, with zero mean. `basis` has a row for each reading."""

    def __init__(self, time_s: Floats, travel_s: float) -> None:
        span_s = time_s[-1] - time_s[0]
        # A travel time averages the flow over itself, so it cannot change much faster than that.
        spans = int(
            max(1, min(_MOST_SPANS, 3 * span_s / travel_s, len(time_s) / _READINGS_PER_SPAN))
        )
        knots = np.arange(-3.0, spans + 4)
        self._even = BSpline.design_matrix(np.linspace(0, spans, _MEAN_POINTS), knots, 3).toarray()
        position = np.clip((time_s - time_s[0]) / span_s * spans, 0, spans)
        mean = self._even.mean(axis=0)
        self.basis: Floats = BSpline.design_matrix(position, knots, 3).toarray() - mean
        self._even -= mean
        self.size = spans + 3
        self._time_s, self._travel_s = time_s, travel_s
        apart = np.abs(np.subtract.outer(np.arange(self.size), np.arange(self.size)))
        scaled = [np.sqrt(3) * apart / smoothness for smoothness in _SMOOTHNESS_SPANS]
        self._roots = [np.linalg.cholesky((1 + x) * np.exp(-x)) for x in scaled]  # Matern 3/2

    def over_window(self, coefficients: Floats) -> Floats:
        """The change of travel time, as a share of its mean, at evenly spaced times."""
        return np.asarray(self._even @ coefficients)

    def is_visible(self, slope: Floats) -> bool:
        """False for a lone step, which times the water once: drift would only reshape it."""
        energy = np.cumsum(slope**2)
        first_s, last_s = self._time_s[np.searchsorted(energy, energy[-1] * np.array([0.1, 0.9]))]
        span_s = self._time_s[-1] - self._time_s[0]
        return bool(last_s - first_s > min(0.4 * span_s, 3 * self._travel_s))

    def choose_penalty(self, others: Floats, own: Floats, residual: Floats) -> Floats | None:
        """The penalty on the coefficients that the data find likeliest; None for steady flow.

        `own` is the weighted Jacobian of the coefficients, `others` that of the other unknowns,
        and `residual` the weighted residual with no drift. This maximises the marginal
        likelihood of a Gaussian process, counting correlated residuals as fewer readings.
        """
        fixed = np.linalg.qr(others)[0]
        own = own - fixed @ (fixed.T @ own)
        residual = residual - fixed @ (fixed.T @ residual)
        gram, pull, total = own.T @ own, own.T @ residual, float(residual @ residual)
        ridge = 1e-6 * np.trace(gram) / self.size * np.eye(self.size)
        loosest = residual - own @ np.linalg.solve(gram + ridge, pull)
        independent = len(residual) / correlation_length(loosest)
        noise = max(float(loosest @ loosest), 1e-9 * total) / independent
        ratios = np.geomspace(1e-4, _LARGEST_DRIFT, 24) ** 2 / noise

        best_odds, best = _LEAST_LOG_ODDS, None
        for root in self._roots:
            strength, modes = np.linalg.eigh(root.T @ gram @ root)
            seen = 1 + np.outer(ratios, np.maximum(strength, 0))
            explained = ((modes.T @ (root.T @ pull)) ** 2 / seen).sum(axis=1) * ratios
            left = np.maximum(1 - explained / total, 1e-12)
            log_odds = -(independent * np.log(left) + np.log(seen).sum(axis=1)) / 2
            if log_odds.max() > best_odds:
                best_odds, best = log_odds.max(), root @ root.T * ratios[log_odds.argmax()]
        return None if best is None else np.asarray(np.linalg.inv(best), dtype=float)

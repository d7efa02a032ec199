"""The `wall` method's least-squares problem: its unknowns, its steps and its intervals."""

import math

import numpy as np

from processors.outcome import NoAnswerError
from processors.pipe.drift import Drift
from processors.pipe.ends import Ends
from processors.pipe.transport import Transport
from processors.pipe.wave_fit import WaveFit, fit_curves
from processors.series import Floats, Series, median
from processors.spikes import find_spikes
from processors.statistics import (
    correlated_t95,
    correlation_length,
    huber_weights,
    quantiles,
    rms,
    robust_sigma,
    solve_normal,
)

# The unknowns, in order. The drift's coefficients follow them.
_DROP, _TRAVEL, _FILM, _HISTORY, _GAIN, _BLUR, _FIXED = range(7)
_LOG_FILM_SIGMA = 0.4  # correlations and fouling leave the film coefficient this uncertain
_LOG_FILM_LIMIT = np.log(4.0)
_NEAR_AMBIENT_K = 5.0
_MOST_READINGS = 40_000
_LEAST_READINGS = 10
_MOST_STEPS = 40
LOST_NOISES = 2.0
_MISSING_BY_MISFIT = 0.05
_MISSING_BY_MISFIT_WITH_NO_WALL = 0.4  # a real pipe has one, even if its thickness is unknown
_CLEARLY_BETTER = 0.85
_BURST_SIGMAS = 10.0
_MOST_BURSTS = 0.04
_SETTLED = 0.02  # a step this small, in standard errors squared, ends the search
_ROUGHLY_SETTLED = 2.0  # near enough to tell whether the flow drifts
_STALE_PENALTY = 0.25  # the share by which the cost falls before the drift is judged again
# The change of travel time at each reading, and the model's response there.
_Arrival = tuple[Floats | float, tuple[Floats, ...]]


class WallProblem:
    """Gauss-Newton with Huber weights, on the outlet readings that the inlet's record explains."""

    def __init__(self, ends: Ends, model: Transport, travel_s: float, known: Series | None) -> None:
        self.ends, self.model, self.known = ends, model, known
        inlet, outlet = ends.inlet, ends.outlet
        entry_s = outlet.time_s - travel_s
        used = outlet.where((entry_s >= inlet.time_s[0]) & (entry_s <= inlet.time_s[-1]))
        if len(used) < _LEAST_READINGS:
            raise NoAnswerError(
                "short-window",
                "Hardly any water passed both thermometers in this time. "
                "Use a window of at least three travel times.",
            )
        stride = -(-len(used) // _MOST_READINGS)
        self.time_s = used.time_s[::stride]
        self.ambient_c = ends.ambient.mean()
        self.observed_k = used.value[::stride] - self.ambient_c
        self.level_k = float(self.observed_k.mean())
        self.weather_k = ends.ambient.at(self.time_s - travel_s / 2) - self.ambient_c
        self.drift = Drift(self.time_s, travel_s)
        self.unknowns = np.zeros(_FIXED + self.drift.size)
        self.unknowns[_TRAVEL] = travel_s
        self.free = np.zeros(len(self.unknowns), dtype=bool)
        self.free[[_DROP, _HISTORY] if known else [_DROP, _TRAVEL, _FILM, _HISTORY]] = True
        self.drift_penalty: Floats | None = None
        self.settled_normal: Floats | None = None  # kept while weights and model stand still
        self.lag = model.wall_lag(travel_s, 0.0)
        entry_s = self.time_s - travel_s
        self.history_k = self._recall_history() * model.history_share(travel_s, entry_s)
        self.doubt_k = self.history_k + model.gap_doubt_k(travel_s, entry_s)
        self._level_off()
        self.weights = self.trust = np.ones_like(self.time_s)

    def _level_off(self) -> None:
        """Start from the drop that leaves no residual in the median."""
        arrival = self._arrive(self.unknowns)
        self.unknowns[_DROP] -= median(self._evaluate(self.unknowns, arrival)[0])
        self.residual_k, self.columns = self._evaluate(self.unknowns, arrival)

    def _recall_history(self) -> float:
        """Read what was in the pipe at the start off the outlet, and say how unsure that is.

        After a start from rest the doubt is nil, and the whole step counts.
        """
        inlet, outlet = self.ends.inlet, self.ends.outlet
        travel_s = self.unknowns[_TRAVEL]
        early_c = outlet.value[outlet.time_s < inlet.time_s[0] + 0.7 * travel_s]
        if len(early_c) < 4:
            return float(inlet.value.std())
        gain = self.model.steady_gain(travel_s, 0.0)
        doubt_k = 4 * float(np.sqrt(max(early_c.var() - outlet.noise_k**2, 0)))
        history_k = (median(early_c) - self.ambient_c) / gain
        self.model.assume_history(history_k, (0.65 + self.lag) * travel_s, 2 * doubt_k)
        return doubt_k

    def _change_s(self, unknowns: Floats) -> Floats | float:
        if self.known:
            return np.asarray(self.known.at(self.time_s) - unknowns[_TRAVEL])
        if not unknowns[_FIXED:].any():
            return 0.0
        return self.drift.at_readings(unknowns[_TRAVEL] * unknowns[_FIXED:])

    def _arrive(self, unknowns: Floats) -> _Arrival:
        travel_s, log_film = unknowns[_TRAVEL:_HISTORY].tolist()
        change_s = self._change_s(unknowns)
        # Drift moves the wall's delay with the water's; the small rest is a linear correction.
        entry_s = self.time_s - (travel_s + (1 + self.lag) * change_s)
        return change_s, self.model.respond(travel_s, log_film, entry_s)

    def _evaluate(self, unknowns: Floats, arrival: _Arrival) -> tuple[Floats, Floats]:
        """The residual, and a row for the model's derivative by each unknown before the drift."""
        extra_drop_k, travel_s, log_film, history, gain, blur_s2 = unknowns[:_FIXED].tolist()
        change_s, (value, slope, bend, by_travel, by_film) = arrival
        arriving_k = value + change_s * (by_travel + self.lag * slope)
        if abs(self.level_k) > _NEAR_AMBIENT_K:
            shape, kept = arriving_k / self.level_k, 1 - extra_drop_k / self.level_k
        else:
            shape, kept = np.ones_like(value), 1.0
        stretch = np.maximum(1 + change_s / travel_s, 0.05)
        by_drop = -stretch * shape
        lost = 1 - kept * self.model.steady_gain(travel_s, log_film)
        wave_k = arriving_k - arriving_k.sum() / len(arriving_k)
        kept += gain
        self.slope_k_s = slope
        by_travel = kept * (by_travel - slope)
        self.by_drift = travel_s * by_travel - extra_drop_k * shape
        columns = np.array(
            [by_drop, stretch * by_travel, kept * by_film, self.history_k, wave_k, bend]
        )
        linear = np.array([extra_drop_k, 0.0, 0.0, history, gain, blur_s2])
        return self.observed_k - arriving_k - linear @ columns - lost * self.weather_k, columns

    def _reweigh(self) -> None:
        self.settled_normal = None
        noise_k = self.ends.noise_k
        scatter_k = max(math.sqrt(self.weights @ self.residual_k**2 / len(self.weights)), noise_k)
        self.trust = 1 / (1 + (self.doubt_k / scatter_k) ** 2)
        self.weights = self.trust * huber_weights(self.residual_k * np.sqrt(self.trust), noise_k)
        weighted_k = self.residual_k * np.sqrt(self.weights)
        self.length = correlation_length(weighted_k)
        # Variance of one reading, enlarged for its correlation with its neighbours.
        self.variance = max(weighted_k @ weighted_k / self.trust.sum(), 1e-12) * self.length
        # Only a fit that is down to the noise is linear enough for short cuts.
        self.is_close = self.variance < (LOST_NOISES * noise_k) ** 2

    def _normal_equations(self, drifting: bool) -> tuple[Floats, Floats]:
        """J' W J and J' W r for the free unknowns, with or without the drift's coefficients."""
        columns = self.columns[self.free[:_FIXED]]
        weighted = columns * self.weights
        normal, pull = weighted @ columns.T, weighted @ self.residual_k
        if not drifting:
            return normal, pull
        own = self.weights * self.by_drift
        cross = self.drift.project(np.concatenate([columns, self.residual_k[None]]) * own)
        count = len(columns)
        whole = np.empty((count + self.drift.size,) * 2)
        whole[:count, :count] = normal
        whole[:count, count:], whole[count:, :count] = cross[:-1], cross[:-1].T
        whole[count:, count:] = self.drift.gram(own * self.by_drift)
        return whole, np.concatenate([pull, cross[-1]])

    def _effect_k(self, move: Floats) -> Floats:
        """J move: what a move of the free unknowns does to the model, to first order."""
        columns = self.columns[self.free[:_FIXED]]
        effect_k = move[: len(columns)] @ columns
        if len(move) > len(columns):
            effect_k += self.by_drift * self.drift.at_readings(move[len(columns) :])
        return effect_k

    def _penalty(self) -> Floats:
        """On the free unknowns."""
        own = np.zeros(_FIXED)
        own[_FILM], own[_HISTORY] = self.variance / _LOG_FILM_SIGMA**2, self.variance
        own = own[self.free[:_FIXED]]
        penalty = np.zeros((np.count_nonzero(self.free),) * 2)
        penalty[: len(own), : len(own)] = np.diag(own)
        if self.drift_penalty is not None:
            penalty[len(own) :, len(own) :] = self.drift_penalty
        return penalty

    def _choose_drift(self, normal: Floats, pull: Floats) -> None:
        others = len(pull) - self.drift.size
        present, cross = self.unknowns[_FIXED:], normal[:others, others:]
        # Let the other unknowns take what they can, of each coefficient and of the residual.
        taken = solve_normal(normal[:others, :others], np.column_stack([cross, pull[:others]]))
        gram = normal[others:, others:] - cross.T @ taken[:, :-1]
        steady_pull = pull[others:] - cross.T @ taken[:, -1] + gram @ present
        ridge = 1e-6 * gram.trace() / self.drift.size * np.eye(self.drift.size)
        loosest = solve_normal(gram + ridge, steady_pull)
        move = loosest - present
        move = np.concatenate([taken[:, -1] - taken[:, :-1] @ move, move])
        left_k = (self.residual_k - self._effect_k(move)) * np.sqrt(self.weights)
        left = float(left_k @ left_k)
        total = left + float(loosest @ (2 * steady_pull - gram @ loosest))
        independent = len(left_k) / correlation_length(left_k)
        penalty = self.drift.choose_penalty(gram, steady_pull, total, left, independent)
        if penalty is not None:
            self.drift_penalty = penalty
            self.free[_FIXED:] = True

    def solve(self, drifting: bool, roughly: bool = False) -> None:
        if drifting and not self.drift.is_visible(self.slope_k_s):
            return
        fallen = math.inf
        for _ in range(_MOST_STEPS):
            self._reweigh()
            normal, pull = self._normal_equations(drifting)
            stale = fallen > _STALE_PENALTY * (self.weights @ self.residual_k**2)
            if drifting and (stale or not self.is_close):
                fallen = 0.0
                self._choose_drift(normal, pull)
                if self.drift_penalty is None:
                    return
            gain = self._step(normal, pull, roughly)
            fallen += gain
            if gain < (_ROUGHLY_SETTLED if roughly else _SETTLED) * self.variance:
                return

    def follow(self, change: Floats) -> None:
        """Solve from this change of the travel time at each reading, as a share of its mean."""
        normal = self.drift.gram(np.ones_like(change)) + 1e-2 * np.eye(self.drift.size)
        self.unknowns[_FIXED:] = solve_normal(normal, self.drift.project(change[None])[0])
        self._level_off()
        self.solve(drifting=True)

    def _step(self, normal: Floats, pull: Floats, roughly: bool) -> float:
        """Move towards the least squares; return by how much the cost fell."""
        free, penalty = self.free, self._penalty()
        normal, pull = normal + penalty, pull - penalty @ self.unknowns[free]
        step = np.zeros(len(free))
        step[free] = solve_normal(normal, pull)
        if abs(self.unknowns[_FILM] + step[_FILM]) > _LOG_FILM_LIMIT:
            # The film stops at its limit, and the others take their best step given that.
            held = np.copysign(_LOG_FILM_LIMIT, step[_FILM]) - self.unknowns[_FILM]
            rest = np.delete(np.arange(len(pull)), _FILM)
            others = solve_normal(normal[np.ix_(rest, rest)], (pull - normal[_FILM] * held)[rest])
            step[free] = np.insert(others, _FILM, held)
        step /= max(1.0, abs(step[_TRAVEL]) / (0.3 * self.unknowns[_TRAVEL]))
        expected = float(step[free] @ (2 * pull - normal @ step[free]))
        if roughly and 0 <= expected < _ROUGHLY_SETTLED * self.variance:
            return 0.0
        if self.is_close and 0 <= expected < _SETTLED * self.variance:
            # Over so short a step the model is linear, and need not be worked out again.
            self.unknowns = self.unknowns + step
            self.residual_k = self.residual_k - self._effect_k(step[free])
            self.settled_normal = normal
            return expected

        def cost(unknowns: Floats, residual_k: Floats) -> float:
            return float(self.weights @ residual_k**2 + unknowns[free] @ penalty @ unknowns[free])

        before = cost(self.unknowns, self.residual_k)
        for share in (1.0, 0.4, 0.1, 0.0):
            trial = self.unknowns + share * step
            residual_k, columns = self._evaluate(trial, self._arrive(trial))
            gain = before - cost(trial, residual_k)
            if gain >= 0:
                break
        self.unknowns, self.residual_k, self.columns = trial, residual_k, columns
        return gain

    def _u95(self, *gradients: Floats) -> list[float]:
        """Half-width of each gradient . unknowns: the wider of the model's and the sandwich's."""
        normal = self.settled_normal
        if normal is None:
            normal = self._normal_equations(self.drift_penalty is not None)[0] + self._penalty()
        factor = correlated_t95(self.trust.sum(), self.length)
        free = np.array(gradients)[:, self.free]
        widths = []
        for gradient, direction in zip(free, solve_normal(normal, free.T).T, strict=True):
            influence = self._effect_k(direction) * self.weights * self.residual_k
            modelled = self.variance * (direction @ gradient)
            widths.append(factor * math.sqrt(max(modelled, self.length * (influence @ influence))))
        return widths

    def missing_wave(self, scatter_k: float) -> float:
        """The least share of the wave that fails to arrive, at 95 %, if that explains the misfit.

        A branch shrinks slow and quick waves alike, while an ill-described wall only blurs them.
        So the blur is freed first, and the size must then do clearly better.
        """
        for unknown in (_BLUR, _GAIN):
            if _CLEARLY_BETTER * scatter_k < self.ends.outlet.noise_k:
                return 0.0
            self.free[unknown], self.settled_normal = True, None
            self.solve(drifting=self.drift_penalty is not None)
            before_k, scatter_k = scatter_k, self.scatter_k()
        missing = -float(self.unknowns[_GAIN]) - self._u95(np.eye(len(self.unknowns))[_GAIN])[0]
        # A poor match shrinks the best-fitting wave by itself, which is discounted.
        misfit = scatter_k / self.ends.outlet.wave_k
        explains = scatter_k < _CLEARLY_BETTER * before_k and misfit < 0.5
        has_wall = any(segment.wall_m for segment in self.ends.pipe.segments)
        discount = _MISSING_BY_MISFIT if has_wall else _MISSING_BY_MISFIT_WITH_NO_WALL
        return max(missing - discount * misfit, 0.0) if explains else 0.0

    def scatter_k(self) -> float:
        """Rms residual of the readings that the inlet's record explains, spikes aside."""
        size_k = np.abs(self.residual_k) * np.sqrt(self.trust)
        # A burst too long to count as a spike is still no reason to doubt all the rest.
        usual_k = max(robust_sigma(size_k), self.ends.noise_k)
        burst = size_k > max(_BURST_SIGMAS * usual_k, *quantiles(size_k, 1 - _MOST_BURSTS))
        sound = ~(burst | find_spikes(self.residual_k, self.ends.noise_k))
        trust = self.trust * sound
        return math.sqrt(trust @ self.residual_k**2 / trust.sum())

    def summary(self) -> WaveFit:
        if self.settled_normal is None:
            self._reweigh()
        extra_drop_k, travel_s, log_film = (float(x) for x in self.unknowns[:_HISTORY])
        change_s = self._change_s(self.unknowns)
        delay_s = (travel_s + change_s) * (1 + self.lag)
        inlet_k = float(self.ends.inlet.at(self.time_s - travel_s).mean()) - self.ambient_c
        gain = self.model.steady_gain(travel_s, log_film)
        scale = inlet_k * gain / self.level_k if abs(self.level_k) > _NEAR_AMBIENT_K else 1.0
        if not self.known:
            change_s = travel_s * self.drift.over_window(self.unknowns[_FIXED:])
        # The mean flow goes with the harmonic mean of the travel time.
        evenness = 1 / float(np.mean(1 / np.maximum(1 + change_s / travel_s, 0.1)))

        by_travel, by_drop = np.zeros((2, len(self.unknowns)))
        by_travel[_TRAVEL] = 1
        by_drop[[_DROP, _TRAVEL]] = scale, -inlet_k * gain * np.log(gain) / travel_s
        travel_u95_s, drop_u95_k = self._u95(by_travel, by_drop)
        wall_lag = self.model.wall_lag(travel_s, log_film)
        return WaveFit(
            travel_s=travel_s * evenness,
            travel_u95_s=travel_u95_s,
            drop_k=(inlet_k * (1 - gain) + extra_drop_k * scale) * evenness,
            drop_u95_k=drop_u95_k,
            inlet_c=inlet_k + self.ambient_c,
            residual_k=self.scatter_k(),
            nominal_drop_k=inlet_k * (1 - gain),
            slope_k_s=rms(self.slope_k_s),
            trend_k_s=float(self.slope_k_s.mean()),
            wall_lag=wall_lag,
            insulation_lag=wall_lag - self.model.steel_lag(travel_s, log_film),
            timed_in_part=not self.known and not self.drift.is_visible(self.slope_k_s),
            drift=float(np.abs(change_s).max()) / travel_s,
            curves=fit_curves(
                self.time_s, self.observed_k + self.ambient_c, self.residual_k, delay_s
            ),
        )

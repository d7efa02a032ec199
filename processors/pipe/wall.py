"""The `wall` method: fit travel time and drop to the model in `transport`."""

from dataclasses import replace

import numpy as np

from processors.pipe.ends import Ends
from processors.pipe.least_squares import LOST_NOISES, WallProblem
from processors.pipe.tracking import track_delay
from processors.pipe.transport import Transport
from processors.pipe.wave_fit import WaveFit
from processors.series import Series

_TRACKED_MISFIT = 0.06


def fit_wall(ends: Ends, delay_s: float) -> WaveFit:
    """Fit travel time, its drift, the film coefficient and the drop, from a rough wave delay."""
    problem = _start(ends, delay_s)
    # A steady fit is worth finishing only if the flow turns out to be steady.
    roughly = problem.drift.is_visible(problem.slope_k_s)
    problem.solve(drifting=False, roughly=roughly)
    problem.solve(drifting=True)
    if roughly and problem.drift_penalty is None:
        problem.solve(drifting=False)
        problem.solve(drifting=True)
    fit = problem.summary()
    if fit.residual_k > LOST_NOISES * ends.noise_k and not fit.timed_in_part:
        track_s = track_delay(ends.inlet, ends.outlet, delay_s, problem.time_s)
        second = _start(ends, float(track_s.mean()))
        second.follow(np.interp(second.time_s, problem.time_s, track_s) / track_s.mean() - 1)
        # So much freedom can bend any record a little way onto another: only a close fit counts.
        close_k = min(fit.residual_k / 2, _TRACKED_MISFIT * ends.outlet.wave_k)
        if second.drift_penalty is not None and second.scatter_k() < close_k:
            problem, fit = second, second.summary()
    return replace(fit, missing_wave=problem.missing_wave(fit.residual_k))


def _start(ends: Ends, delay_s: float) -> WallProblem:
    model = Transport(ends.pipe, ends.water, ends.inlet, ends.ambient.mean(), delay_s)
    delay_s = max(delay_s - ends.pipe.outlet_lag_s + ends.pipe.inlet_lag_s, 0.1 * delay_s)
    travel_s = delay_s
    for _ in range(3):
        travel_s = delay_s / (1 + model.wall_lag(travel_s, 0.0))
        model.assume_travel(travel_s)
    return WallProblem(ends, model, travel_s, None)


def fit_drop(ends: Ends, travel: Series) -> WaveFit:
    """Fit the drop alone, given the travel time in s of the water that leaves at each time."""
    model = Transport(ends.pipe, ends.water, ends.inlet, ends.ambient.mean(), travel.mean())
    problem = WallProblem(ends, model, travel.mean(), travel)
    problem.solve(drifting=False)
    return problem.summary()

"""Before any sensor is fitted: what would this pipe and these sensors be able to show?"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from processors.outcome import NoAnswerError
from processors.pipe.admittance import wall_admittance_w_mk
from processors.pipe.budget import Conditions, pipe_numbers
from processors.pipe.description import Pipe
from processors.pipe.hydraulics import FASTEST_M_S, LAMINAR_REYNOLDS, reynolds
from processors.pipe.screening import WAVE_NOISES
from processors.pipe.wave_fit import WaveFit
from processors.statistics import student_t95
from processors.uncertainty import Z95, Estimate
from processors.water import water_at

LONGEST_LOG_S = 30 * 86_400.0
LONGEST_SECTION_M = 100_000.0
_LEAST_READINGS = 30
_LEAST_DELAYS = 3
_LEAST_PERIODS = 2
_LEAST_READINGS_A_WAVE = 8
_LEAST_EXCESS_K = 5.0


@dataclass(frozen=True)
class Campaign:
    """The expected load, and the sensors. `target` is the wanted interval, a share of the loss."""

    flow_kg_s: float
    water_c: float
    ambient_c: float
    noise_k: float
    resolution_k: float
    interval_s: float
    wave_k: float
    wave_period_s: float
    window_s: float
    target: float


@dataclass(frozen=True)
class Plan:
    """`logging_s` is None if no time reaches the target, `shortest_m` if no length does."""

    numbers: dict[str, Estimate]
    window_s: float  # what `numbers` are for: the site's window, or the least that would do
    logging_s: float | None
    shortest_m: float | None
    wave_is_usable: bool
    steps_rule_it_out: bool


def expected_numbers(pipe: Pipe, campaign: Campaign, logging_s: float) -> dict[str, Estimate]:
    """The budget of `pipe_numbers` for a sound pipe and a sine wave, after `logging_s` seconds.

    With n readings of scatter s: u(drop) = t s sqrt(2 / n), u(delay) = u(drop) / rms slope.
    Source: least squares with independent noise. Valid for a drop well under the excess.

    >>> from processors.pipe.description import Segment
    >>> dn300 = Pipe((Segment(900, 0.3127, 0.0056, 0.058),))
    >>> load = Campaign(75, 85, 8, 0.01, 0, 10, 1.5, 1800, 21600, 0.1)
    >>> round(expected_numbers(dn300, load, 21600)["u_w_mk"].value, 2)
    0.59
    """
    water = water_at(campaign.water_c, pipe.working_pressure_mpa)
    travel_s = pipe.volume_m3 * water.density_kg_m3 / campaign.flow_kg_s
    omega = math.tau / campaign.wave_period_s
    steady_w_k, wave_w_k = sum(
        part.length_m * wall_admittance_w_mk(part, np.array([0, 1j * omega]))
        for part in pipe.segments
    ) * np.ones(2)
    carried_w_k = campaign.flow_kg_s * water.heat_capacity_j_kgk
    excess_k = campaign.water_c - campaign.ambient_c
    cooling_k = -excess_k * math.expm1(-steady_w_k.real / carried_w_k)
    wall_lag = wave_w_k.imag / carried_w_k / omega / travel_s
    slope_k_s = campaign.wave_k * math.exp(-wave_w_k.real / carried_w_k) * omega / math.sqrt(2)

    step_k = campaign.resolution_k / math.sqrt(12)
    readings = max(logging_s - travel_s, 3 * campaign.interval_s) / campaign.interval_s
    noise_k = math.hypot(campaign.noise_k, step_k)
    drop_u95_k = student_t95(readings - 2) * noise_k * math.sqrt(2 / readings)
    fit = WaveFit(
        travel_s=travel_s,
        travel_u95_s=min(drop_u95_k / max(slope_k_s, 1e-12), travel_s),
        drop_k=cooling_k,
        drop_u95_k=drop_u95_k,
        inlet_c=campaign.water_c,
        residual_k=noise_k,
        slope_k_s=slope_k_s,
        wall_lag=wall_lag,
    )
    # A pair cannot be matched in a steady bath to better than its steps.
    conditions = Conditions(
        campaign.ambient_c, pipe.working_pressure_mpa, rounding_u95_k=Z95 * math.sqrt(2) * step_k
    )
    friction_k = pipe_numbers(pipe, fit, conditions)["friction_k"].value
    return pipe_numbers(pipe, replace(fit, drop_k=cooling_k - friction_k), conditions)


def _stretched(pipe: Pipe, length_m: float) -> Pipe:
    scale = length_m / pipe.length_m
    parts = tuple(replace(part, length_m=part.length_m * scale) for part in pipe.segments)
    return replace(pipe, segments=parts, rise_m=pipe.rise_m * scale)


def _require_usual_flow(pipe: Pipe, campaign: Campaign, travel_s: float) -> None:
    viscosity_pa_s = water_at(campaign.water_c, pipe.working_pressure_mpa).viscosity_pa_s
    widest_m = max(part.bore_m for part in pipe.segments)
    speed = f"At {pipe.length_m / travel_s:.2g} m/s"
    if reynolds(campaign.flow_kg_s, widest_m, viscosity_pa_s) < LAMINAR_REYNOLDS:
        raise NoAnswerError("no-flow", f"{speed} the flow is laminar. Plan for a larger flow.")
    if pipe.length_m / travel_s > FASTEST_M_S:
        raise NoAnswerError("out-of-range", f"{speed} no network runs. Check the flow and bore.")


def plan_campaign(pipe: Pipe, campaign: Campaign) -> Plan:
    """Work back from the wanted interval to the logging time and the shortest usable section."""
    if campaign.water_c - campaign.ambient_c < _LEAST_EXCESS_K:
        raise NoAnswerError(
            "near-ambient", "The water is hardly warmer than its surroundings. Plan for warmer."
        )

    def shortfall(trial: Pipe, logging_s: float) -> float:
        try:
            loss = expected_numbers(trial, campaign, logging_s)["loss_w_m"]
        except NoAnswerError:  # so long a pipe that its water would freeze
            return 1.0
        return loss.u95 / abs(loss.value) - campaign.target

    numbers = expected_numbers(pipe, campaign, campaign.window_s)
    _require_usual_flow(pipe, campaign, numbers["travel_time_s"].value)
    least_s = max(
        _LEAST_DELAYS * numbers["wave_delay_s"].value,
        _LEAST_PERIODS * campaign.wave_period_s,
        _LEAST_READINGS * campaign.interval_s,
    )
    window_s = max(campaign.window_s, least_s)
    numbers = expected_numbers(pipe, campaign, window_s)
    logging_s = None
    if shortfall(pipe, least_s) <= 0:
        logging_s = least_s
    elif shortfall(pipe, LONGEST_LOG_S) < 0:
        logging_s = optimize.brentq(lambda time_s: shortfall(pipe, time_s), least_s, LONGEST_LOG_S)

    def by_length(length_m: float) -> float:
        return shortfall(_stretched(pipe, length_m), LONGEST_LOG_S)

    # A very long pipe fails again, as it damps the wave away: take the first length that works.
    lengths_m = np.geomspace(0.1, LONGEST_SECTION_M, 31)
    first = next((n for n, length_m in enumerate(lengths_m) if by_length(length_m) < 0), None)
    shortest_m = None
    if first is not None:
        bracket = lengths_m[max(first - 1, 0)], lengths_m[first]
        shortest_m = optimize.brentq(by_length, *bracket) if first else float(lengths_m[0])

    noise_k = max(campaign.noise_k, campaign.resolution_k / math.sqrt(12))
    usable = campaign.wave_k / math.sqrt(2) > WAVE_NOISES * noise_k
    if not usable or campaign.wave_period_s < _LEAST_READINGS_A_WAVE * campaign.interval_s:
        return Plan(numbers, window_s, None, None, wave_is_usable=False, steps_rule_it_out=False)
    loss = numbers["loss_w_m"]
    too_coarse = loss.budget.get("rounding", 0.0) > campaign.target * abs(loss.value)
    return Plan(numbers, window_s, logging_s, shortest_m, True, too_coarse)

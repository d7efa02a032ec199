"""Measure one pipe over one window."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from processors.outcome import NoAnswerError, Outcome, flags_for
from processors.pipe import screening
from processors.pipe.budget import Conditions, pipe_numbers
from processors.pipe.description import Pipe
from processors.pipe.ends import Ends
from processors.pipe.energy import GRAVITY_M_S2
from processors.pipe.hydraulics import FASTEST_M_S, LAMINAR_REYNOLDS, friction_drop_pa, reynolds
from processors.pipe.metering import Metered, travel_times
from processors.pipe.search import MOST_DRIFT, Match, find_match, unsteady_flow
from processors.pipe.shift import fit_shift
from processors.pipe.trace import DROPOUT_K, Trace
from processors.pipe.wall import fit_drop
from processors.pipe.wave_fit import WaveFit
from processors.series import Series
from processors.spikes import find_dropouts
from processors.uncertainty import Z95, Estimate
from processors.water import is_plausible, require_liquid, water_at

Method = Literal["wall", "shift"]

_METER_HELPS = ("no-wave", "ambiguous", "unrelated", "unsteady-flow")
_FULL_COVER = 0.95
_NOTABLE_DRIFT = 0.03
_SIGNED = ("mass_flow_kg_s", "volume_flow_m3_h", "metered_flow_kg_s")


@dataclass(frozen=True)
class PipeReadings:
    """Temperatures in C and absolute pressures in MPa. No `duration_s` means a whole log."""

    inlet: Series
    outlet: Series
    ambient: Series
    inlet_pressure: Series | None = None
    outlet_pressure: Series | None = None
    meter: Metered | None = None
    duration_s: float | None = None


def measure_pipe(pipe: Pipe, readings: PipeReadings, method: Method = "wall") -> Outcome:
    """Flow and loss with their intervals. Raises NoAnswerError if the readings hold none."""
    readings = _without_dropouts(readings)
    ends, flags = _prepare(pipe, readings)
    meter = readings.meter
    held_kg = pipe.volume_m3 * ends.water.density_kg_m3
    metered_delay_s = held_kg / meter.mean_kg_s.value if meter and meter.mean_kg_s.value else None
    try:
        match, unstuck = find_match(ends, metered_delay_s)
    except NoAnswerError as refusal:
        if meter is None or refusal.status not in _METER_HELPS:
            raise
        backwards, wave_timed, misfit_s = meter.mean_kg_s.value < 0, False, 0.0
        ends, fit = _by_meter(ends, meter, held_kg)
        flags += ("flow-from-meter",)
    else:
        backwards, wave_timed = match.is_reversed, True
        ends, fit = match.ends, match.fit
        misfit_s = match.misfit_k / match.fit.slope_k_s
        flags += flags_for(
            stuck_readings=unstuck, poor_fit=match.is_poor, wall_ignored=method == "shift"
        )

    sign = -1.0 if backwards else 1.0
    pressure_drop_mpa = None
    if readings.inlet_pressure and readings.outlet_pressure:
        pressure_drop_mpa = sign * (
            readings.inlet_pressure.mean() - readings.outlet_pressure.mean()
        )
    conditions = Conditions(
        ambient_c=readings.ambient.mean(),
        pressure_mpa=_pressure_mpa(pipe, readings),
        pressure_drop_mpa=pressure_drop_mpa,
        metered_kg_s=_times(meter.mean_kg_s, sign) if meter else None,
        wave_timed=wave_timed,
        rounding_u95_k=Z95 * math.hypot(ends.inlet.rounding_k, ends.outlet.rounding_k),
        misfit_s=misfit_s,
    )
    numbers = pipe_numbers(ends.pipe, fit, conditions)
    curves = fit.curves
    if wave_timed and method == "shift":
        shifted = _by_shift(match)
        baseline, curves = pipe_numbers(ends.pipe, shifted, conditions), shifted.curves
        numbers = {
            name: estimate.widened_to_hold(numbers.get(name, estimate), "method")
            for name, estimate in baseline.items()
        }
    flags += _caveats(ends, fit, conditions, numbers) + flags_for(reversed_flow=backwards)
    if "loss-negative" in flags and not wave_timed:
        raise NoAnswerError(
            "negative-loss",
            "The water seems to gain heat from colder surroundings, and no wave shows its "
            "direction. Check that the ends are not swapped, and calibrate the pair.",
        )
    numbers |= {name: _times(numbers[name], sign) for name in _SIGNED if name in numbers}
    return Outcome(
        numbers,
        flags,
        labels={
            "method": method if wave_timed else "wall",
            "flow_limited_by": numbers["mass_flow_kg_s"].largest_term,
            "loss_limited_by": numbers["loss_w_m"].largest_term,
        },
        itemised=("mass_flow_kg_s", "loss_w_m", "u_w_mk"),
        curves={**curves, "inlet": ends.inlet, "outlet": ends.outlet} if backwards else curves,
    )


def _times(estimate: Estimate, sign: float) -> Estimate:
    return replace(estimate, value=sign * estimate.value)


def _without_dropouts(readings: PipeReadings) -> PipeReadings:
    """For the channels of which only the mean counts."""

    def cleared(series: Series, least: float) -> Series:
        return series.where(~find_dropouts(series.value, least)) if series else series

    inlet, outlet = (
        cleared(pressure, abs(pressure.mean()) / 2) if pressure else None
        for pressure in (readings.inlet_pressure, readings.outlet_pressure)
    )
    ambient = cleared(readings.ambient, DROPOUT_K)
    return replace(readings, ambient=ambient, inlet_pressure=inlet, outlet_pressure=outlet)


def _pressure_mpa(pipe: Pipe, readings: PipeReadings) -> float:
    read = readings.inlet_pressure or readings.outlet_pressure
    return read.mean() if read else pipe.working_pressure_mpa


def _prepare(pipe: Pipe, readings: PipeReadings) -> tuple[Ends, tuple[str, ...]]:
    corrected = Series(readings.inlet.time_s, readings.inlet.value - pipe.pair_offset_k)
    screening.require_readings(corrected, "inlet")
    screening.require_readings(readings.outlet, "outlet")
    outlet = Trace.clean(readings.outlet)
    inlet = Trace.clean(corrected, rest_c=float(outlet.value[0]))
    if not readings.ambient:
        raise NoAnswerError(
            "no-data", "The ambient channel has no good reading. Check it, or set ambient_c."
        )
    screening.require_cover(inlet, outlet, readings.duration_s or min(inlet.span_s, outlet.span_s))
    screening.refuse_if_frozen(inlet, outlet, share=0.999)
    pressure_mpa = _pressure_mpa(pipe, readings)
    for trace in (inlet, outlet):
        require_liquid(trace.mean(), pressure_mpa)
    water = water_at((inlet.mean() + outlet.mean()) / 2, pressure_mpa)
    duration_s = readings.duration_s or max(inlet.span_s, outlet.span_s)
    flags = flags_for(
        spikes=inlet.spikes + outlet.spikes > 0,
        gaps=min(inlet.covered_s, outlet.covered_s) < _FULL_COVER * duration_s - inlet.interval_s,
    )
    return Ends(pipe, inlet, outlet, readings.ambient, water), flags


def _by_shift(match: Match) -> WaveFit:
    ends = match.ends
    fit = fit_shift(ends.inlet, ends.outlet, abs(match.candidate.delay_s))
    travel_s = fit.travel_s - ends.pipe.outlet_lag_s + ends.pipe.inlet_lag_s
    if travel_s <= 0:
        raise NoAnswerError(
            "no-delay", "The sensors' lags account for the whole delay. Check outlet_lag_s."
        )
    return replace(fit, travel_s=travel_s)


def _by_meter(ends: Ends, meter: Metered, held_kg: float) -> tuple[Ends, WaveFit]:
    screening.refuse_if_one_is_dead(ends.inlet, ends.outlet)
    flow = meter.flow
    if meter.mean_kg_s.value < 0:
        if not ends.pipe.bidirectional:
            raise NoAnswerError(
                "reversed",
                "The meter shows the water running from outlet to inlet. Swap inlet and outlet, "
                "or set bidirectional = true if the flow can reverse.",
            )
        ends, flow = ends.turned_round(), Series(flow.time_s, -flow.value)
    fit = fit_drop(ends, travel_times(flow, held_kg))
    if fit.drift > MOST_DRIFT:
        raise unsteady_flow()
    if fit.residual_k > 4 * ends.noise_k + 0.1 * (abs(fit.drop_k) + ends.inlet.wave_k):
        raise NoAnswerError(
            "unrelated",
            "At the metered flow the outlet does not follow the inlet. Check the meter, and that "
            "both sensors are on its pipe.",
        )
    # The mean flow is the meter's own, so the drop is restated for that flow.
    travel_s = held_kg / abs(meter.mean_kg_s.value)
    return ends, replace(fit, travel_s=travel_s, drop_k=fit.drop_k * travel_s / fit.travel_s)


def _caveats(
    ends: Ends, fit: WaveFit, conditions: Conditions, numbers: dict[str, Estimate]
) -> tuple[str, ...]:
    pipe, water = ends.pipe, ends.water
    flow_kg_s, loss = numbers["mass_flow_kg_s"].value, numbers["loss_w_m"]
    widest_m = max(segment.bore_m for segment in pipe.segments)
    ratio, u = numbers.get("metered_to_wave"), numbers.get("u_w_mk")
    odd_pressure = False
    if conditions.pressure_drop_mpa is not None:
        head_mpa = water.density_kg_m3 * GRAVITY_M_S2 * pipe.rise_m / 1e6
        straight_mpa = friction_drop_pa(pipe, water, flow_kg_s) / 1e6
        slack_mpa = 2 * (pipe.tolerances.pressure_drop_mpa + pipe.tolerances.rise_m / 100)
        friction_mpa = conditions.pressure_drop_mpa - head_mpa
        odd_pressure = not -slack_mpa < friction_mpa < 4 * straight_mpa + slack_mpa
    return flags_for(
        flow_drift=fit.drift > _NOTABLE_DRIFT,
        laminar=reynolds(flow_kg_s, widest_m, water.viscosity_pa_s) < LAMINAR_REYNOLDS,
        implausible_velocity=pipe.length_m / fit.travel_s > FASTEST_M_S,
        meter_disagrees=ratio is not None and abs(ratio.value - 1) > 1.5 * ratio.u95,
        friction_estimated=conditions.pressure_drop_mpa is None,
        pressure_mismatch=odd_pressure,
        pair_uncalibrated=pipe.tolerances.pair_k is None,
        loss_unresolved=loss.u95 >= abs(loss.value),
        far_above_nominal=fit.is_far_above_nominal(pipe.tolerances.pair_or_default_k),
        loss_negative=u is not None and u.value < -u.u95,
        pressure_implausible=not is_plausible(fit.inlet_c, conditions.pressure_mpa),
        timed_in_part=fit.timed_in_part,
        near_ambient=u is None,
    )

"""Flow of water through an orifice plate."""

import math
from collections.abc import Mapping

import numpy as np

from processors.orifice_plate import Orifice, Taps
from processors.outcome import NoAnswerError, Outcome, flags_for
from processors.pipe.hydraulics import reynolds
from processors.series import Floats, Series
from processors.spikes import without_wild_values
from processors.uncertainty import Estimate, propagate
from processors.water import is_plausible, water_at

_INCH_M = 0.0254
_SMALL_PIPE_M = 0.07112
_FIXED_COEFFICIENT_U95 = 0.01
_LEAST_COVER = 0.5


def discharge_coefficient(pipe_m: float, beta: float, re: Floats, taps: Taps) -> Floats:
    """The Reader-Harris/Gallagher equation, with A = (19000 b / Re)^0.8 and M = 2 L2 / (1 - b):

    C = 0.5961 + 0.0261 b^2 - 0.216 b^8 + 0.000521 (1e6 b / Re)^0.7
        + (0.0188 + 0.0063 A) b^3.5 (1e6 / Re)^0.3
        + (0.043 + 0.080 e^(-10 L1) - 0.123 e^(-7 L1)) (1 - 0.11 A) b^4 / (1 - b^4)
        - 0.031 (M - 0.8 M^1.1) b^1.3
        + 0.011 (0.75 - b) (2.8 - D / 25.4 mm), for D under 71.12 mm

    Source: ISO 5167-2:2003, 5.3.2.1. Valid where `within_standard` says so.

    >>> discharge_coefficient(0.2, 0.5, np.array([1e6]), "corner").round(4)
    array([0.6038])
    """
    flange = _INCH_M / pipe_m
    l1, l2 = {"corner": (0.0, 0.0), "flange": (flange, flange), "d-d/2": (1.0, 0.47)}[taps]
    a = (19000 * beta / re) ** 0.8
    m = 2 * l2 / (1 - beta)
    upstream = 0.043 + 0.080 * math.exp(-10 * l1) - 0.123 * math.exp(-7 * l1)
    return np.asarray(
        0.5961
        + 0.0261 * beta**2
        - 0.216 * beta**8
        + 0.000521 * (1e6 * beta / re) ** 0.7
        + (0.0188 + 0.0063 * a) * beta**3.5 * (1e6 / re) ** 0.3
        + upstream * (1 - 0.11 * a) * beta**4 / (1 - beta**4)
        - 0.031 * (m - 0.8 * m**1.1) * beta**1.3
        + 0.011 * _smallness(pipe_m, beta)
    )


def _smallness(pipe_m: float, beta: float) -> float:
    return (0.75 - beta) * (2.8 - pipe_m / _INCH_M) if pipe_m < _SMALL_PIPE_M else 0.0


def within_standard(pipe_m: float, beta: float, re: float, taps: Taps) -> bool:
    """The limits of use in ISO 5167-2:2003, 5.3.1.

    >>> within_standard(0.2, 0.5, 1e6, "corner"), within_standard(0.885, 0.756, 1e6, "corner")
    (True, False)
    """
    if taps == "flange":
        least = max(5000, 170_000 * beta**2 * pipe_m)
    else:
        least = 5000 if beta <= 0.56 else 16_000 * beta**2
    sized = beta * pipe_m >= 0.0125 and 0.05 <= pipe_m <= 1.0 and 0.1 <= beta <= 0.75
    return sized and re >= least


def coefficient_u95(pipe_m: float, beta: float, re: float) -> float:
    """Relative 95 % uncertainty of C within the limits of use. Source: ISO 5167-2:2003, 5.3.3.1.

    >>> coefficient_u95(0.2, 0.5, 1e6)
    0.005
    """
    percent = max(0.7 - beta, 0.5, 1.667 * beta - 0.5) + 0.9 * max(_smallness(pipe_m, beta), 0)
    return (percent + (0.5 if beta > 0.5 and re < 1e4 else 0)) / 100


def mass_flow_kg_s(
    orifice: Orifice, dp_pa: Floats, temperature_c: float, pressure_mpa: float
) -> Floats:
    """m = alpha (pi d^2 / 4) sqrt(2 rho dp), with alpha = C / sqrt(1 - beta^4) or as given.

    Source: ISO 5167-1, for a liquid. At or under the cut-off the flow is zero.

    >>> plate = Orifice(0.8848, 0.66908)
    >>> round(float(mass_flow_kg_s(plate, np.array([14648.4]), 71.0, 1.41)[0]))
    1361
    """
    water = water_at(temperature_c, pressure_mpa)
    pipe_m, bore_m = orifice.diameters_m(temperature_c)
    flowing_pa = np.where(dp_pa > orifice.cutoff_pa, dp_pa, 0.0)
    ideal_kg_s = math.pi * bore_m**2 / 4 * np.sqrt(2 * water.density_kg_m3 * flowing_pa)
    if orifice.flow_coefficient is not None:
        return np.asarray(orifice.flow_coefficient * ideal_kg_s)
    beta = bore_m / pipe_m
    ideal_kg_s /= math.sqrt(1 - beta**4)
    flow_kg_s: Floats = 0.6 * ideal_kg_s
    for _ in range(6):
        # The equation runs away far under its range, where the result is flagged anyway.
        number = np.maximum(flow_kg_s * reynolds(1.0, pipe_m, water.viscosity_pa_s), 1000.0)
        flow_kg_s = discharge_coefficient(pipe_m, beta, number, orifice.taps) * ideal_kg_s
    return flow_kg_s


def orifice_flow(orifice: Orifice, dp: Series, temperature: Series, pressure_mpa: float) -> Series:
    """Mass flow in kg/s at each reading of `dp`: the root is taken before any averaging."""
    if not dp or not temperature:
        raise NoAnswerError(
            "no-data",
            f"The orifice's {'temperature' if dp else 'dp'} channel has no good reading. "
            "Check its sensor and line.",
        )
    dp = without_wild_values(dp)
    water_c = temperature.at(dp.time_s)
    # Flow is nearly linear in temperature, so two states serve all readings.
    low_c, high_c = np.percentile(water_c, [10, 90]) + np.array([0.0, 0.1])
    low, high = (mass_flow_kg_s(orifice, dp.value, t, pressure_mpa) for t in (low_c, high_c))
    share = np.clip((water_c - low_c) / (high_c - low_c), -1, 2)
    return Series(dp.time_s, low + share * (high - low))


def measure_orifice(
    orifice: Orifice, dp: Series, temperature: Series, pressure_mpa: float, duration_s: float | None
) -> Outcome:
    """Mean flow over a window, with the budget of ISO 5167-1, 8.2.2."""
    flow = orifice_flow(orifice, dp, temperature, pressure_mpa)
    spikes, dp = len(flow) < len(dp), dp.where(np.isin(dp.time_s, flow.time_s))
    if duration_s and len(dp) > 1 and dp.covered_s < _LEAST_COVER * duration_s:
        raise NoAnswerError(
            "gaps", "The orifice's dp covers under half of the window. Check its sensor and line."
        )
    doubt_pa = max(orifice.cutoff_pa, orifice.dp_zero_u95_pa)
    if dp.mean() < -doubt_pa:
        raise NoAnswerError(
            "reversed",
            "The differential pressure is negative, and a plate measures one way only. "
            "Check the flow's direction and the impulse lines.",
        )
    mean_kg_s, water_c = flow.mean(), temperature.mean()
    if mean_kg_s == 0:
        raise NoAnswerError(
            "no-flow",
            f"The differential pressure stays at or under the cut-off of {orifice.cutoff_pa:g} Pa. "
            "If water is flowing, check the equalising valve.",
        )

    pipe_m, bore_m = orifice.diameters_m(water_c)
    water = water_at(water_c, pressure_mpa)
    beta, number = bore_m / pipe_m, reynolds(mean_kg_s, pipe_m, water.viscosity_pa_s)
    standard = within_standard(pipe_m, beta, number, orifice.taps)
    alpha_u95 = orifice.coefficient_u95
    if alpha_u95 is None and orifice.flow_coefficient is not None:
        alpha_u95 = _FIXED_COEFFICIENT_U95
    elif alpha_u95 is None:
        alpha_u95 = coefficient_u95(pipe_m, beta, number) * (1 if standard else 2)
    cut = dp.value <= orifice.cutoff_pa
    at_cutoff_kg_s = mass_flow_kg_s(orifice, np.array([1.001 * doubt_pa]), water_c, pressure_mpa)
    zero_share = orifice.dp_zero_u95_pa / float(dp.value[~cut].mean())
    diameters = math.hypot(beta**4 * orifice.pipe_u95, orifice.bore_u95) * 2 / (1 - beta**4)
    budget = {
        "coefficient": mean_kg_s * alpha_u95,
        "geometry": mean_kg_s * diameters,
        "dp": mean_kg_s * math.hypot(orifice.dp_u95, zero_share) / 2,
        "cutoff": float(cut.mean() * at_cutoff_kg_s[0]),
    }

    def formula(x: Mapping[str, float]) -> dict[str, float]:
        density = water_at(x["water_c"], pressure_mpa).density_kg_m3
        flow_kg_s = x["flow_kg_s"] * math.sqrt(density / water.density_kg_m3)
        return {"mass_flow_kg_s": flow_kg_s, "volume_flow_m3_h": 3600 * flow_kg_s / density}

    numbers = propagate(
        formula,
        {
            "flow_kg_s": Estimate(mean_kg_s, budget),
            "water_c": Estimate(water_c, {"temperature": orifice.temperature_u95_k}),
        },
    )
    return Outcome(
        numbers,
        flags_for(
            outside_standard=not standard,
            low_flow_cutoff=bool(cut.any()),
            spikes=spikes,
            pressure_implausible=not is_plausible(water_c, pressure_mpa),
        ),
        labels={"flow_limited_by": numbers["mass_flow_kg_s"].largest_term},
        itemised=("mass_flow_kg_s",),
    )

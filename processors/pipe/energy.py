"""The energy balance of a pipe."""

import math

from processors.water import enthalpy_j_kg, liquid_pressure_mpa

GRAVITY_M_S2 = 9.80665
_PRESSURE_STEP_MPA = 0.1


def heat_lost_j_kg(
    inlet_c: float, outlet_c: float, inlet_mpa: float, pressure_drop_mpa: float, rise_m: float
) -> float:
    """q L / m = h(t_in, p_in) - h(t_out, p_out) - g (z_out - z_in), in J per kg of water.

    Source: the steady-flow energy equation, with IAPWS-IF97 enthalpy. Valid for liquid water,
    whose enthalpy is so nearly linear in pressure that only the pressure's drop matters.

    Friction hides loss: this drop of 0.121 K is worth 0.147 K.

    >>> round(heat_lost_j_kg(85.070, 84.949, 1.25, 0.14, 0.0) / 4198, 3)
    0.147
    """
    pressure_mpa = liquid_pressure_mpa(max(inlet_c, outlet_c), inlet_mpa)
    outlet_j_kg = enthalpy_j_kg(outlet_c, pressure_mpa)
    by_pressure = enthalpy_j_kg(outlet_c, pressure_mpa + _PRESSURE_STEP_MPA) - outlet_j_kg
    return (
        enthalpy_j_kg(inlet_c, pressure_mpa)
        - outlet_j_kg
        + by_pressure * pressure_drop_mpa / _PRESSURE_STEP_MPA
        - GRAVITY_M_S2 * rise_m
    )


def mean_excess_k(inlet_k: float, outlet_k: float) -> float:
    """(a - b) / ln(a / b): the mean along a pipe of a temperature above ambient, in K.

    Source: the log-mean of exponential cooling. Where the ends differ in sign, the plain mean.

    >>> round(mean_excess_k(80, 40), 2), mean_excess_k(80, 80)
    (57.71, 80.0)
    """
    if inlet_k * outlet_k <= 0 or math.isclose(inlet_k, outlet_k, rel_tol=1e-4):
        return (inlet_k + outlet_k) / 2
    return (inlet_k - outlet_k) / math.log(inlet_k / outlet_k)

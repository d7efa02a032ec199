"""Pipe-flow correlations: the water film and friction."""

import math

from fluids.friction import friction_factor

from processors.pipe.description import Pipe, Segment
from processors.water import Water

FASTEST_M_S = 8.0  # no network is run this fast
LAMINAR_REYNOLDS = 2300.0
_LAMINAR_NUSSELT = 3.66


def reynolds(mass_flow_kg_s: float, bore_m: float, viscosity_pa_s: float) -> float:
    """Re = 4 m / (pi D mu), by definition, for any flow in a round pipe.

    >>> round(reynolds(1.0, 0.05, 1e-3))
    25465
    """
    return 4 * abs(mass_flow_kg_s) / (math.pi * bore_m * viscosity_pa_s)


def nusselt(reynolds_number: float, prandtl: float) -> float:
    """Nu = (f/8) (Re - 1000) Pr / (1 + 12.7 sqrt(f/8) (Pr^(2/3) - 1)), f = (0.79 ln Re - 1.64)^-2.

    Source: Gnielinski (1976). Valid for Re 2300 to 5e6 and Pr 0.5 to 2000; laminar flow gets 3.66.

    >>> round(nusselt(1e5, 2.0)), nusselt(1000, 2.0)
    (329, 3.66)
    """
    if reynolds_number < LAMINAR_REYNOLDS:
        return _LAMINAR_NUSSELT
    f8 = (0.79 * math.log(reynolds_number) - 1.64) ** -2 / 8
    damping = 1 + 12.7 * math.sqrt(f8) * (math.pow(prandtl, 2 / 3) - 1)
    return f8 * (reynolds_number - 1000) * prandtl / damping


def film_resistance_mk_w(segment: Segment, water: Water, mass_flow_kg_s: float) -> float:
    """R = 1 / (h pi D) = 1 / (Nu k pi) per metre of pipe. Range and source as for `nusselt`.

    >>> still = film_resistance_mk_w(Segment(1, 0.05, 0, 0), Water(1000, 4200, 1e-3, 0.6), 0.01)
    >>> round(still, 3)
    0.145
    """
    prandtl = water.viscosity_pa_s * water.heat_capacity_j_kgk / water.conductivity_w_mk
    number = nusselt(reynolds(mass_flow_kg_s, segment.bore_m, water.viscosity_pa_s), prandtl)
    return 1 / (number * water.conductivity_w_mk * math.pi)


def friction_drop_pa(pipe: Pipe, water: Water, mass_flow_kg_s: float) -> float:
    """dp = sum f (L / D) rho v^2 / 2 over straight lengths, for any flow but zero.

    Source: Darcy-Weisbach, with Colebrook's f (64 / Re in laminar flow, as here: 32 mu L v / D^2).

    >>> tube = Pipe((Segment(100, 0.01, 0, 0),))
    >>> round(friction_drop_pa(tube, Water(1000, 4200, 1e-3, 0.6), 1000 * 0.1 * math.pi / 4e4))
    3200
    """
    total_pa = 0.0
    for segment in pipe.segments:
        factor = friction_factor(
            Re=reynolds(mass_flow_kg_s, segment.bore_m, water.viscosity_pa_s),
            eD=segment.material.roughness_m / segment.bore_m,
        )
        dynamic_pa = (mass_flow_kg_s / segment.area_m2) ** 2 / (2 * water.density_kg_m3)
        total_pa += factor * segment.length_m / segment.bore_m * dynamic_pa
    return total_pa
